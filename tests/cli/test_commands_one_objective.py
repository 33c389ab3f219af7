"""The commands with one objective."""

import csv
from pathlib import Path

import pytest

from tests.support import edit

STUDY = """\
budget = 12
seed = 1

[variables]
x = { low = -3, high = 3 }

[objectives]
cost = "min"
"""


@pytest.fixture
def study(study):
    study.write_text(STUDY)
    return study


def column(output, name):
    return [row[name] for row in csv.DictReader(output.out.splitlines())]


def test_a_simulator_that_prints_only_a_number(study, cli):
    study.write_text(f"""{STUDY}
[outputs]
cost = {{ column = 1 }}

[simulator]
command = ["echo", "{{{{x}}}}"]
""")
    whole = study.read_text()
    study.write_text(whole.replace("cost = { column = 1 }", ""))
    assert "give cost = { column = 1 }" in cli("check", study, status=1).err
    study.write_text(whole)
    assert "12 of 12 evaluated, 0 failed" in cli("run", study).out
    every = cli("export", study, "--all")
    assert column(every, "cost") == column(every, "x")
    assert column(cli("export", study), "x")[0] == min(column(every, "x"), key=float)


def test_export_has_the_optimum_that_is_nearly_as_good(study, cli):
    designs = [i / 4 for i in range(-12, 13)]
    rows = [f"{x},{(abs(x) - 1) ** 2 + 0.001 * (x < 0)}" for x in designs]
    Path("old.csv").write_text("\n".join(["x,cost", *rows]))
    cli("import", study, "old.csv")
    assert column(cli("export", study), "x") == ["1.0", "-1.0"]
    for option in "--tolerance=0", "--size=1":
        assert column(cli("export", study, option), "x") == ["1.0"]


def test_a_sheet_that_is_out_outlives_revisions(study, cli):
    def tell(*rows, options=()):
        Path("batch.csv").write_text("\n".join(["id,cost,mass", *rows]))
        return cli("tell", study, "batch.csv", "--revise", *options)

    study.write_text(STUDY + 'mass = "min"\n')
    cli("ask", study, "-n", 3)
    tell("0,3,1")
    edit(study, 'mass = "min"', "")
    assert "'mass' is no longer recorded" in tell("0,3,1", "1,2,2", "2,nan,").err
    assert "3 of 12 evaluated, 1 failed" in cli("status", study).out
    assert cli("ask", study, "--format", "csv").out.startswith("id,x,cost,reason")

    study.write_text(STUDY + 'mass = "min"\n')
    tell("0,3,1", "1,2,2", options=["--correct"])
    assert sorted(column(cli("export", study), "id")) == ["0", "1"]
