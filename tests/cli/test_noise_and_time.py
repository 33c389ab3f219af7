import csv
import io
import re
from pathlib import Path

import pytest

from asktell_mm import Study
from asktell_mm.simulator import seeds
from tests.support import edit

STUDY = """\
budget = 30
seed = 1
noisy = true
[variables]
a = { low = 0, high = 1 }
[objectives]
cost = "min"
[constraints]
heat = { max = 0.8 }
[[start]]
a = 0.1
[outputs]
given = {}
trial = {}
[simulator]
command = ["awk", "-f", "model.awk"]
templates = ["model.awk"]
"""
MODEL = """BEGIN { srand({{seed}}); print "given = {{seed}}"; print "trial = {{id}}"
print "cost =", 2 - {{a}} + (rand() - 0.5) / 5; print "heat =", {{a}} + (rand() - 0.5) / 10 }
"""


@pytest.fixture
def noisy(study):
    study.write_text(STUDY, "utf-8")
    Path("model.awk").write_text(MODEL, "utf-8")
    return study


def test_a_noisy_study_from_the_deck_to_the_report(noisy, cli):
    summary = cli("run", noisy, "--report").out
    assert re.search(r"the best cost is 1\.\d+ ± 0\.0\d+", summary)
    assert re.search(r"One run scatters by about 0\.0\d+ in cost", summary)
    assert "More evaluations" in summary
    page = Path("study.html").read_text("utf-8")
    assert "One run scatters" in page
    assert "More evaluations" in page
    with Study.open("study.db") as study:
        for row in study.history():
            told = {"id": row.values["trial"], "seed": row.values["given"]}
            assert told == seeds.of_trial(row.id)

    Path("best.csv").write_text(cli("export", noisy).out, "utf-8")
    best = next(csv.DictReader(io.StringIO(Path("best.csv").read_text("utf-8"))))
    assert 0 < float(best["standard error of heat"]) < 0.8 - float(best["heat"])
    for command in "import", "tell":
        assert "these are estimates" in cli(command, noisy, "best.csv", status=1).err
    Path("all.csv").write_text(cli("export", noisy, "--all").out, "utf-8")
    Path("copy.toml").write_text(STUDY, "utf-8")
    said = cli("import", "copy.toml", "all.csv")
    assert "repeats" not in said.out + said.err
    [copied, *_] = csv.DictReader(io.StringIO(cli("export", "copy.toml").out))
    for name in best.keys() - {"id"}:
        assert float(copied[name]) == pytest.approx(float(best[name]))


def test_a_variable_keeps_the_name_seed(noisy, cli):
    edit(noisy, "[objectives]", "seed = { choices = [7] }\n[objectives]")
    edit(noisy, "budget = 30", "budget = 2")
    cli("run", noisy)
    with Study.open("study.db") as study:
        assert [row.values["given"] for row in study.history()] == [7, 7]


def test_seeds_differ_and_suit_simulators_that_take_nine_digits():
    found = {seeds.of_trial(trial_id)["seed"] for trial_id in range(200_000)}
    assert len(found) == 200_000
    assert 0 < min(found) < max(found) <= 900_000_000


def test_a_simulator_is_ended_at_the_time_limit_and_runs_again_later(noisy, cli):
    edit(noisy, "budget = 30", "budget = 2")
    edit(noisy, 'command = ["awk", "-f", "model.awk"]', "time_limit = 0.5\ncommand = STEPS")
    steps = '[["sh", "-c", "test -e {{here}}/go || sleep 600"], ["awk", "-f", "model.awk"]]'
    edit(noisy, "STEPS", steps)
    assert "0 of 2 evaluated, 0 failed, 1 pending" in cli("run", noisy).out
    Path("go").touch()
    edit(noisy, "time_limit = 0.5", "max_stalled = 50")
    assert "2 of 2 evaluated, 0 failed" in cli("run", noisy).out
