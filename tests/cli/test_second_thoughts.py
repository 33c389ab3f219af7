import csv
import io
import json
from pathlib import Path

import pytest

from asktell_mm import Study
from tests.support import edit

LAB = """\
budget = 12
seed = 1
[variables]
temp = { low = 20, high = 220 }
base = { choices = ["oak", "ash"] }
[objectives]
cost = "min"
gain = "max"
[constraints]
haze = { max = 1 }
[outputs]
heat = {}
"""
START = '[[start]]\ntemp = 56.6\nbase = "oak"\n'
MODEL = """\
import os, sys
temp = {{temp}}
print("haze =", temp / 200)
if os.path.exists(r"{{here}}/down"):
    sys.exit("no licence")
if temp <= 200:
    print(f"cost = {temp}\\ngain = {temp ** 0.5}\\nheat =", 300 - temp if temp > 50 else "****")
"""
SIMULATOR = """[simulator]
command = ["{{python}}", "-S", "model.py", "{{base}}"]
templates = ["model.py"]
keep = true
"""


@pytest.fixture
def lab(study):
    study.write_text(LAB + START)
    return study


@pytest.fixture
def simulated(lab):
    lab.write_text(LAB + START + SIMULATOR)
    Path("model.py").write_text(MODEL)
    return lab


@pytest.fixture
def give(lab, cli):
    def call(command, text, *flags, status=0):
        Path("rows").write_text(text)
        return cli(command, lab, "rows", *flags, status=status)

    return call


def rows_of(printed):
    return list(csv.DictReader(io.StringIO(printed.out)))


def history(path="study.db"):
    return Study.open(path, read_only=True).history()


def test_a_mistyped_result_is_corrected_or_withdrawn(lab, cli, give):
    cli("ask", lab)
    give("tell", "id,cost,gain,haze,heat\n0,5,850,0,7")
    assert "give --correct" in give("tell", "id,cost,gain,haze\n0,5,85,0", status=1).err
    assert "1 corrected" in give("tell", '{"id": 0, "gain": 85}', "--correct").out
    assert "0 corrected" in give("tell", '{"id": 0, "gain": 85}', "--correct").out
    [best] = rows_of(cli("export", lab))
    assert [best[name] for name in ("id", "cost", "gain", "heat")] == ["0", "5.0", "85.0", "7.0"]
    assert "gain = 850.0" in rows_of(cli("export", lab, "--all"))[0]["note"]
    give("tell", '{"id": 0, "reason": "wrong sample"}', "--correct")
    assert "1 of 12 evaluated, 1 failed: no design" in cli("status", lab).out


def test_a_mistyped_import_is_corrected(lab, cli, give):
    sheet = "temp,base,cost,gain,haze\n100,oak,5,{},0\n50,oak,1,1,0"
    give("import", sheet.format(850))
    assert give("import", sheet.format(85), "--correct").out.startswith("1 imported, 1 withdrawn")
    assert sorted(row["gain"] for row in rows_of(cli("export", lab))) == ["1.0", "85.0"]


def test_repeated_measurements_are_combined_and_said_to_be(lab, cli, give):
    sheet = "temp,base,cost,gain,haze\n" + "".join(f"100,oak,5,{g},0\n" for g in (70, 80, 90))
    assert "line 3 repeats a design" in give("import", sheet).err
    [best] = rows_of(cli("export", lab))
    assert (best["gain"], best["measurements"]) == ("80.0", "3")
    assert "measurements" in cli("status", lab).out
    assert "mean of 3" in Path(cli("report", lab).out.split()[-1]).read_text("utf-8")


