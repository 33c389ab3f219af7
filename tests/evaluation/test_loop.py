import itertools
import os
import pty
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_mm import InputError, Optimizer, RunError, Study, run
from asktell_mm.evaluation import futures
from asktell_mm.intake.answers import unpack_answer
from asktell_mm.problem.outcomes import Answered
from tests.support import BOX, PATIENCE, mirrored, script, step, wait_until


def fresh(budget=40, strategy="paper"):
    return Optimizer(BOX, 2, strategy=strategy, budget=budget, seed=1)


def test_by_default_it_is_the_plain_loop_in_this_thread():
    seen = []

    def evaluate(x):
        seen.append((threading.current_thread(), x.tolist()))
        f = mirrored(x)
        x[:] = 0  # the function's own copy
        return f

    result = run(fresh(), evaluate)
    assert seen == [(threading.current_thread(), x) for x in step(fresh(), mirrored, 40).tolist()]
    np.testing.assert_array_equal(result.f, [mirrored(x) for x in result.x])


@pytest.mark.parametrize(
    "answer",
    [
        [1, 2, -3],
        ([1, 2], [-3]),
        (np.array([1, 2]), -3),
        {"c": -3, "b": 2, "a": 1, "log": "ok"},
        ({"a": 1, "b": 2}, {"c": -3}),
    ],
)
def test_forms_of_an_answer(answer):
    optimizer = Optimizer({"r": (0, 1)}, ["a", "b"], constraints=["c"], budget=1)
    result = run(optimizer, lambda params: answer if params["r"] >= 0 else None)
    assert (result.f.tolist(), result.g.tolist()) == ([[1, 2]], [[-3]])


@pytest.mark.parametrize("parallel", [None, 2])
@pytest.mark.parametrize(
    ("evaluate", "reason"),
    [
        (lambda x: 1 / 0, "ZeroDivisionError: division by zero (test_loop.py, line"),
        (lambda x: None, "must give 2 values"),
        (lambda x: [1, 2, 3], "must give 2 values"),
        (lambda x: {"f0": 1, "F1": 2}, "gave no 'f1'; it gave 'f0', 'F1'"),
        (lambda x: ["1", "2"], "real numbers"),
        (lambda x: (x, [0, [1]]), "real numbers"),
        (lambda x: sys.exit("diverged"), "SystemExit: diverged"),
        (lambda x: [1, np.inf], "f1 is inf"),
        (lambda x: subprocess.run(["ls", "/no/such"], check=True, capture_output=True), "ls: "),
    ],
)
def test_if_the_first_evaluations_all_fail_it_stops_and_says_why(evaluate, reason, parallel):
    optimizer = fresh(budget=1000)
    with pytest.raises(RunError, match="all failed") as raised:
        run(optimizer, evaluate, parallel=parallel)
    assert reason in str(raised.value)
    assert reason in optimizer.failures[0]
    assert optimizer.n_evaluated in (20, 21)


def test_quick_failures_do_not_end_a_run_whose_slow_trials_succeed():
    optimizer = fresh(strategy="adaptive")
    good = optimizer.ask().x

    def evaluate(x):
        if (x == good).all():
            wait_until(lambda: optimizer.n_failed >= 10)
            return mirrored(x)
        raise ValueError

    assert len(run(optimizer, evaluate, parallel=2)) == 1
    assert optimizer.done


def test_any_answer_is_values_or_a_clean_error():
    parts = st.none() | st.floats() | st.integers() | st.text(max_size=2) | st.binary(max_size=2)
    keys = st.sampled_from(["a", "b", "c", b"a"])

    @given(st.recursive(parts, lambda p: st.lists(p, max_size=3) | st.dictionaries(keys, p)))
    def check(answer):
        values, _, _ = unpack_answer(Answered(0, answer), ["a", "b"], 2, [])
        assert [type(value) for value in values] == [float, float]

    check()


def test_a_function_that_no_process_can_receive_costs_no_evaluation():
    with ProcessPoolExecutor(1) as pool, pytest.raises(InputError, match="top level"):
        run(fresh(), lambda x: x, executor=pool)


def test_later_failures_only_count_against_the_budget():
    optimizer = fresh(strategy="adaptive")  # which repeats no design
    good = optimizer.ask().x
    assert len(run(optimizer, lambda x: [1, 1] if (x == good).all() else None)) == 1
    assert (optimizer.n_evaluated, optimizer.n_failed) == (40, 39)


def test_a_slow_trial_holds_up_no_other():
    optimizer, first = fresh(), threading.Lock()

    def evaluate(x):
        if first.acquire(blocking=False):
            wait_until(lambda: optimizer.n_evaluated == 39)
        return mirrored(x)

    run(optimizer, evaluate, parallel=2)
    assert (optimizer.n_evaluated, optimizer.n_failed, len(optimizer.pending)) == (40, 0, 0)


def test_an_executor_is_kept_full():
    barrier = threading.Barrier(4, timeout=PATIENCE)
    optimizer = fresh()
    with ThreadPoolExecutor(4) as pool:
        run(optimizer, lambda x: [barrier.wait(), 0], executor=pool)
    assert (optimizer.n_evaluated, optimizer.n_failed) == (40, 0)


def test_trials_that_were_out_go_first_and_the_budget_is_exact():
    optimizer, seen = fresh(budget=5), []
    out = optimizer.ask_many(8)
    run(optimizer, lambda x: seen.append(x) or mirrored(x))
    np.testing.assert_array_equal(seen, out.x[:5])


