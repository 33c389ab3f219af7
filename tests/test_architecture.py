"""Imports point toward `core`, and the public names are those of the reference."""

import ast
import sys
from importlib import import_module
from importlib.util import resolve_name

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "asktell_mm"
# Each part may import itself and the parts before it.
ORDER = [
    *("core", "extras", "testbed", "storage.files", "storage.checkpoint", "storage.history"),
    *("reporting.tables", "result", "optimizer", "storage", "evaluation", "remote", "reporting"),
    *("integrations", "cli", "__main__"),
]
ONLY_IN = {
    "zmq": ("remote",),
    "sqlite3": ("storage",),
    "optuna": ("integrations",),
    "gest_api": ("integrations",),
    **dict.fromkeys(["bokeh", "matplotlib", "moocore"], ("reporting",)),
    "pickle": (),
}
WORLD = {"io", "logging", "os", "pathlib", "random", "socket", "subprocess", "threading", "time"}


def imports():
    """Pairs of a module and a name that it imports, both in full."""
    for path in sorted(PACKAGE.rglob("*.py")):
        *package, stem = path.relative_to(ROOT).with_suffix("").parts
        module = ".".join([*package, stem])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), ".".join(package))
                yield from ((module, f"{source}.{alias.name}") for alias in node.names)


def rank(name):
    parts = [part for part in ORDER if f"{name}.".startswith(f"asktell_mm.{part}.")]
    return ORDER.index(max(parts, key=len, default="integrations"))  # these use the public names


def test_imports_point_toward_the_core():
    ours = [(module, name) for module, name in imports() if name.startswith("asktell_mm.")]
    assert len(ours) > 100
    assert [(module, name) for module, name in ours if rank(name) > rank(module)] == []


def test_the_core_has_no_files_clock_or_threads():
    used = {name.split(".")[0] for module, name in imports() if rank(module) == 0}
    assert used - sys.stdlib_module_names == {"asktell_mm", "numpy", "scipy"}
    assert not used & WORLD


@pytest.mark.parametrize("library", ONLY_IN)
def test_a_library_stays_in_its_folder(library):
    folders = {module.split(".")[1] for module, name in imports() if name.split(".")[0] == library}
    assert folders == set(ONLY_IN[library])


@pytest.mark.parametrize("module", ["", ".remote", ".reporting", ".testbed"])
def test_public_names_exist_and_are_in_the_reference(module):
    package = import_module(f"asktell_mm{module}")
    reference = (ROOT / "docs/reference.md").read_text("utf-8")
    for name in package.__all__:
        assert getattr(package, name).__name__ == name
        assert name in reference
