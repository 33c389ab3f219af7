"""Folders import one way, objects keep their privacy, and the public names are the reference's."""

import ast
import sys
from collections import Counter
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from inspect import getmembers, isfunction

import pytest

import asktell_mm
from tests.support import ROOT

PACKAGE = ROOT / "asktell_mm"
# Each folder or top-level module may import itself and those before it.
ORDER = [
    *("base", "expressions", "space", "region", "problem", "intake", "model", "search", "storage"),
    *("analysis", "persistence", "optimizer", "study", "sheets", "exchange", "simulator"),
    *(
        "evaluation",
        "__init__",
        "remote",
        "reporting",
        "testbed",
        "integrations",
        "cli",
        "__main__",
    ),
]
PURE = ORDER[: ORDER.index("storage")]
# The others ask one of these, and never reach through `optimizer.machine`.
KNOW_THE_MACHINE = {
    *("optimizer", "study", "evaluation.agenda", "exchange.telling", "exchange.importing"),
    *("cli.study_file", "integrations.optuna.search"),
}
ONLY_IN = {
    "zmq": ("remote",),
    "regex": ("simulator",),
    "sqlite3": ("storage", "persistence"),
    "optuna": ("integrations",),
    "openpyxl": ("sheets",),
    "gest_api": ("integrations",),
    **dict.fromkeys(["bokeh", "matplotlib", "moocore"], ("reporting",)),
    "pickle": (),
}
WORLD = {"io", "logging", "os", "pathlib", "random", "socket", "subprocess", "threading", "time"}
NAMED_TUPLE = {"_asdict", "_fields", "_replace"}  # public in spite of their underscore
# They offer no other way.
OF_EXECUTORS = {"_client", "_initargs", "_initializer", "_max_tasks_per_child", "_mp_context"}


def nodes():
    """Every syntax node, with its module's full name."""
    for path in sorted(PACKAGE.rglob("*.py")):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        yield from ((module, node) for node in ast.walk(ast.parse(path.read_text("utf-8"))))


@cache
def imports():
    """Pairs of a module and a name that it imports, both in full."""
    pairs = []
    for module, node in nodes():
        if isinstance(node, ast.Import):
            pairs += [(module, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            pairs += [(module, f"{source}.{alias.name}") for alias in node.names]
    return pairs


def folder(name):
    part = name.split(".")[1]
    return "__init__" if part in asktell_mm.__all__ else part


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_folders_import_one_way():
    ours = {(folder(m), folder(name)) for m, name in imports() if name.startswith("asktell_mm.")}
    assert {user for user, _ in ours} == set(ORDER)
    assert [(user, used) for user, used in ours if ORDER.index(used) > ORDER.index(user)] == []


def test_storage_knows_no_optimizer():
    ours = [(module, name) for module, name in imports() if name.startswith("asktell_mm.")]
    assert {folder(name) for m, name in ours if folder(m) == "storage"} == {"base", "storage"}


def test_the_search_has_no_files_clock_or_threads():
    used = {name.split(".")[0] for module, name in imports() if folder(module) in PURE}
    assert used - sys.stdlib_module_names == {"asktell_mm", "numpy", "scipy", "threadpoolctl"}
    assert not used & WORLD


def test_no_module_uses_the_underscore_names_of_another_object():
    used = {name for _, name in imports() if any(map(is_private, name.split(".")))} | {
        node.attr
        for _, node in nodes()
        if isinstance(node, ast.Attribute)
        and is_private(node.attr)
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    }
    assert used - NAMED_TUPLE == OF_EXECUTORS


def test_few_modules_know_the_machine():
    users = {m for m, node in nodes() if isinstance(node, ast.Attribute) and node.attr == "machine"}
    assert users == {f"asktell_mm.{module}" for module in KNOW_THE_MACHINE}


def test_no_two_classes_share_a_name():
    names = Counter(node.name.lstrip("_") for _, node in nodes() if isinstance(node, ast.ClassDef))
    assert {name: n for name, n in names.items() if n > 1} == {"Problem": 2}  # one is testbed's


@pytest.mark.parametrize("name", asktell_mm.__all__)
def test_a_wrong_call_names_no_private_class(name):
    public = getattr(asktell_mm, name)
    methods = [f for n, f in getmembers(public, isfunction) if not is_private(n)]
    ours = [f for f in methods if f.__module__.startswith("asktell_mm")]
    owners = {f.__qualname__.split(".")[0] for f in ours}  # as a TypeError gives them
    assert owners <= set(asktell_mm.__all__)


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
