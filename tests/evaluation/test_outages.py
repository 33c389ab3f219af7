"""An outage costs nothing, and designs that really fail cost next to nothing more."""

import ctypes
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest

from asktell_mm import Optimizer, RunError, Study, run
from asktell_mm.evaluation import futures, pauses
from asktell_mm.evaluation.evaluator import Evaluator
from asktell_mm.problem.outcomes import Answered, Failed
from tests.support import BOX, PATIENCE, command_line, mirrored, script, state, wait_until


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(pauses, "SHORTEST_PAUSE", 0.01)
    monkeypatch.setattr(pauses, "LONGEST_PAUSE", 0.01)
    monkeypatch.setattr(futures, "NAP_SECONDS", 0.02)


def fresh(budget=100, strategy="paper", seed=1):
    return Optimizer(BOX, 2, strategy=strategy, budget=budget, seed=seed)


def no_licence():
    raise ConnectionError("no licence")


def down_for(calls, symptom=no_licence):
    numbers = count()
    return lambda x: symptom() if next(numbers) in calls else mirrored(x)


@pytest.mark.parametrize("parallel", [1, 4])
@pytest.mark.parametrize("first", [10, 50, 96])
@pytest.mark.parametrize("symptom", [no_licence, lambda: [np.nan, 1], lambda: "denied"])
def test_an_outage_costs_no_budget(symptom, first, parallel, caplog):
    optimizer, lock, n_down = fresh(), threading.Lock(), count()

    def evaluate(x):  # down until the run has noticed, however the threads are scheduled
        with lock:
            is_down = next(n_down) >= first and "pauses" not in caplog.text
        return symptom() if is_down else mirrored(x)

    run(optimizer, evaluate, parallel=parallel, progress=False)
    assert (optimizer.n_evaluated, optimizer.failures, len(optimizer.pending)) == (100, {}, 0)
    assert optimizer.machine.trials.n_asked == 100
    assert "worked before and now fails too" in caplog.text
    assert "going on" in caplog.text


def test_the_search_learns_nothing_from_it_and_the_record_keeps_it(tmp_path, strategy):
    with Study.open(tmp_path / "s.db", fresh(40, strategy)) as study:
        run(study, down_for(range(25, 33)), progress=False)
        assert np.isfinite(study.machine.evaluations.table().values).all()
        assert sorted(study.machine.evaluations.table().ids) == list(range(40))
        assert state(Study.open(tmp_path / "s.db", read_only=True)) == state(study)
    assert [row.status for row in study.history()] == ["ok"] * 40
    earlier = [before for row in study.history() for before in row.earlier]
    assert [(row.id, "no licence" in row.reason) for row in earlier] == [
        (i, True) for i in (25, 26, 27)
    ]


def test_trials_that_hang_in_an_outage_are_not_charged(caplog):
    optimizer, numbers, release = fresh(60), count(), threading.Event()

    def evaluate(x):
        if next(numbers) >= 40 and "pauses" not in caplog.text:
            release.wait(PATIENCE)
        return mirrored(x)

    run(optimizer, evaluate, parallel=4, timeout=0.3, progress=False)
    release.set()
    assert (optimizer.n_evaluated, optimizer.failures) == (60, {})


def test_results_from_before_an_outage_do_not_hide_it():
    optimizer, numbers = fresh(), count()

    def evaluate(x):
        number = next(numbers)
        if number in (30, 31):  # they have their licences
            wait_until(lambda: optimizer.n_failed >= number - 29 or optimizer.n_evaluated > 90)
        return no_licence() if 32 <= number < 50 else mirrored(x)

    run(optimizer, evaluate, parallel=3, progress=False)
    assert (optimizer.n_evaluated, optimizer.failures) == (100, {})


