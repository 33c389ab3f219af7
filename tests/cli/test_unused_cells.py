"""`when` in a study file, and in the sheets that go out and come back."""

import re
from pathlib import Path

import pytest

from asktell_mm import Study
from tests.support import edit

WHEN = """, when = 'kind == "PID"'"""
STUDY = f"""\
budget = 20
[variables]
kind = {{ choices = ["PI", "PID"] }}
gain = {{ low = 0, high = 1 }}
lead = {{ low = 0.1, high = 2{WHEN} }}
[objectives]
error = "min"
noise = "min"
[[start]]
kind = "PI"
gain = 0.5
lead = 0.7
"""
HEADER = "kind,gain,lead,error,noise\n"


@pytest.fixture
def study(study):
    study.write_text(STUDY)
    return study


def sheet(text):
    Path("sheet.csv").write_text(text, "utf-8")
    return "sheet.csv"


def history():
    with Study.open("study.db", read_only=True) as study:
        return study.history()


def test_any_cell_will_do_for_an_unused_variable_and_exports_come_back(study, cli):
    cells = ["", "unused", "99", "0.3", "NaN"]
    rows = [f"PI,0.{k},{cell},{k},{10 - k}\n" for k, cell in enumerate(cells, 3)]
    cli("import", study, sheet(HEADER + "".join(rows) + "PI,0.3,1.7,3,7\nPID,1,1.5,0,11\n"))
    assert [row.params["lead"] for row in history()] == [0.1] * 5 + [1.5]
    for options in [], ["--all"]:
        assert (
            "6 skipped: already known"
            in cli("import", study, sheet(cli("export", study, *options).out)).out
        )
    summary = cli("status", study).out
    assert re.search(r" PI +0\.\d +unused ", summary)
    assert "The start design has error 5, noise 5" in summary


@pytest.mark.parametrize(("cell", "message"), [("", "no value for 'lead'"), ("unused", "lead")])
def test_a_used_variable_needs_its_cell(study, cli, cell, message):
    assert message in cli("import", study, sheet(f"{HEADER}PID,1,{cell},0,1\n"), status=1).err


def test_a_start_may_leave_out_what_it_does_not_use(study, cli):
    edit(study, "lead = 0.7\n", "")
    assert cli("ask", study, "--format", "csv").out.splitlines()[1].startswith("0,PI,0.5,0.1,")
    cli("tell", study, sheet("id,lead,error,noise\n0,1.9,1,2\n"))
    assert [(row.params["lead"], row.asked, row.status) for row in history()] == [(0.1, None, "ok")]


def test_sheets_from_before_a_condition_are_still_known(study, cli):
    edit(study, WHEN, "")
    cli("ask", study)
    cli("import", study, sheet(HEADER + "PI,0.2,1.3,2,8\n"))
    study.write_text(STUDY)
    assert "1 skipped: already known" in cli("import", study, "sheet.csv", "--revise").out
    cli("tell", study, sheet(f"id,{HEADER}0,PI,0.5,0.7,5,5\n"))
    assert (
        "2 skipped: already known"
        in cli("import", study, sheet(cli("export", study, "--all").out)).out
    )
    assert "The start design has error 5, noise 5" in cli("status", study).out
    assert [row.params["lead"] for row in history()] == [1.3, 0.7]
