"""`check`, and a simulator that changes between runs."""

import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from asktell_mm import Command, Optimizer, Study, StudyError, run
from tests.support import PATIENCE, command_line, edit, wait_until

STUDY = """\
budget = 4
seed = 1
rules = ["x <= 8"]

[variables]
x = { low = 0, high = 10, step = 0.5 }
metal = { choices = ["steel", "brass", "tin"] }

[objectives]
mass = "min"
sag = "min"

[constraints]
sag = { max = 50 }

[outputs]
sag = { file = "out", after = "tip", column = 2, take = "max" }
ratio = { value = "sag / mass" }
heat = {}

[simulator]
command = [["cp", "deck", "out"], ["sh", "{{here}}/solve.sh", "{{here}}/calls"]]
templates = ["deck"]
files = ["lib"]
env = { MODE = "fast" }
timeout = 60
"""


@pytest.fixture
def beam(tmp_path, monkeypatch):
    (tmp_path / "beam/lib").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "beam")
    Path("deck").write_text("{{metal}}\ntip\n1 {{10 * x}}\n2 0\n")
    Path("solve.sh").write_text('echo >> "$1"\necho mass: 4 kg\n')
    Path("lib/steel").write_text("E = 210\nnu = 0.3\n")
    Path("study.toml").write_text(STUDY)
    return Path("study.toml")


def test_check_shows_each_value_beside_its_line_and_stores_nothing(beam, cli):
    assert "asktell-mm check study.toml" in cli("status", beam).out
    shown = " ".join(cli("check", beam).out.split())
    assert "(the centre): x = 5.0 metal = brass" in shown
    assert "mass = 4 the output, line 1: mass: 4 kg" in shown
    assert "sag = 50 out, line 3: 1 50.0 (max of 2, lines 3 to 4)" in shown
    assert "ratio = 12.5 computed as sag / mass" in shown
    assert "heat is missing" in shown
    assert "infeasible" not in shown
    assert Path("study.trials/check/out").read_text().startswith("brass")
    assert not list(Path().glob("*.db"))
    assert "earlier study" not in cli("run", beam).err


def test_which_design_is_checked(beam, cli):
    edit(beam, "x <= 8", "x >= 7")
    assert "x = 7.0" in cli("check", beam).out
    edit(beam, "[simulator]", '[[start]]\nx = 8\nmetal = "tin"\n[simulator]')
    assert "x = 8.0\n  metal = tin" in cli("check", beam).out
    shown = cli("check", beam, "X=7.5").out
    assert "x = 7.5\n  metal = tin" in shown
    assert "sag must be at most 50" in shown
    assert "study.trials/check-3" in shown


def test_check_moves_the_other_variables_to_keep_a_rule(beam, cli):
    edit(beam, "x <= 8", "x <= 5 or metal == 'tin'")
    assert "x = 9.0\n  metal = tin" in cli("check", beam, "x=9").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["x=9"], "breaks the rule"),
        (["x=1.2"], "in steps of 0.5"),
        (["x=1,5"], "not a number"),
        (["metal=stel"], "did you mean 'steel'"),
        (["metl=tin"], "did you mean 'metal'"),
        (["x", "1"], "name=value"),
        (["x=1", "x=2"], "twice"),
    ],
)
def test_a_wrong_design_to_check(beam, cli, words, message):
    assert message in cli("check", beam, *words, status=1).err
    assert not Path("study.trials").exists()


def test_a_check_that_fails_shows_what_it_did_find(beam, cli):
    edit(beam, '"tip"', '"Tip"')
    shown = cli("check", beam, status=1)
    assert "mass = 4" in shown.out
    assert "'sag' in out: no line holds 'Tip'; the closest line is: tip" in shown.err
    Path("solve.sh").write_text("sleep 600")
    edit(beam, "timeout = 60", "timeout = 1")
    assert "timed out" in cli("check", beam, status=1).err


