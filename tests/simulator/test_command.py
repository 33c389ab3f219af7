import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from asktell_mm import Choice, Command, InputError, Optimizer, RunError, Study, run
from asktell_mm.simulator import folders
from tests.support import BOX, MIXED, PATIENCE, script, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc, and uses sh")

ANSWER = "echo f0 = 1; echo f1 = 2"
# Children in the same group, in a group of their own, in a session of their own, and deaf.
FAMILY = """
import os, signal, subprocess, sys, time
ways = [{}, {"process_group": 0}, {"start_new_session": True}]
signal.signal(signal.SIGTERM, signal.SIG_IGN)
pids = [subprocess.Popen(["sleep", "600"], **way).pid for way in ways]
print("thinking", flush=True)
with open(sys.argv[1] + ".new", "w") as file:
    print(os.getpid(), *pids, file=file)
os.rename(file.name, sys.argv[1])
time.sleep(600)
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shell(source, **options):
    return Command(["sh", "-c", source], **options)


def finished(command, variables=BOX, budget=1, **options):
    optimizer = Optimizer(variables, 2, budget=budget, seed=1)
    run(optimizer, command, progress=False, **options)
    return optimizer


def survivors(pid_file):
    stats = [Path(f"/proc/{pid}/stat") for pid in Path(pid_file).read_text().split()]
    return [stat for stat in stats if stat.exists() and ") Z" not in stat.read_text()]


def test_the_simulator_sees_the_exact_design_three_ways():
    Path("deck").mkdir()
    Path("deck/in.txt").write_text("{{ohms}} {{ stages }} {{material}} {{{offset}}} {{1, 2}}")
    command = Command(
        ["sh", "-c", f'cat > stdin; echo "$0" > argument; {ANSWER}', "{{offset}}"],
        templates=["deck/in.txt"],
        keep=True,
    )
    with Study.open("study.db", Optimizer(MIXED, 2, budget=6, seed=1)) as study:
        run(study, command, parallel=3, progress=False)

    for trial_id, status, params, *_ in study.history():
        folder = Path("trials", str(trial_id))
        ohms, stages, material, offset, rest = (folder / "deck/in.txt").read_text().split(" ", 4)
        assert status == "ok"
        assert json.loads((folder / "stdin").read_text()) == params
        assert float((folder / "argument").read_text()) == params["offset"]
        for text, exact in (offset[1:-1], params["offset"]), (ohms, params["ohms"]):
            assert text == str(exact) or len(str(exact)) > 20 >= len(text)
            assert float(text) == pytest.approx(exact, rel=1e-13)
        assert int(stages) == params["stages"]
        assert material == (params["material"] or "null")
        assert (offset[0] + offset[-1], rest) == ("{}", "{{1, 2}}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_template_keeps_its_bytes(encoding):
    Path("deck").write_bytes("* 5 µF\r\nx = {{größe}}\r\n".encode(encoding))
    finished(shell(ANSWER, templates=["deck"], keep=True), {"größe": (2, 2), "y": (0, 1)})
    assert Path("trials/0/deck").read_bytes() == "* 5 µF\r\nx = 2.0\r\n".encode(encoding)


def test_a_value_is_never_run_or_filled_in_again():
    text = "$(touch {{here}}/run); `touch run`"
    command = Command(["sh", "-c", f'printf %s "$0" > seen; {ANSWER}', "{{a}}"], keep=True)
    finished(command, {"a": Choice([text]), "b": (0, 1)})
    assert Path("trials/0/seen").read_text() == text
    assert not list(Path().rglob("run"))


@pytest.mark.parametrize("templates", [[], ["go"]])
@pytest.mark.parametrize("program", ["go", "./go", "{{here}}/go"])
def test_a_program_beside_the_study(program, templates, tmp_path):
    (home := tmp_path / "my home").mkdir()
    (home / "go").write_text(f"#!/bin/sh\n({ANSWER}) > out.txt\necho f0 = 9")
    (home / "go").chmod(0o755)
    optimizer = finished(Command([program], templates=templates, here=home, output="out.txt"))
    assert optimizer.result().f.tolist() == [[1, 2]]
    assert not list((home / "trials").iterdir())


@pytest.mark.parametrize(
    ("source", "options", "reason"),
    [
        (f"{ANSWER}; echo no licence >&2; exit 3", {}, "exit code 3: no licence"),
        (
            "echo no licence; echo STOP 3 >&2; exit 3",
            {},
            "exit code 3: 99999 | 100000 | no licence",
        ),
        (f"({ANSWER}; echo bad) > o", {"output": "o", "fail_on": ["bad"]}, "fail_on in o: bad"),
        ("echo f0 = 1", {}, "no value for 'f1' in the output"),
        ("echo f0 = 1; echo 'f1 = ****'", {}, "f1 is '****', which is not a plain number"),
        (ANSWER, {"output": "out.txt"}, "the simulator wrote no out.txt"),
        ("ulimit -c 0; kill -SEGV $$", {}, "crashed with SIGSEGV"),
    ],
)
def test_a_failure_keeps_its_reason_folder_and_tail(source, options, reason):
    optimizer = finished(shell(f"seq 100000; echo >&2; {source}", **options))
    assert optimizer.failures[0].startswith(reason)
    tail = Path("trials/0/stdout.tail").read_bytes()
    assert b"\n100000\n" in tail
    assert len(tail) == 2**16


@pytest.mark.parametrize("end", ["kill -KILL $$", "exit 137"])
def test_a_simulator_killed_from_outside_is_tried_again(end):
    optimizer = finished(shell(f"mkdir {{{{here}}}}/once && {end}; {ANSWER}"))
    assert (optimizer.n_evaluated, optimizer.n_failed) == (1, 0)


def test_a_script_that_was_not_copied_gets_advice():
    Path("model.sh").write_text(ANSWER)
    assert "{{here}}/model.sh" in finished(Command(["sh", "model.sh"])).failures[0]


def test_a_deadline_ends_the_whole_tree():
    command = Command(["{{python}}", "-S", "-c", FAMILY, "{{here}}/pids"])
    assert "timed out" in finished(command, timeout=3).failures[0]
    assert not survivors("pids")
    assert Path("trials/0/stdout.tail").read_text() == "thinking\n"


def test_what_a_finished_simulator_left_running_is_ended():
    command = shell(f"trap '' TERM; sleep 600 & echo $! > {{{{here}}}}/pids; {ANSWER}")
    assert finished(command, timeout=3).n_failed == 0  # ending it takes longer than that
    assert not survivors("pids")


def test_a_result_counts_though_a_signal_comes_while_tidying_up(tmp_path):
    source = """
