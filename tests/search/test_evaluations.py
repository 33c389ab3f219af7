"""Outputs, enqueued designs, ids, repeated measurements and skipped simulations."""

import numpy as np
import pytest

from asktell_mm import Choice, InputError, Optimizer, run
from asktell_mm.search import evaluation_store
from asktell_mm.search.adaptive import archive
from tests.support import BOX, adaptive_is_long, mirrored, state, step, sweep


def lab(**options):
    goals = {"objectives": {"cost": "min", "gain": "max"}, "constraints": {"haze": (None, 1)}}
    return Optimizer({"temp": (20, 220)}, **goals, outputs=["heat", "noise"], seed=1, **options)


@pytest.mark.parametrize(
    "told",
    [
        ([{"cost": 1, "gain": 1, "haze": 0, "heat": 7}, {"cost": 2, "gain": 2, "haze": 0}],),
        ({"cost": [1, 2], "gain": [1, 2], "heat": [7, None]}, [0, 0]),
        ([[1, 1], [2, 2]], [{"haze": 0, "heat": 7}, {"haze": 0, "heat": np.inf}]),
    ],
)
def test_outputs_go_by_name_and_can_be_missing(told):
    optimizer = lab()
    optimizer.tell_many(optimizer.ask_many(2), *told)
    result = optimizer.result()
    assert optimizer.n_failed == 0
    np.testing.assert_array_equal(result.outputs["heat"], np.array([7, np.nan])[result.ids])
    assert np.isnan(result.outputs["noise"]).all()


@pytest.mark.parametrize(
    ("answer", "heat"),
    [
        ({"cost": 1, "gain": 2, "haze": 0, "heat": 7, "log": "ok"}, 7),
        (({"cost": 1, "gain": 2}, {"haze": 0, "heat": np.float32(7)}), 7),
        ([1, 2, 0, 7, None], 7),
        ([1, 2, 0], np.nan),
        (([1, 2], [0]), np.nan),
        ({"cost": 1, "gain": 2, "haze": 0, "heat": "hot", "noise": [1, 2]}, np.nan),
    ],
)
def test_an_output_never_costs_an_evaluation(answer, heat):
    result = run(lab(budget=1), lambda _: answer, progress=False)
    np.testing.assert_array_equal([*result.f[0], *result.outputs["heat"]], [1, 2, heat])


@pytest.mark.long
def test_outputs_do_not_change_the_search(strategy):
    options = {"strategy": strategy, "budget": 100, "seed": 1}
    recording = Optimizer(BOX, 2, outputs=["heat"], **options)
    designs = step(
        recording, lambda x: dict(zip(["f0", "f1", "heat"], [*mirrored(x), x[0]], strict=True)), 100
    )
    assert (designs == step(Optimizer(BOX, 2, **options), mirrored, 100)).all()


def test_enqueued_designs_come_first_and_in_order(strategy):
    optimizer = Optimizer({"size": (0, 1), "metal": Choice(["tin", "zinc"])}, 2, strategy=strategy)
    designs = [{"size": size, "metal": "zinc"} for size in (0.5, 0.25, 0.5)]
    for params in designs:
        optimizer.enqueue(params)
    trials = [optimizer.ask(), *optimizer.ask_many(4)]
    assert [trial.params for trial in trials[:3]] == designs
    assert [trial.id for trial in trials] == [0, 1, 2, 3, 4]
    optimizer.tell_many(trials, [[1, 1], [0, 0], [1, 1], [1, 1], [1, 1]])
    assert (optimizer.n_evaluated, optimizer.result().ids.tolist()) == (5, [1])


@adaptive_is_long
def test_ids_lead_to_their_trials_also_when_the_store_is_full(strategy, monkeypatch):
    monkeypatch.setattr(evaluation_store, "CAPACITY", 40)
    monkeypatch.setattr(archive, "CAPACITY", 100)
    optimizer = Optimizer(BOX, 2, strategy=strategy, budget=600, seed=1)
    optimizer.add([0, 0], [-1, 9])
    designs = np.vstack([step(optimizer, mirrored, 600), [0, 0]])
    result = optimizer.result(tolerance=0.02)
    assert (designs[result.ids] == result.x).all()
    assert len(optimizer.machine.evaluations) < 600


