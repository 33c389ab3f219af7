import numpy as np
import pytest

from asktell_mm import (
    Choice,
    InputError,
    Integer,
    Optimizer,
    Study,
    StudyError,
    UnknownTrialError,
    run,
)
from asktell_mm.search import evaluation_store
from asktell_mm.search.adaptive import archive
from asktell_mm.search.options import STRATEGIES
from tests.support import BOX, adaptive_is_long, mirrored, state, step, sweep


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


def beam(width=(1, 9), metals=("tin", "zinc"), second="sag", limit=50, **options):
    variables = {"width": width, "metal": Choice(metals)}
    options = {"budget": 60, "seed": 1, "outputs": ["sag", "heat"]} | options
    return Optimizer(variables, ["mass", second], constraints={"stress": (None, limit)}, **options)


def simulate(params):
    width = params["width"]
    mass = width * {"tin": 1, "zinc": 1.1, "foam": 0.1}[params["metal"]]
    return {"mass": mass, "sag": 1 / width, "stress": 100 / width, "heat": (width - 5) ** 2}


def finished(path, optimizer, **options):
    with Study.open(path, optimizer, **options) as study:
        run(study, simulate, progress=False)
    return study


def front_of(history, second, limit):
    rows = [row for row in history if row.status == "ok" and row.applies]
    costs = {(r.values["mass"], r.values[second]) for r in rows if r.values["stress"] <= limit}
    return {c for c in costs if not any(d != c and d[0] <= c[0] and d[1] <= c[1] for d in costs)}


def test_a_mistyped_result_is_corrected_and_what_it_had_beaten_returns(path, strategy):
    with Study.open(path, beam(strategy=strategy)) as study:
        study.tell(typo := study.ask(), {"mass": -850, "sag": -1, "stress": 0})
        run(study, simulate, progress=False)
        assert study.result().ids.tolist() == [typo.id]
        study.reopen([typo.id])
        assert (study.pending, study.n_evaluated, study.done) == ([typo], 59, False)
        study.tell(typo, simulate(typo.params))
    history = study.history()
    assert set(map(tuple, study.result().f)) == front_of(history, "sag", 50)
    assert [row.values["mass"] for row in history[0].earlier] == [-850]
    assert state(Study.open(path, read_only=True)) == state(study)


def test_failed_trials_are_run_again_within_the_budget(path):
    with Study.open(path, beam()) as study:
        failed = study.ask_many(3)
        for trial in failed:
            study.fail(trial, "no licence")
        run(study, simulate, progress=False)
        study.reopen(study.failures)
        seen = []
        run(study, lambda params: seen.append(params) or simulate(params), progress=False)
    assert seen == [trial.params for trial in failed]
    assert (study.n_evaluated, study.n_failed, study.failures) == (60, 0, {})
    assert study.history()[2].earlier[0].reason == "no licence"


@pytest.mark.parametrize(
    ("ids", "error", "message"),
    [
        ([0, 1], InputError, "trial 1 is still pending"),
        ([0, 2], UnknownTrialError, "never asked"),
        ([-1], InputError, "use withdraw"),
        (["0"], InputError, "whole-number id"),
    ],
)
def test_a_bad_reopen_changes_nothing(path, ids, error, message):
    with Study.open(path, beam()) as study:
        study.fail(study.ask_many(2)[0])
        before = state(study), study.history()
        with pytest.raises(error, match=message):
            study.reopen(ids)
        assert (state(study), study.history()) == before


def test_an_added_result_is_withdrawn(path):
    design = {"width": 5, "metal": "tin"}
    with Study.open(path, beam()) as study:
        study.add(design, [-850, 0], [0])
        study.withdraw(design)
        with pytest.raises(InputError, match="nothing was added"):
            study.withdraw(design)
        study.add(design, [85, 0], [0])
    assert study.result().f.tolist() == [[85, 0]]
    assert study.history()[0].earlier[0].values["mass"] == -850