@pytest.mark.parametrize("own_pool", [False, True])
def test_a_deadline_is_a_failure(own_pool):
    optimizer, release = fresh(budget=8), threading.Event()
    hanging = optimizer.ask().x

    def evaluate(x):
        if (x == hanging).all():
            release.wait(PATIENCE)
        return mirrored(x)

    with ThreadPoolExecutor(2) as pool:
        run(optimizer, evaluate, executor=pool if own_pool else None, timeout=0.5)
        release.set()
    assert optimizer.failures == {0: "timed out: no result within 0.5 s"}


def test_an_executor_whose_workers_all_hang_is_reported(monkeypatch):
    monkeypatch.setattr(futures, "STUCK_SECONDS", 0)
    release = threading.Event()
    with ThreadPoolExecutor(2) as pool:
        with pytest.raises(RunError, match="hangs"):
            run(fresh(), lambda x: release.wait(PATIENCE), executor=pool, timeout=0.02)
        release.set()


def crash_on_the_right(x):
    if x[0] > 2:
        os._exit(1)
    time.sleep(0.01)
    return mirrored(x)


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_a_design_that_kills_its_process_fails_alone(tmp_path):
    with (
        Study.open(tmp_path / "s.db", fresh()) as study,
        ProcessPoolExecutor(3, get_context("fork")) as pool,
    ):
        run(study, crash_on_the_right, executor=pool, retries=1)
    failed = [row for row in study.history() if row.status == "failed"]
    assert failed == [row for row in study.history() if row.params["x0"] > 2] != []
    assert all("lost 2 times" in row.reason for row in failed)
    assert study.n_evaluated == 40


N_CALLS = itertools.count()


def crash_once_and_leak(flag, x):
    if not flag.exists():
        flag.touch()
        os._exit(1)
    assert next(N_CALLS) == 0, "the process was used again"
    return mirrored(x)


@pytest.mark.long
def test_the_processes_that_replace_a_pool_have_its_settings(tmp_path):
    source = """
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from tests.evaluation.test_loop import *
evaluate, optimizer = partial(crash_once_and_leak, Path(sys.argv[1])), fresh(budget=2)
with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
    run(optimizer, evaluate, executor=pool, progress=False)
print(optimizer.n_evaluated, optimizer.failures)
"""
    with script(f"from pathlib import Path{source}", tmp_path / "crashed") as child:
        assert child.stdout.read() == "2 {}\n"


def test_a_function_that_a_pool_cannot_import_costs_no_evaluation():
    source = """
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from asktell_mm import Optimizer, RunError, run
def simulate(x):
    return x[0], -x[0]
optimizer = Optimizer([(0, 1)], 2, budget=100)
try:
    run(optimizer, simulate, executor=ProcessPoolExecutor(1, get_context("spawn")))
except RunError as error:
    print(error, optimizer)
"""
    with script(source, stderr=subprocess.DEVNULL) as child:
        assert re.search("cannot load.*module.*notebook.*0 of 100.*0 pending", child.stdout.read())


def test_an_executor_that_is_shut_down_loses_no_trial():
    optimizer, pool = fresh(), ThreadPoolExecutor(2)
    pool.shutdown()
    with pytest.raises(RunError, match="takes no more work"):
        run(optimizer, mirrored, executor=pool)
    assert (optimizer.n_evaluated, len(optimizer.pending)) == (0, 2)


@pytest.mark.parametrize("parallel", [1, 3])
@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, -signal.SIGINT), (signal.SIGTERM, 143)]
)
def test_a_signal_stops_it_resumably(tmp_path, number, status, parallel):
    source = """
import itertools, signal
from tests.support import *
from asktell_mm import Study, run
signal.signal(signal.SIGINT, signal.default_int_handler)
calls = itertools.count()
def evaluate(x):
    if next(calls) >= 10:
        subprocess.run(["sh", "-c", f"echo waiting; exec sleep {PATIENCE}"], check=True)
    return mirrored(x)
with Study.open(sys.argv[1], Optimizer(BOX, 2, budget=30)) as study:
    run(study, evaluate, parallel=int(sys.argv[2]))
"""
    path, options = tmp_path / "s.db", {"stderr": subprocess.PIPE, "start_new_session": True}
    with script(source, path, parallel, **options) as child:
        for _ in range(parallel):
            child.stdout.readline()
        os.killpg(child.pid, number)  # as a terminal or scheduler does: simulators get it too
        assert f"stopped: 10 of 30 evaluated, 0 failed, {parallel} to run" in child.stderr.read()
        assert child.wait() == status
    with Study.open(path) as study:
        run(study, mirrored)
        assert [row.status for row in study.history()] == ["ok"] * 30


def test_progress_is_a_bar_on_a_terminal_and_lines_elsewhere(capsys):
    run(fresh(), mirrored, progress=False)
    assert capsys.readouterr() == ("", "")
    run(fresh(), mirrored)
    assert capsys.readouterr().err.endswith("finished: 40 of 40 evaluated, 0 failed\n")

    screen, terminal = pty.openpty()
    source = """
import termios
from tests.support import *
from asktell_mm import run
termios.tcsetwinsize(2, (24, 80))
run(Optimizer(BOX, 2, budget=40), mirrored)
"""
    shown = b""
    with script(source, stderr=terminal), suppress(OSError):
        os.close(terminal)
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert b"100%|" in shown


@pytest.mark.parametrize(
    "options",
    [{"parallel": 0}, {"timeout": -1}, {"retries": -1}, {"executor": 4}, {"evaluate": "f"}],
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        run(fresh(), **{"evaluate": mirrored} | options)