def test_what_was_run_is_stored(lab, cli, give):
    cli("ask", lab)
    sheet = "id,temp,cost,gain,haze\n0,66,5,85,0"
    assert "trial 0 is stored as it was run: temp = 66, not 56.6" in give("tell", sheet).err
    assert "1 skipped: already known" in give("tell", sheet).out
    assert rows_of(cli("export", lab))[0]["temp"] == "66.0"
    assert history()[0].asked["temp"] == 56.6


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("90,oak", "temp = 56.6, not 90"),
        ("56.6,ash", "base = 'oak'"),
        ("58,oak", "design of trial 1"),
    ],
)
def test_a_design_that_suggests_a_wrong_id_needs_a_flag(lab, cli, give, design, message):
    lab.write_text(LAB + START + START.replace("56.6", "58"))
    cli("ask", lab, "-n", 2)
    sheet = f"id,temp,base,cost,gain,haze\n0,{design},5,85,0"
    assert message in give("tell", sheet, status=1).err
    give("tell", sheet, "--as-run")
    assert "{temp:g},{base}".format(**history()[0].params) == design


def test_a_sheet_from_before_a_revision_can_still_be_told(lab, cli, give):
    rows = rows_of(cli("ask", lab, "-n", 8, "--format", "csv"))

    def sheet(n_filled):
        filled = [row | {"cost": "1", "gain": "1", "haze": "0"} for row in rows[:n_filled]]
        return "\n".join(map(",".join, [rows[0], *(r.values() for r in filled + rows[n_filled:])]))

    give("tell", sheet(4))
    edit(lab, '"oak", "ash"', '"ash", "elm"')
    edit(lab, "low = 20", "low = 100")
    assert "give --revise" in give("tell", sheet(8), status=1).err
    assert "results still count" in cli("run", lab, "--revise").err
    assert give("tell", sheet(8)).out.startswith("4 stored, 0 stored as failed, 4 skipped")
    inside = [row["base"] == "ash" and float(row["temp"]) >= 100 for row in rows]
    assert [(row.status, row.applies) for row in history()] == [("ok", i) for i in inside]


def test_a_start_design_is_evaluated_first_and_once(lab, cli, give):
    assert json.loads(cli("ask", lab).out) == {"id": 0, "temp": 56.6, "base": "oak"}
    give("import", "temp,base,cost,gain,haze\n70,oak,1,1,0")
    lab.write_text(LAB + START + START.replace("56.6", "70") + START.replace("56.6", "80") * 2)
    temps = [json.loads(line)["temp"] for line in cli("ask", lab, "-n", 3).out.splitlines()]
    assert temps[0] == 80
    assert not {56.6, 70, 80} & {*temps[1:]}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("temp = 56.6", "temp = 566", "[[start]]: variable 'temp' must be"),
        ("temp = 56.6", "tmp = 56.6", "did you mean 'temp'"),
        ('base = "oak"', "", "no value for variable 'base'"),
        ("heat = {}", 'heat = "max"', "heat: say what 'max' is"),
        ("heat = {}", "temp = {}", "rename"),
    ],
)
def test_a_mistake_in_starts_or_outputs(lab, cli, old, new, message):
    edit(lab, old, new)
    assert message in cli("ask", lab, status=1).err
    assert not Path("study.db").exists()


def test_failed_trials_are_tried_again(simulated, cli):
    Path("down").touch()
    cli("run", simulated, status=1)
    Path("down").unlink()
    assert "say which" in cli("reopen", simulated, status=1).err
    assert cli("reopen", simulated, "--failed").out.startswith("5 reopened")
    cli("run", simulated)
    assert not any("no licence" in row.reason for row in history())
    assert cli("reopen", simulated, "--all").out.startswith("12 reopened")
    assert "still pending" in cli("reopen", simulated, 3, status=1).err


