import re
from pathlib import Path

import pytest

from tests.support import command_line, edit, wait_until

STUDY = """\
budget = 24
seed = 1
[variables]
a = { low = 0, high = 1, scatter = 0.02 }
b = { low = 0, high = 1 }
[objectives]
cost = "min"
loss = "min"
[constraints]
heat = { max = 0.8 }
[[start]]
a = 0.79
b = 0.5
[simulator]
command = ["sh", "model.sh"]
templates = ["model.sh"]
"""
MODEL = """echo {{id}} {{seed}} >> {{here}}/calls
test -e {{here}}/slow && test $(wc -l < {{here}}/calls) -gt 3 && sleep 600
echo cost = {{a + (b - 0.5)**2}}; echo loss = {{1 - a}}; echo heat = {{a}}
"""


@pytest.fixture
def finished(study, cli):
    study.write_text(STUDY, "utf-8")
    Path("model.sh").write_text(MODEL, "utf-8")
    assert re.search(r"limited: .*b 0\.\d+ to 0\.\d+|free: b", cli("run", study).out)
    Path("calls").unlink()
    return study


def calls():
    return [line.split() for line in Path("calls").read_text().splitlines()]


def test_predict_runs_nothing_and_says_which_limit_would_break(finished, cli):
    before, said = Path("study.db").read_bytes(), cli("predict", finished, 0, "A=0.9").out
    assert said.startswith("What the model expects of trial 0, with a = 0.9 (was 0.79")
    was, mean, low, high = map(float, re.search(r"loss +(.*)", said)[1].split())
    assert (was, mean) == (0.21, pytest.approx(0.1, abs=0.005))
    assert low <= mean <= high
    assert "breaks its limit (at most 0.8)" in said
    assert "heat is predicted well" in said
    assert "the balanced design" in cli("predict", finished).out
    for words, message in (["a=2"], "'a'"), (["c=1"], "'c'"), ([99], "trial 99"), ([0, 1], "name="):
        assert message in cli("predict", finished, *words, status=1).err
    assert Path("study.db").read_bytes() == before
    assert not Path("calls").exists()


def test_confirm_survives_a_kill_and_shows_in_the_summary(finished, cli):
    exported = cli("export", finished, "--all").out
    Path("slow").touch()
    with command_line("confirm", finished, 0, 1, "-n", 4):
        wait_until(lambda: Path("calls").exists() and len(calls()) == 4)
    Path("slow").unlink()
    said = cli("confirm", finished, 0, 1, "-n", 4).out
    assert (len(calls()), len({i for i, _ in calls()}), len({s for _, s in calls()})) == (9, 8, 4)
    assert re.search(r"within the limits +\d+% \(\d+ to \d+\)", said)
    assert said in cli("status", finished).out
    assert cli("export", finished, "--all").out == exported


def test_confirm_says_when_it_would_learn_nothing(finished, cli):
    edit(Path("model.sh"), "heat = {{a}}", "heat = {{a:.1f}}")
    assert "a:.1f" in cli("confirm", finished, "--revise", status=1).err
    edit(finished, ", scatter = 0.02", "")
    assert "nothing to confirm" in cli("confirm", finished, "--revise").out
    assert not Path("calls").exists()