from asktell_mm import *
with Study.open(sys.argv[1] + "/study.db", Optimizer([(0, 1)], 2, budget=5)) as study:
    run(study, Command(["sh", "-c", sys.argv[2]], here=sys.argv[1]), progress=False)
"""
    with script(source, tmp_path, f"(sleep 0.5; kill -TERM $PPID; sleep 9) & {ANSWER}") as child:
        assert child.wait(PATIENCE) == 143
    with Study.open("study.db") as study:
        assert (study.n_evaluated, study.n_failed) == (1, 0)


def test_output_through_a_slow_filter():
    assert finished(shell(f"({ANSWER}) | (sleep 0.2; cat) &")).n_failed == 0


@pytest.mark.long
def test_scripts_among_the_templates_start_in_parallel():
    Path("go").write_text(f"#!/bin/sh\n{ANSWER}; exit\n#" + "-" * 10**6)
    Path("go").chmod(0o755)
    assert finished(Command(["./go"], templates=["go"]), budget=100, parallel=16).n_failed == 0


def test_a_program_that_vanishes_stops_the_run_and_costs_no_budget():
    Path("go").write_text(f'#!/bin/sh\n{ANSWER}; rm "$0"')
    Path("go").chmod(0o755)
    optimizer = Optimizer(BOX, 2, budget=9)
    with pytest.raises(RunError, match="cannot start"):
        run(optimizer, Command(["./go"]), progress=False)
    assert (optimizer.n_evaluated, optimizer.n_failed) == (1, 0)


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ends_the_whole_tree_and_costs_no_budget(stop, tmp_path):
    source = """
import signal
from asktell_mm import *
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
with Study.open(sys.argv[1] + "/study.db", Optimizer([(0, 1)], 2, budget=5)) as study:
    run(study, Command(["{{python}}", "-S", "-c", sys.argv[2], "{{here}}/pids"], here=sys.argv[1]))
