"""The Python examples of each page run, in order, as one program."""

import re
import subprocess
import sys
import tomllib
from decimal import Decimal

import pytest

from asktell_mm.cli.main import main
from asktell_mm.cli.study_file import StudyFile
from tests.simulator.readouts import readout_of
from tests.support import ROOT, blocks

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("adapters/*.md"))]


def program(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))


def case(page):
    return pytest.param(page, id=page.name, marks=[pytest.mark.long] * (page != PAGES[0]))


@pytest.mark.parametrize("page", [*map(case, filter(program, PAGES))])
def test_examples_run(page, tmp_path):
    (tmp_path / "page.py").write_text(program(page), "utf-8")
    command = [sys.executable, "-W", "error", "page.py"]
    process = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert process.returncode == 0, process.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", ["README.md", "docs/simulators.md"])
def test_the_first_study_file_of_a_page_is_valid(page, tmp_path):
    (tmp_path / "study.toml").write_text(blocks(page, "toml")[0], "utf-8")
    assert any(StudyFile(tmp_path / "study.toml").sources.values())


def test_the_recipe_for_mixtures_gives_shares_that_sum_to_one(tmp_path):
    [study], [deck] = blocks("docs/variables.md", "toml"), blocks("docs/variables.md", "text")
    (tmp_path / "deck").write_text(deck)
    program = "['{{python}}', '-S', '-c', 'print(\"a = {{sand}}, b = {{-sand}}\")']"
    rest = f"[objectives]\na = 'min'\nb = 'min'\n[simulator]\ncommand = {program}\n"
    (tmp_path / "s.toml").write_text(f"budget = 12\n{study}{rest}templates = ['deck']\nkeep = true")
    assert main(["run", str(tmp_path / "s.toml")]) == 0
    decks = [path.read_text() for path in tmp_path.glob("s.trials/*/deck")]
    assert [sum(map(Decimal, deck.split()[1::2])) for deck in decks] == [1] * 12


@pytest.mark.parametrize("is_skipped", [False, True])
def test_the_recipe_for_missing_rows_reads_no_other_row(is_skipped, tmp_path):
    rows = ["   2.104   0.6000   0.00612", "   8.000   1.2210   0.01861"][is_skipped:]
    header = ["   alpha    CL        CD", "  ------ -------- ---------"]
    (tmp_path / "polar.txt").write_text("\n".join([*header, *rows, ""]))
    [recipe] = [block for block in blocks("docs/outputs.md", "toml") if "polar" in block]
    readings = readout_of([], tomllib.loads(recipe)["outputs"], folder=tmp_path).readings
    values = {name: reading.value for name, reading in readings.items()}
    assert values == {"peak_lift": 1.221, "last_angle": 8} | (
        {} if is_skipped else {"drag": 0.00612}
    )