class ThreeWorkers(Evaluator):
    """An outage from trial 30 on, until worker a rests. Two scripts say who ends, and how."""

    def __init__(self, caplog, during, after):
        self.caplog, self.jobs = caplog, {}
        self.during, self.after = iter(during.split()), iter(after.split())

    def open(self, context):
        return set()

    def free_workers(self):
        return [worker for worker in "abc" if worker not in self.jobs]

    def assign(self, trial, worker):
        self.jobs[worker] = trial

    def collect(self, patience):
        oldest, trial = next(iter(self.jobs.items()))
        if "pauses" in self.caplog.text:
            worker, sign = next(self.after, f"{oldest}+")
        else:
            worker, sign = f"{oldest}+" if trial.id < 30 else next(self.during, "a-")
        trial = self.jobs.pop(worker)
        return [Answered(trial.id, mirrored(trial.x) if sign == "+" else None)]

    dispatch = abandon = close = lambda *_, **__: None


@pytest.mark.parametrize(
    ("during", "after"),
    [("", "b- b+ b+"), ("", "c+ c+ b- b+"), ("", "b+ c+ c+ b- b+"), ("a- b-", "b+")],
)
def test_an_outage_that_ends_before_all_workers_rest_costs_nothing(
    during, after, caplog, monkeypatch
):
    monkeypatch.setattr(pauses.Pause, "is_probe_due", lambda _: False)
    optimizer = fresh(60)
    run(optimizer, ThreeWorkers(caplog, during, after), progress=False)
    assert "worker a pauses" in caplog.text
    assert (optimizer.n_evaluated, optimizer.failures) == (60, {})


def test_others_do_not_wait_for_the_end_of_a_slow_probe(caplog):
    optimizer, numbers, first = fresh(60), count(), threading.Lock()

    def evaluate(x):
        if "pauses" in caplog.text and first.acquire(blocking=False):
            wait_until(lambda: optimizer.done)
        if next(numbers) >= 30 and "pauses" not in caplog.text:
            no_licence()
        return mirrored(x)

    run(optimizer, evaluate, parallel=2, progress=False)
    assert (optimizer.n_evaluated, optimizer.failures) == (60, {})


@pytest.mark.parametrize("parallel", [1, 3])
def test_it_gives_up_resumably_also_where_the_outage_outlasts_a_resume(tmp_path, parallel):
    for calls in range(30, 10**9), range(10**9):
        with Study.open(tmp_path / "s.db", fresh()) as study:
            with pytest.raises(RunError, match=r"after 0.2 s: ConnectionError: no licence"):
                run(study, down_for(calls), parallel=parallel, outage_wait=0.2, progress=False)
            assert (study.n_evaluated, study.n_failed) == (30, 0)
    with Study.open(tmp_path / "s.db") as study:
        run(study, mirrored, progress=False)
    assert [row.status for row in study.history()] == ["ok"] * 100


@pytest.mark.parametrize("has_ended", [False, True])
def test_a_stop_in_the_midst_of_the_streak_costs_nothing(tmp_path, has_ended):
    def stop_at_the_probe():
        if study.n_failed == 3:
            raise KeyboardInterrupt
        no_licence()

    with Study.open(tmp_path / "s.db", fresh(200)) as study, pytest.raises(KeyboardInterrupt):
        run(study, down_for(range(150, 999), stop_at_the_probe), progress=False)
    with Study.open(tmp_path / "s.db") as study:
        assert study.n_failed == 3
        run(study, down_for(range(0 if has_ended else 5)), progress=False)
    assert (study.n_evaluated, study.failures) == (200, {})


def test_failures_that_the_user_told_are_never_taken_back(tmp_path):
    with Study.open(tmp_path / "s.db", fresh(150)) as study:
        run(study, mirrored, progress=False)
        for trial in study.ask_many(5):
            study.fail(trial, "the sample broke")
        study.budget = 170
        run(study, down_for(range(10)), progress=False)
    assert study.failures == dict.fromkeys(range(150, 155), "the sample broke")


@pytest.mark.parametrize(("is_real", "n_failed", "n_extra"), [(False, 0, 4), (True, 3, 2)])
def test_one_more_try_tells_an_outage_that_is_over_from_bad_designs(is_real, n_failed, n_extra):
    optimizer, calls = fresh(200), []
    for number in range(200):
        optimizer.enqueue([number / 100, 0])

    def evaluate(x):
        calls.append(round(100 * x[0]))
        is_bad = calls[-1] in (150, 151, 152) and (is_real or calls.count(calls[-1]) == 1)
        return None if is_bad else mirrored(x)

    run(optimizer, evaluate, progress=False)
    assert (optimizer.n_failed, len(calls)) == (n_failed, 200 + n_extra)