def test_a_check_that_is_stopped_ends_its_simulator(beam):
    Path("solve.sh").write_text('echo $$ > pid; mv pid "$1"; exec sleep 600')
    with command_line("check", beam) as process:
        wait_until(Path("calls").exists)
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE) == 143
    stat = Path(f"/proc/{Path('calls').read_text().strip()}/stat")
    assert not stat.exists() or ") Z" in stat.read_text()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("deck", "10 *", "20 *", "file deck has changed"),
        ("solve.sh", "4 kg", "5 kg", "file solve.sh has changed"),
        ("lib/steel", "210", "70", "file lib/steel has changed"),
        ("study.toml", 'files = ["lib"]', "", "file lib/steel is gone"),
        ("study.toml", '"cp"', '"cp", "-f"', "command has changed"),
        ("study.toml", "fast", "exact", "env has changed"),
        ("study.toml", 'take = "max"', 'take = "sum"', "[outputs] sag has changed"),
        ("study.toml", "timeout", 'fail_on = ["diverged"]\ntimeout', "fail_on is new"),
    ],
)
def test_a_changed_simulator_needs_a_decision(beam, cli, file, old, new, message):
    cli("run", beam)
    before = cli("export", "--all", beam).out
    edit(Path(file), old, new)
    edit(beam, "budget = 4", "budget = 5")
    error = cli("run", beam, status=1).err
    assert f"gave 4 results: {message}" in error
    assert "asktell-mm reopen study.toml --all" in error
    looked = cli("export", "--all", beam)
    assert (looked.out, message in looked.err) == (before, True)
    assert "5 of 5 evaluated" in cli("run", beam, "--revise").out
    assert cli("export", "--all", beam).out.startswith(before)
    cli("run", beam)


def test_reopening_all_leaves_no_result_of_the_old_load(beam, cli):
    cli("run", beam)
    edit(Path("deck"), "10 *", "20 *")
    cli("reopen", beam, 0)
    assert "gave 3 results" in cli("run", beam, status=1).err
    with Study.open("study.db") as study:
        outside = max(row.params["x"] for row in study.history())
    edit(beam, "x <= 8", f"x <= 8 and x != {outside}")
    cli("reopen", beam, "--all", "--revise")
    cli("run", beam)
    edit(beam, f" and x != {outside}", "")
    edit(beam, "budget = 4", "budget = 8")
    cli("run", beam, "--revise")
    with Study.open("study.db") as study:
        assert [row.values["sag"] == 20 * row.params["x"] for row in study.history()] == [True] * 8


def test_what_is_no_change(beam, cli, monkeypatch, tmp_path):
    cli("run", beam)
    for name in "deck", "lib/steel":
        Path(name).write_text(Path(name).read_text(), newline="\r\n")
    Path("lib/__pycache__").mkdir()
    Path("lib/__pycache__/x.pyc").touch()
    edit(beam, "timeout = 60", "timeout = 9\nparallel = 2\nkeep = true")
    monkeypatch.chdir(shutil.move(Path.cwd(), tmp_path / "moved"))
    for budget in 5, 6:  # its log of calls grows
        edit(beam, f"budget = {budget - 1}", f"budget = {budget}")
        assert "simulator is not" not in cli("run", beam).err


def test_a_file_that_the_simulator_writes_is_no_part_of_it(beam, cli):
    cli("check", beam)  # so its list of calls is there from the start
    for budget in 5, 7:
        beam.write_text(STUDY.replace("budget = 4", f"budget = {budget}"))
        assert "simulator is not" not in cli("run", beam).err


@pytest.mark.parametrize(
    "mention", ["<mesh>{{here}}/m (1).xml</mesh>", ".include '{{here}}/m (1).xml'"]
)
@pytest.mark.parametrize("change", [Path.unlink, lambda path: path.write_text("fine")])
def test_a_file_that_a_template_names_is_a_part_of_it(beam, cli, mention, change):
    edit(Path("deck"), "tip", f"{mention}\ntip")
    Path("m (1).xml").write_text("coarse")
    cli("run", beam)
    change(Path("m (1).xml"))
    assert "file m (1).xml" in cli("run", beam, status=1).err


def test_asking_for_a_revision_also_names_a_changed_simulator(beam, cli):
    cli("run", beam)
    edit(Path("deck"), "10 *", "20 *")
    edit(beam, "high = 10", "high = 12")
    error = cli("run", beam, status=1).err
    assert ("variable 'x' was" in error, "file deck has changed" in error) == (True, True)