@pytest.mark.parametrize(
    ("change", "said", "applies"),
    [
        ({"limit": 20}, "'stress' was at most 50 and is now at most 20.", lambda p: True),
        ({"width": (4, 6)}, "'width' was 1.0 to 9.0", lambda p: 4 <= p["width"] <= 6),
        ({"width": (0.5, 20)}, "is now 0.5 to 20.0", lambda p: True),
        (
            {"metals": ["foam", "zinc"]},
            "is now one of 'foam', 'zinc'",
            lambda p: p["metal"] == "zinc",
        ),
        ({"second": "heat"}, "objective 'heat' is new", lambda p: True),
    ],
)
@adaptive_is_long
def test_a_revision_uses_all_that_applies_and_keeps_the_rest(
    path, strategy, caplog, change, said, applies
):
    before = finished(path, beam(strategy=strategy)).history()
    with pytest.raises(StudyError, match="revise=True"):
        Study.open(path, beam(strategy=strategy, **change))
    with Study.open(path, beam(strategy=strategy, budget=100, **change), revise=True) as study:
        history, expected = study.history(), [applies(row.params) for row in before]
        assert history == before
        assert [row.applies for row in history] == expected
        assert said in caplog.text
        assert f"{sum(expected)} of 60 results still count" in caplog.text
        front = front_of(history, change.get("second", "sag"), change.get("limit", 50))
        assert set(map(tuple, study.result().f)) == front
        run(study, simulate, progress=False)
    designs = [tuple(row.params.values()) for row in study.history()]
    assert len(set(designs)) == len(designs) == 100
    assert all(row.applies for row in study.history()[60:])

    with Study.open(path, beam(strategy=strategy), revise=True) as study:  # and back
        assert all(row.applies for row in study.history()[:60])


@pytest.mark.long
def test_a_wider_space_is_explored(path):
    finished(path, beam())
    wider = beam(width=(1, 30), metals=["foam", "tin", "zinc"], budget=200)
    result = finished(path, wider, revise=True).result()
    assert result.x[:, 0].max() > 20
    assert "foam" in {params["metal"] for params in result.params}


def test_revise_without_a_change_is_a_plain_resume(path, caplog):
    before = state(finished(path, beam()))
    with Study.open(path, beam(), revise=True) as study:
        assert (state(study), caplog.text) == (before, "")


def test_a_goal_that_was_never_recorded_is_said_to_be_missing(path, caplog):
    finished(path, beam(outputs=[]))
    with Study.open(path, beam(second="heat"), revise=True) as study:
        assert "0 of 60 results still count. Without a value for 'heat'" in caplog.text
        assert "no result so far applies" in study.result().message
        study.reopen(range(60))
        assert len(run(study, simulate, progress=False))


def test_a_trial_that_is_out_during_a_revision_is_not_lost(path):
    with Study.open(path, beam()) as study:
        trials = study.ask_many(10)
    with Study.open(path, beam(width=(1, 5), metals=["zinc", "tin"]), revise=True) as study:
        assert [t.params for t in study.pending] == [t.params for t in trials if t.x[0] <= 5]
        assert 0 < len(study.pending) < 10
        study.tell_many(trials, [simulate(trial.params) for trial in trials])
        assert (study.n_evaluated, study.result().x[:, 0].max() <= 5) == (10, True)
    with Study.open(path, beam(), revise=True) as study:
        assert study.result().x[:, 0].max() > 5


def test_a_skipped_design_is_tried_again_once_its_limit_is_relaxed(path):
    def checked(limit):
        return Optimizer([Integer(1, 6)], 2, constraints={"size": (None, limit)}, budget=limit + 3)

    def evaluate(x):
        return [x[0], -x[0]] if x[0] <= limit else [None, None], x

    for limit in (3, 6):
        with Study.open(path, checked(limit), revise=True) as study:
            result = run(study, evaluate, progress=False)
        assert sorted(result.x.ravel()) == list(range(1, limit + 1))


@pytest.mark.parametrize("variables", [BOX[:1], BOX + BOX])
def test_other_variables_are_refused_with_a_recipe(path, variables):
    Study.open(path, Optimizer(BOX, 2)).close()
    before = path.read_bytes()
    with pytest.raises(StudyError, match="import NEW"):
        Study.open(path, Optimizer(variables, 2), revise=True)
    assert path.read_bytes() == before


def test_workers_start_again_only_if_positions_change_their_meaning(path):
    identities = []
    for change in ({}, {"limit": 20, "width": (2, 8)}, {"second": "heat"}):
        with Study.open(path, beam(**change), revise=True) as study:
            identities.append(study.machine.identity)
    assert identities[0] == identities[1] != identities[2]


