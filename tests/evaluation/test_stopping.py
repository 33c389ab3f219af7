"""Runs that end by the clock or by a stall. Times are compared only with the run's own clock."""

import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from asktell_mm import InputError, Optimizer, RunError, Study, run
from asktell_mm.evaluation import stopping
from tests.support import BOX, mirrored


@pytest.fixture
def clock(monkeypatch):
    """Only evaluations move it."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(stopping, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def taking(seconds, clock):
    def evaluate(x):
        clock.now += seconds
        return mirrored(x)

    return evaluate


def test_no_trial_starts_that_would_not_finish(clock, capsys):
    optimizer = Optimizer(BOX, 2, budget=100, seed=1)
    result = run(optimizer, taking(60, clock), time_limit=400)
    assert (optimizer.n_evaluated, len(optimizer.pending), clock.now) == (6, 0, 360)
    assert len(result)
    assert "ended, since no further trial is likely to finish" in capsys.readouterr().err
    run(optimizer, taking(60, clock), time_limit=400)
    assert optimizer.n_evaluated == 12


@pytest.mark.parametrize("has_pool", [False, True])
def test_a_trial_that_overruns_stays_pending_and_is_not_charged(clock, tmp_path, has_pool):
    release = threading.Event()

    def hang_in_the_third(x):
        clock.now += 10
        if clock.now == 30:
            clock.now += 1000
            release.wait()
        return mirrored(x)

    path = tmp_path / "study.db"
    with ThreadPoolExecutor(1) as pool, Study.open(path, Optimizer(BOX, 2, budget=5)) as study:
        run(study, hang_in_the_third, time_limit=100, executor=pool if has_pool else None)
        release.set()
    with Study.open(path) as study:
        assert [row.status for row in study.history()] == ["ok", "ok", "pending"]
        run(study, mirrored)
        assert [row.status for row in study.history()] == ["ok"] * 5


def test_without_a_budget_the_search_is_sized_for_the_trials_that_fit(clock, tmp_path, strategy):
    path = tmp_path / "study.db"
    with Study.open(path, Optimizer(BOX, 2, strategy=strategy, seed=1)) as study:
        run(study, taking(10, clock), time_limit=300)
    with Study.open(path, Optimizer(BOX, 2, strategy=strategy, seed=1)) as study:
        assert (study.n_evaluated, study.budget, study.done) == (29, None, False)
        assert study.machine.options.budget == 29


def test_a_resumed_study_knows_how_long_its_trials_take(tmp_path):
    with Study.open(tmp_path / "study.db", Optimizer(BOX, 2, budget=4)) as study:
        run(study, mirrored)
        with study.machine.transaction() as db:
            db.execute("UPDATE trials SET told_at = asked_at + 3600")
        study.budget = 6
        run(study, mirrored, time_limit=600)
        assert (study.n_evaluated, len(study.pending)) == (4, 0)
        run(study, mirrored, time_limit=7200)
        assert study.done


@pytest.mark.parametrize("parallel", [1, 4])
@pytest.mark.long
def test_a_stalled_run_ends_and_stays_ended_until_it_is_revised(tmp_path, parallel, capsys):
    path, options = tmp_path / "study.db", {"max_stalled": 15, "parallel": parallel}
    with Study.open(path, Optimizer([(0, 1)], 1, seed=1)) as study:
        run(study, lambda x: 1 + (x[0] - 0.3) ** 2, **options)
        assert 15 <= study.n_stalled < 15 + parallel
        assert study.result().f[0, 0] < 1.001
        assert not study.pending
        assert "evaluations gained nothing worth having" in capsys.readouterr().err
        n = study.n_evaluated
    with Study.open(path) as study:
        run(study, lambda x: 0, **options)
        assert study.n_evaluated == n
    with Study.open(path, Optimizer([(0, 2)], 1, seed=1), revise=True) as study:
        assert study.n_stalled == 0
        run(study, lambda x: 1 + (x[0] - 0.3) ** 2, **options)
        assert study.n_evaluated >= n + 15


def test_a_simulator_that_never_worked_has_not_stalled():
    optimizer = Optimizer(BOX, 2, budget=40, seed=1)
    with pytest.raises(RunError, match="all failed"):
        run(optimizer, lambda x: 1 / 0, max_stalled=3)
    assert len(run(optimizer, mirrored, max_stalled=3))


def test_the_progress_line_has_the_best_values_and_the_time_left(clock, capsys, monkeypatch):
    monkeypatch.setattr("asktell_mm.evaluation.progress.LOG_SECONDS", 0)
    values = iter([(5, 1), (3, 2), (4, 9)])

    def evaluate(x):
        clock.now += 90
        return next(values)

    run(Optimizer(BOX, {"cost": "min", "gain": "max"}, budget=3), evaluate)
    assert "2 of 3 evaluated, 0 failed, 1 running, best cost 3, gain 2, 01:30 left" in (
        capsys.readouterr().err
    )


@pytest.mark.parametrize("name", ["time_limit", "max_stalled"])
@pytest.mark.parametrize("value", [0, -1, "8h", True, float("nan")])
def test_bad_limits_are_refused(name, value):
    with pytest.raises(InputError, match=name):
        run(Optimizer(BOX, 2, budget=3), mirrored, **{name: value})