def test_check_warns_of_what_would_pass_unnoticed(beam, cli):
    edit(beam, "timeout", 'fail_on = [{ file = "solve.log", pattern = "no" }]\ntimeout')
    edit(Path("deck"), "tip", "{{2 * thickness}}\ntip")
    edit(Path("lib/steel"), "210", "{{x}}")
    shown = cli("check", beam)
    assert "solve.log, which this design did not write" in shown.out
    assert "'{{2 * thickness}}' is not filled in" in shown.err
    assert "steel is used as it is, with {{x}} in it" in shown.err


def test_where_nothing_has_succeeded_it_just_goes_on(beam, cli):
    edit(Path("solve.sh"), "mass", "weight")
    cli("run", beam, status=1)
    edit(Path("solve.sh"), "weight", "mass")
    edit(beam, "budget = 4", "budget = 6")
    assert "simulator is not" not in cli("run", beam).err


def test_a_study_without_a_fingerprint_takes_the_present_one(beam, cli):
    cli("run", beam)
    with closing(sqlite3.connect("study.db")) as db, db:
        db.execute("DELETE FROM simulator")
    edit(Path("deck"), "10 *", "20 *")
    cli("run", beam)
    edit(Path("deck"), "20 *", "30 *")
    cli("run", beam, status=1)


def test_from_python(tmp_path):
    def go_on(load, **options):
        (model := tmp_path / "model.py").write_text(f"print('f0 = {load}, f1 = 1')")
        with Study.open(tmp_path / "s.db", Optimizer([(0, 1)], 2, budget=load), **options) as study:
            run(study, Command(["{{python}}", model], folder=tmp_path / "trials"), progress=False)
        return study.n_evaluated

    assert go_on(1) == 1
    with pytest.raises(StudyError, match=r"model.py has changed"):
        go_on(2)
    assert go_on(2, revise=True) == 2


@pytest.mark.long
def test_workers_run_the_study_files_simulator_and_only_that(beam, cli, tmp_path):
    beam.write_text(STUDY + '[server]\nbind = "tcp://127.0.0.1:*"')
    stale = shutil.copytree(".", tmp_path / "stale")
    edit(stale / "deck", "10 *", "20 *")
    with command_line("run", beam) as server:
        address = server.stderr.readline().split()[-1]
        with command_line("worker", address, "--study", stale / beam) as worker:
            assert worker.wait(PATIENCE) == 1
            assert "not the one in the server's study file" in worker.stderr.read()
        with command_line("worker", address, "--study", beam) as worker:
            assert (worker.wait(PATIENCE), server.wait(PATIENCE)) == (0, 0)
    with Study.open("study.db") as study:
        assert [row.values["sag"] == 10 * row.params["x"] for row in study.history()] == [True] * 4
    edit(Path("deck"), "10 *", "20 *")
    assert "file deck has changed" in cli("run", beam, status=1).err


def test_run_and_ask_say_that_a_space_is_used_up(beam, cli):
    edit(beam, "budget = 4", "budget = 99")
    edit(beam, "x <= 8", "x <= 0.5")
    asked = cli("ask", beam, "-n", 8)
    assert (len(set(asked.out.splitlines())), "all 6 possible designs" in asked.err) == (6, True)
    assert "space is used up" in cli("ask", beam, status=3).err
    for _ in range(2):
        shown = cli("run", beam)
        assert "6 of 99 evaluated" in shown.out
        assert "space is used up" in shown.out
        assert "raise it" not in shown.err


def test_check_writes_a_choice_with_all_its_digits(study, cli):
    long = "0.00012345678901234567"
    study.write_text(
        f'[variables]\ngap = {{ choices = [{long}, 1.0] }}\n[objectives]\ncost = "min"\n'
        '[simulator]\ncommand = ["cat", "deck"]\ntemplates = ["deck"]\n'
    )
    Path("deck").write_text("cost = {{gap}}\n")
    cli("check", study, f"gap={long}")
    assert [deck.read_text() for deck in Path("study.trials").glob("*/deck")] == [
        f"cost = {long}\n"
    ]
