"""Output that a job's signal has cut short is no result."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from asktell_mm import Command, Optimizer, Study, run
from asktell_mm.evaluation import cut_short
from asktell_mm.evaluation.executors import ThreadPerCall

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc, and uses sh")

# The first call is stopped. Like many solvers, it then keeps what it has, and exits.
SOLVER = """trap 'exit {status}' TERM USR1 USR2 XCPU INT
echo a = 999; echo b = 999
mkdir ../../once && {{ sleep 0.2; {signals}; }}
echo a = 1; echo b = 1
"""
WATCHDOG = '$(grep -la "watchdo[g].*$ASKTELL_MM_TRIAL" /proc/[0-9]*/cmdline | cut -d/ -f3)'


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # How soon the signal follows is up to a busy machine.
    monkeypatch.setattr(cut_short, "safe_from", lambda span: span[1] + 60)
    monkeypatch.setattr("asktell_mm.evaluation.loop.safe_from", cut_short.safe_from)


def solver(signals, status=0):
    Path("solver.sh").write_text(SOLVER.format(signals=signals, status=status))
    return Command(["sh", "{{here}}/solver.sh"])


def study_of(budget):
    return Study.open("s.db", Optimizer([(0, 1)], ["a", "b"], budget=budget, strategy="paper"))


def in_a_function(x):
    Path("trials/0").mkdir(parents=True, exist_ok=True)
    said = subprocess.run(["sh", "../../solver.sh"], cwd="trials/0", capture_output=True).stdout
    return [float(said.split()[-1])] * 2


@pytest.mark.parametrize(
    ("name", "how", "status"),
    [
        *[(name, "command", 0) for name in ("TERM", "USR1", "USR2", "XCPU")],
        *[("TERM", how, 0) for how in ("executor", "function", "threads")],
        ("TERM", "command", 1),
    ],
)
def test_what_was_stored_just_before_the_runs_own_signal_is_taken_back(name, how, status):
    command, number = solver(f"kill -{name} $$", status), signal.Signals[f"SIG{name}"]

    def signal_once_it_is_stored():
        while not study.n_evaluated:
            time.sleep(0.001)
        os.kill(os.getpid(), number)

    options = {"executor": {"executor": ThreadPerCall(), "parallel": 1}, "threads": {"timeout": 60}}
    evaluate = in_a_function if how in ("function", "threads") else command
    with study_of(1) as study:
        ThreadPerCall().submit(signal_once_it_is_stored)
        with pytest.raises(SystemExit) as stop:
            run(study, evaluate, progress=False, **options.get(how, {}))
    assert stop.value.code == 128 + number
    with study_of(1) as study:
        assert (study.n_evaluated, study.n_failed, len(study.pending)) == (0, 0, 1)
        study.tell(0, [1, 1])
        assert study.result().f.tolist() == [[1, 1]]


def test_a_result_that_comes_after_the_signal_is_dropped():
    with study_of(2) as study, pytest.raises(SystemExit):
        run(study, solver("kill -TERM $PPID $$"), progress=False)
    assert [row.status for row in study.history()] == ["pending"]


@pytest.mark.parametrize("name", ["TERM", "USR2"])
def test_a_signal_to_a_workers_job_shows_though_the_run_gets_none(name, monkeypatch):
    monkeypatch.setattr(cut_short, "safe_from", lambda span: 0)
    command = solver(f"kill -{name} {WATCHDOG} $$")
    with study_of(1) as study:
        run(study, command, executor=ThreadPerCall(), parallel=1, progress=False)
    assert [row.values for row in study.history()] == [{"a": 1, "b": 1}]


def test_a_warning_signal_that_the_program_handles_does_not_stop_the_run():
    heard = []
    previous = signal.signal(signal.SIGUSR1, lambda *_: heard.append(True))
    try:
        with study_of(1) as study:
            run(study, lambda x: signal.raise_signal(signal.SIGUSR1) or [1, 1], progress=False)
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert (heard, study.n_evaluated) == ([True], 1)