def test_without_outage_wait_no_design_is_run_twice():
    optimizer = fresh()
    run(optimizer, down_for(range(30, 60)), outage_wait=None, progress=False)
    assert sorted(optimizer.failures) == list(range(30, 60))


@pytest.mark.parametrize("parallel", [1, 8])
@pytest.mark.parametrize("kind", ["half of the box", "at random", "in bursts"])
@pytest.mark.long
def test_real_failures_cause_no_pause_and_few_probes(kind, parallel):
    rng, calls, optimizer, verdicts = random.Random(1), [], fresh(600), {}

    def evaluate(x):
        calls.append(x)
        in_burst = verdicts.setdefault(x.tobytes(), len(verdicts) % 25 >= 20)
        fails = {"half of the box": x[0] > 0, "at random": rng.random() < 0.2}.get(kind, in_burst)
        time.sleep(0.002 * (parallel > 1 and not fails))
        return None if fails else mirrored(x)

    run(optimizer, evaluate, parallel=parallel, outage_wait=0, progress=False)
    assert optimizer.n_failed > 10
    assert len(calls) < 1.03 * 600


@pytest.mark.parametrize("parallel", [2, 4])
def test_a_broken_worker_of_an_executor_rests_while_the_others_work(parallel):
    optimizer, threads, n_turns = fresh(60), [], count()

    def evaluate(x):
        threads.append(threading.current_thread())
        if threads[0] is threading.current_thread():
            next(n_turns), time.sleep(0.005), no_licence()
        time.sleep(0.05)
        return mirrored(x)

    with ThreadPoolExecutor(4) as pool:
        run(optimizer, evaluate, executor=pool, parallel=parallel, progress=False)
    assert (optimizer.n_evaluated, optimizer.failures) == (60, {})
    assert next(n_turns) >= 3


def test_an_outage_at_the_start_is_taken_back_once_it_is_over(tmp_path):
    with Study.open(tmp_path / "s.db", fresh()) as study:
        with pytest.raises(RunError, match="all failed"):
            run(study, down_for(range(99)), progress=False)
        run(study, down_for(range(3)), progress=False)
    assert (study.n_evaluated, study.failures) == (100, {})


def test_a_design_that_brings_the_outage_about_is_charged_in_the_end():
    optimizer, calls = fresh(), []
    optimizer.ask_many(50)
    optimizer.enqueue([2.5, 2.5])

    def evaluate(x):
        calls.append(x[0])
        return no_licence() if 2.5 in calls[-8:] else mirrored(x)

    run(optimizer, evaluate, progress=False)
    assert (optimizer.n_evaluated, list(optimizer.failures)) == (100, [50])


def test_a_thread_that_holds_the_interpreter_does_not_stop_the_clock():
    optimizer, sleep = fresh(1), ctypes.PyDLL(None).usleep

    def evaluate(x):
        for _ in range(20):
            if not optimizer.done:
                sleep(450_000)
        return 1, 2

    run(optimizer, evaluate, timeout=0.5, progress=False)
    assert optimizer.n_failed == 1


@pytest.mark.long
def test_the_command_line_exits_with_1_and_carries_on(tmp_path):
    (study := tmp_path / "s.toml").write_text("""budget = 40
strategy = "paper"
variables.x = [0, 1]
objectives = { a = "min", b = "max" }
[simulator]
command = ["sh", "{{here}}/go.sh", "{{here}}", "{{x}}"]
outage_wait = 1
""")
    (tmp_path / "go.sh").write_text("""cd "$1"; echo >> calls
if [ $(wc -l < calls) -gt 20 ] && [ ! -e mended ]; then echo no licence >&2; exit 7; fi
echo a = $2; echo b = $2
""")
    for status, words in (1, "20 of 40 evaluated, 0 failed"), (0, "40 of 40 evaluated, 0 failed"):
        with command_line("run", study) as child:
            _, said = child.communicate(timeout=PATIENCE)
        assert (child.returncode, words in said, "no licence" in said) == (status, True, status)
        (tmp_path / "mended").touch()
    assert (tmp_path / "s.trials/probe/reason.failed").read_text() == "exit code 7: no licence\n"