def test_the_design_that_was_run_is_the_one_that_counts(strategy):
    optimizer = lab(strategy=strategy)
    trial, before = optimizer.ask(), state(optimizer)
    for params, message in [
        ({"temp": 660}, "from 20 to 220"),
        ({"tmp": 66}, "'temp'"),
        ([66], "dict"),
    ]:
        with pytest.raises(InputError, match=message):
            optimizer.tell(trial, [1, 2], [0], params=params)
    assert state(optimizer) == before
    optimizer.tell(trial, [1, 2], [0], params={"temp": 66})
    assert optimizer.result().params == [{"temp": 66}]


@pytest.mark.parametrize("how", ["add", "enqueue"])
@pytest.mark.parametrize("hazes", [(0.99, 1.5, 1.4), (1.5, 1.4, 0.99), (0.1, 1.1, 1.1), (1, 1, 4)])
def test_a_lucky_measurement_does_not_hide_the_rest(strategy, how, hazes):
    optimizer = lab(strategy=strategy)
    optimizer.add([101], [6, 70], [0])
    for haze in hazes:
        if how == "add":
            optimizer.add([100], [5, 80], [haze])
        else:
            optimizer.enqueue([100])
            optimizer.tell(optimizer.ask(), [5, 80], [haze])
        optimizer.fail(optimizer.ask())
    assert optimizer.result().params == [{"temp": 101}]


def test_measurements_are_averaged_and_counted(strategy, tmp_path):
    optimizer = lab(strategy=strategy)
    for values in (
        {"gain": 80, "heat": 3},
        {"gain": np.nan},
        {"gain": 90},
        {"gain": 70, "heat": 5},
    ):
        optimizer.enqueue([100])
        optimizer.tell(optimizer.ask(), {"cost": 0.1, "haze": 0.3} | values)
    optimizer.result().to_csv(tmp_path / "best.csv")
    assert (tmp_path / "best.csv").read_text().split() == [
        "niche,temp,cost,gain,haze,heat,noise,id,measurements",
        "0,100.0,0.1,80.0,0.3,4.0,,0,3",
    ]


@pytest.mark.long
def test_the_search_stops_believing_a_measurement_that_retests_refute():
    optimizer = Optimizer(BOX, 2, budget=600, seed=1)
    optimizer.add([0, 2], [-5, -5])
    step(optimizer, mirrored, 100)
    for _ in range(2):
        optimizer.add([0, 2], mirrored(np.array([0, 2])) + 10)
    assert np.median(np.abs(sweep(optimizer, mirrored).result().x[:, 1])) < 0.05
    assert optimizer.machine.learner.strategy.kept()["values"].min() >= 0


@pytest.mark.parametrize("unknown", [0, 1])
@adaptive_is_long
def test_a_skipped_simulation_guides_the_search(strategy, unknown):
    """With `unknown`, a second constraint comes from the simulation, and is skipped with it."""

    excesses = []

    def evaluate(x):
        excesses.append(excess := x.sum() - 0.6)
        simulated = [-x[0], -x[1], -1] if excess <= 0 else [np.nan] * 3
        return simulated[:2], [excess, *simulated[2 : 2 + unknown]]

    budget = {"adaptive": 600, "paper": 1500}[strategy]
    sizes = {"budget": budget, "population_size": 20 if strategy == "paper" else None}
    optimizer = Optimizer(
        [(0, 1)] * 5, 2, constraints=1 + unknown, strategy=strategy, seed=1, **sizes
    )
    result = run(optimizer, evaluate, progress=False)
    assert np.median(excesses[-100:]) < 0.6  # at random it is 1.9, and 1 in 1,500 is feasible
    assert optimizer.n_failed == np.sum(np.array(excesses) > 0)
    assert np.isfinite(result.f).all()
    if strategy == "adaptive":
        assert optimizer.n_failed < 0.75 * budget


def test_skipped_simulations_say_how_close_they_came():
    optimizer = lab()
    optimizer.tell(optimizer.ask(), [None, None], [3])
    assert "misses haze by 2" in optimizer.result().message


@pytest.mark.parametrize("answer", [{"haze": 3}, (None, [3]), ([None, None], 3), [np.nan, 1, 3]])
@pytest.mark.long
def test_the_ways_in_which_a_function_can_skip_its_simulation(answer):
    optimizer = lab(budget=30)
    assert "misses haze by 2" in run(optimizer, lambda _: answer, progress=False).message
    assert optimizer.n_failed == 30
