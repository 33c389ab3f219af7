"""The manual's walk through a study, step by step, with the real simulator."""

import re
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

from asktell_mm.cli.main import main
from tests.adapters.toolchains import require
from tests.support import ROOT, blocks, edit

PAGE = "docs/walkthrough.md"


def opening(line):
    """Up to its first figure, since another processor may find other designs."""
    return re.split(r"(?<=\S) +(?:[-\d]|[A-Z_]{5})", re.sub(r"^\s*\d*", "", line))[0].split()


def test_its_excerpts_are_from_the_example():
    files = " ".join(path.read_text() for path in (ROOT / "examples/pond").glob("s*.[it]*[pl]"))
    lines = (blocks(PAGE, "text")[0] + blocks(PAGE, "toml")[0]).splitlines()
    assert [line for line in lines if line not in files] == []


@pytest.mark.long
def test_its_commands_lead_to_a_safer_design(tmp_path, monkeypatch, capsys):
    require(find_spec("swmm"), "pip install swmm-toolkit")
    ignored = shutil.ignore_patterns("*.db", "*.trials")
    monkeypatch.chdir(shutil.copytree(ROOT / "examples/pond", tmp_path / "pond", ignore=ignored))
    steps = re.findall(
        r"^```(console|diff)\n(.*?)^```", (ROOT / PAGE).read_text("utf-8"), re.S | re.M
    )
    ids, shares = "", []
    for kind, block in steps:
        if kind == "diff":
            for old, new in re.findall(r"-(.*)\n\+(.*)", block):
                edit(Path("study.toml"), old, new)
            continue
        command, *shown = block.splitlines()
        assert main(re.sub(r"\d+ \d+", ids, command).split()[2:]) == 0
        said = capsys.readouterr().out
        openings = list(map(opening, said.splitlines()))
        verdicts = "More evaluations"  # either can be right
        assert [s for s in shown if opening(s) not in openings and verdicts not in s] == []
        ids = next(iter(re.findall(r"^  id (.*)", said, re.M)), ids)
        if "confirm" in command:
            [line] = re.findall(r"^  within the limits.*", said, re.M)
            shares.append([int(share) for share in re.findall(r"(\d+)%", line)])
    at_the_limits, with_a_margin = shares
    assert max(with_a_margin) >= max(80, at_the_limits[0])