class Licences(Evaluator):
    """In steps of its own: a trial holds a licence for ten, or fails in `refusal` without one."""

    def __init__(self, parallel, licences, refusal):
        self.parallel, self.licences, self.refusal = parallel, licences, refusal
        self.jobs, self.step, self.n_calls, self.n_held = [], 0, 0, []

    def open(self, context):
        return set()

    def free_workers(self):
        return [""] * (self.parallel - len(self.jobs))

    def assign(self, trial, worker):
        n_held = sum(has_licence for *_, has_licence in self.jobs)
        has_licence = n_held < self.licences(self.n_calls)
        self.jobs.append((self.step + (10 if has_licence else self.refusal), trial, has_licence))
        self.n_calls += 1
        self.n_held.append(n_held + has_licence)

    def collect(self, patience):
        if not self.jobs:
            return []
        self.jobs.sort(key=lambda job: job[0])
        self.step, trial, has_licence = self.jobs.pop(0)
        if not has_licence:
            return [Failed(trial.id, f"no licence at {self.step}")]
        return [Failed(trial.id, "diverged") if trial.id % 7 == 6 else Answered(trial.id, [1, 2])]

    dispatch = abandon = close = lambda *_, **__: None


@pytest.mark.parametrize(("parallel", "licences", "refusal"), [(4, 1, 1), (4, 2, 1), (8, 6, 3)])
def test_too_few_licences_cost_no_budget(parallel, licences, refusal, caplog):
    optimizer, evaluator = fresh(200), Licences(parallel, lambda _: licences, refusal)
    run(optimizer, evaluator, progress=False)
    assert optimizer.failures == dict.fromkeys(range(6, 200, 7), "diverged")
    assert "at a time, since more of them fail" in caplog.text
    assert evaluator.n_calls < 300


def test_licences_that_come_free_are_used():
    evaluator = Licences(6, lambda n_calls: 2 if n_calls < 100 else 6, 1)
    run(optimizer := fresh(300), evaluator, progress=False)
    assert set(optimizer.failures.values()) == {"diverged"}
    assert max(evaluator.n_held[-50:]) == 6


class Newcomers(Evaluator):
    """One worker is broken. After 30 trials, each is run by a sound one that has just joined."""

    def __init__(self):
        self.jobs, self.n_sound = {}, 0

    def open(self, context):
        return set()

    def free_workers(self):
        return [] if self.jobs else ["broken", f"sound {max(30, self.n_sound)}"]

    def assign(self, trial, worker):
        self.jobs[worker] = trial.id
        self.n_sound += worker != "broken"

    def collect(self, patience):
        jobs, self.jobs = self.jobs.items(), {}
        return [Failed(i, "no licence") if w == "broken" else Answered(i, [1, 2]) for w, i in jobs]

    dispatch = abandon = close = lambda *_, **__: None


def test_a_sound_worker_that_joins_does_not_end_a_broken_ones_rest(caplog):
    run(optimizer := fresh(60), Newcomers(), progress=False)
    assert (caplog.text.count("pauses, since"), optimizer.failures) == (1, {})


def down_after_twelve(calls, x):
    with calls.open("a") as tally:
        tally.write(".")
    return no_licence() if calls.stat().st_size > 12 else mirrored(x)


@pytest.mark.long
def test_an_outage_is_found_in_processes_that_are_each_used_once(tmp_path):
    source = """
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tests.evaluation.test_outages import *
optimizer, context = fresh(40), get_context("forkserver")
context.set_forkserver_preload(["tests.evaluation.test_outages"])
evaluate = partial(down_after_twelve, Path(sys.argv[1]))
with ProcessPoolExecutor(2, context, max_tasks_per_child=1) as pool, pytest.raises(RunError):
    run(optimizer, evaluate, executor=pool, outage_wait=0, progress=False)
print(optimizer.failures)
"""
    with script(source, tmp_path / "calls") as child:
        assert child.communicate(timeout=PATIENCE)[0] == "{}\n"