def test_a_run_records_outputs_and_leads_to_a_design_s_folder(simulated, cli):
    edit(simulated, START, START + START.replace("56.6", "30") + START.replace("56.6", "210"))
    summary = cli("run", simulated).out.splitlines()
    chosen = dict(zip(summary[3].split(), summary[4].split(), strict=True))
    temp = history()[int(chosen["id"])].params["temp"]
    assert f"temp = {temp}" in Path(chosen["folder"], "model.py").read_text()
    first, unreadable, skipped = history()[:3]
    assert (first.values["heat"], unreadable.status) == (300 - 56.6, "ok")
    assert "heat" not in unreadable.values
    assert (skipped.status, skipped.partial) == ("failed", {"haze": 1.05})

    edit(simulated, 'gain = "max"', 'heat = "min"')
    edit(simulated, "budget = 12", "budget = 15")
    assert "Without a value for 'heat'" in cli("run", simulated, "--revise").err
    assert "no longer counted" in Path(cli("report", simulated).out.split()[-1]).read_text("utf-8")
    assert rows_of(cli("export", simulated, "--all"))[0]["gain"] == str(56.6**0.5)
    cli("reopen", simulated, "--incomplete")
    assert history()[0].status == "ok"
    assert history()[1].status == "pending"


@pytest.mark.parametrize("change", ["added", "removed"])
def test_the_recipe_for_other_variables_works(simulated, cli, change):
    edit(simulated, START, START + START.replace("56.6", "210"))
    cli("run", simulated)
    simulated.write_text((LAB + START).replace("low = 20", "low = 100"))
    cli("run", simulated, "--revise")
    base = 'base = { choices = ["oak", "ash"] }'
    edit(simulated, base, f"{base}\ncoats = [1, 3]" if change == "added" else "")
    assert (
        "import NEW.toml old.csv --skip-unusable" in cli("run", simulated, "--revise", status=1).err
    )

    header, *lines = cli("export", simulated, "--all").out.splitlines()
    Path("old.csv").write_text("\n".join([f"coats,{header}", *(f"2,{line}" for line in lines)]))
    edit(simulated, START, "")
    new = simulated.rename("new.toml")
    assert "give --skip-unusable" in cli("import", new, "old.csv", status=1).err
    cli("import", new, "old.csv", "--skip-unusable")
    moved, kept = (
        {(r.params["temp"], *(r.values or r.partial).items()) for r in history(name) if r.applies}
        for name in ("new.db", "study.db")
    )
    assert moved == kept
    assert (210, ("haze", 1.05)) in moved


def test_a_correction_keeps_the_values_that_the_problem_no_longer_names(lab, cli, give):
    cli("ask", lab)
    give("tell", "id,cost,gain,haze,heat\n0,5,85,0,7")
    edit(lab, 'cost = "min"', 'purity = "max"')
    assert "reopen --incomplete" in cli("run", lab, "--revise").err
    give("tell", '{"id": 0, "purity": 90, "heat": null}', "--correct")
    assert history()[0].values == {"cost": 5, "gain": 85, "haze": 0, "purity": 90}


def test_a_correction_that_has_no_effect_says_why(lab, cli, give):
    cli("ask", lab)
    give("tell", "id,cost,gain,haze\n0,5,85,0")
    assert "if 'gain' is meant" in give("tell", '{"id": 0, "gian": 58}', "--correct").err
    sheet = "id,cost,gain,haze,reason\n0,5,85,0,dirty"
    assert "to withdraw it" in give("tell", sheet, "--correct").err
    assert (
        "another result in line 2" in give("tell", f"{sheet}\n0,5,58,0,", "--correct", status=1).err
    )
    sheet = "temp,base,cost,gain,haze\n56.6,oak,5,58,0"
    assert "use tell --correct" in give("import", sheet, "--correct", status=1).err
    assert [row.values["gain"] for row in history()] == [85]


def test_equal_retests_each_count(lab, cli, give):
    give("import", "temp,base,cost,gain,haze\n60,oak,5,85,0.1")
    for expected in ("2 imported", "0 imported"):
        sheet = "temp,base,cost,gain,haze" + "\n60,oak,5,85,1.2" * 2
        assert give("import", sheet).out.startswith(expected)
    assert "no feasible design" in cli("status", lab).out