def test_a_script_that_enqueues_its_baseline_runs_it_once(path):
    baseline = {"width": 3.0, "metal": "zinc"}
    for budget in (5, 10):
        optimizer = beam(budget=budget)
        optimizer.enqueue(baseline)
        history = finished(path, optimizer).history()
    assert [row.id for row in history if row.params == baseline] == [0]


def test_what_was_told_before_the_study_is_on_its_record(path):
    optimizer = beam(budget=20)
    optimizer.fail(optimizer.ask(), "no licence")
    run(optimizer, simulate, progress=False)
    with Study.open(path, optimizer) as study:
        assert [row.reason for row in study.history()] == ["no licence"] + [""] * 19
        study.reopen(0)
        assert set(optimizer.result().ids) <= set(study.result().ids)


def test_one_name_with_two_values_survives_a_resume(path):
    with Study.open(path, Optimizer(BOX, ["mass", "stress"], constraints=["stress"])) as study:
        study.tell_many(study.ask_many(3), [[1, 90], [2, 80], [3, np.nan]], [-10, np.nan, 5])
        assert state(Study.open(path, read_only=True)) == state(study)


@adaptive_is_long
def test_another_revision_of_the_strategy_is_rebuilt_from_all_evaluations(
    path, strategy, monkeypatch
):
    monkeypatch.setattr(evaluation_store, "CAPACITY", 20)
    monkeypatch.setattr(archive, "CAPACITY", 60)
    with Study.open(path, Optimizer(BOX, 2, strategy=strategy, budget=400, seed=1)) as study:
        designs = step(study, mirrored, 200)
        study.fail(study.ask(), "no licence")
        out = study.ask_many(3)
        study.enqueue([1.5, 0])
        assert len(study.machine.evaluations) < 200
        study.save(path.with_suffix(".ckpt"))
    monkeypatch.undo()
    monkeypatch.setattr(STRATEGIES[strategy], "revision", 99)

    loaded, resumed = Optimizer.load(path.with_suffix(".ckpt")), Study.open(path)
    assert len(resumed.machine.evaluations) == 201
    for rebuilt in (loaded, resumed):
        assert (rebuilt.n_evaluated, rebuilt.failures, rebuilt.pending) == (
            201,
            {200: "no licence"},
            out,
        )
        result = rebuilt.result()
        assert (result.f.min(axis=0) <= study.result().f.min(axis=0)).all()
        assert (designs[result.ids] == result.x).all()
        rebuilt.tell_many(out, mirrored(out.x))
        assert step(rebuilt, mirrored, 50)[0].tolist() == [1.5, 0]
    assert state(Study.open(path, read_only=True)) == state(resumed)
    resumed.close()


@adaptive_is_long
def test_a_rebuild_of_a_long_run_keeps_the_designs_that_were_shown(path, strategy, monkeypatch):
    monkeypatch.setattr(evaluation_store, "CAPACITY", 50)
    with Study.open(path, Optimizer(BOX, 2, strategy=strategy, budget=600, seed=1)) as study:
        study.fail(study.ask())
        before = sweep(study, mirrored).result().f
        study.reopen(0)
    after = study.result().f
    assert (after[:, None] <= before).all(axis=2).any(axis=0).all()


def test_a_trial_that_was_run_differently_is_corrected_by_the_same_trial(path):
    with Study.open(path, beam()) as study:
        study.tell(trial := study.ask(), [850, 1], [0], params={"width": 6})
        study.reopen(trial)
        study.tell(trial, [85, 1], [0])
    assert (study.result().x[0, 0], study.result().f[0, 0]) == (6, 85)


def test_the_paper_s_strategy_repeats_nothing_after_a_revision(path):
    for bounds, budget in [(BOX, 300), ([(-3, 2.9), (-3, 3)], 600)]:
        optimizer = Optimizer(bounds, 2, strategy="paper", budget=budget, seed=1)
        with Study.open(path, optimizer, revise=True) as study:
            designs = [tuple(row.params.values()) for row in sweep(study, mirrored).history()]
    assert len(set(designs[300:]) - set(designs[:300])) == 300