"""
    with script(source, tmp_path, FAMILY, stderr=subprocess.DEVNULL) as child:
        wait_until(Path("pids").exists)
        child.send_signal(signal.Signals[stop])
        assert child.wait(PATIENCE) != 0
    assert not survivors("pids")
    assert not list(Path("trials").iterdir())
    with Study.open("study.db") as study:
        assert (study.n_evaluated, len(study.pending)) == (0, 1)


def test_simulators_do_not_outlive_a_kill_of_the_run(tmp_path):
    source = """
from asktell_mm import *
command = Command(["{{python}}", "-S", "-c", sys.argv[2], "{{here}}/pids"], here=sys.argv[1])
run(Optimizer([(0, 1)], 2), command, progress=False)
"""
    with script(source, tmp_path, FAMILY, start_new_session=True) as child:
        wait_until(Path("pids").exists)
        os.killpg(child.pid, signal.SIGKILL)
    wait_until(lambda: not survivors("pids") and not list(Path("trials").iterdir()))


@pytest.mark.parametrize("on_a_pool", [False, True])
@pytest.mark.long
def test_time_in_which_the_run_is_suspended_does_not_count(tmp_path, on_a_pool):
    source = f"""
from asktell_mm import *
from asktell_mm.evaluation.executors import ThreadPerCall
optimizer, pool = Optimizer([(0, 1)], 2, budget=1), ThreadPerCall() if {on_a_pool} else None
command = Command(["sh", "-c", sys.argv[2]], here=sys.argv[1])
run(optimizer, command, executor=pool, parallel=1, timeout=1, progress=False)
print(optimizer.failures)
"""
    # More than a pipe holds, so it cannot even end until the run goes on.
    simulator = f"kill -STOP $PPID; touch {{{{here}}}}/stopped; seq 50000; {ANSWER}"
    with script(source, tmp_path, simulator) as child:
        wait_until(Path("stopped").exists)
        time.sleep(1.3)
        child.send_signal(signal.SIGCONT)
        assert child.stdout.read() == "{}\n"


@pytest.mark.parametrize("keep", [False, True])
def test_only_the_latest_failed_folders_stay_unless_all_are_kept(keep, monkeypatch):
    monkeypatch.setattr(folders, "MAX_FAILED", 2)
    Path("trials/mine").mkdir(parents=True)
    finished(shell("sleep 0.02; exit 1", keep=keep), budget=4)
    assert {path.name for path in Path("trials").iterdir()} == {*"0123"[2 * (not keep) :], "mine"}


def test_an_old_folder_is_neither_reused_nor_removed():
    Path("trials/0").mkdir(parents=True)
    Path("trials/0/out.txt").write_text("f0 = 1\nf1 = 1")
    assert finished(shell("true", output="out.txt")).n_failed == 1
    assert Path("trials/0/out.txt").exists()


@pytest.mark.parametrize("folder", ["file", "file/below"])
def test_a_folder_that_cannot_be_made_stops_the_run_and_costs_no_budget(folder):
    Path("file").touch()
    optimizer = Optimizer(BOX, 2, budget=9)
    with pytest.raises(RunError, match="cannot work in"):
        run(optimizer, shell(ANSWER, folder=folder), progress=False)
    assert optimizer.n_evaluated == 0


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("echo hi", {}, "must be a list"),
        ([], {}, "is empty"),
        (["echo", 3], {}, "quoted texts"),
        (["echo hi"], {}, "there is no shell"),
        (["no-such-simulator"], {}, "cannot run 'no-such-simulator'"),
        (["deck.cir"], {}, "chmod"),
        (["echo"], {"templates": "deck.cir"}, "must be a list"),
        (["echo"], {"templates": ["deck.cri"]}, "did you mean 'deck.cir'"),
        (["echo"], {"templates": ["deck.cir"]}, "deck.cir: unknown template name 'X1'.*'x1'"),
        (["echo", "{{x2}}"], {}, "command: unknown template name 'x2'"),
        (["echo"], {"output": "../out.txt"}, "inside the trial's folder"),
        (["echo"], {"output": "deck.cir", "templates": ["deck.cir"]}, "also a template"),
    ],
)
def test_mistakes_show_before_any_evaluation(command, options, message):
    Path("deck.cir").write_text("{{X1}}")
    with pytest.raises(InputError, match=message):
        finished(Command(command, **options))
    assert not Path("trials").exists()
