"""One objective: how it is told, and the paper's strategy as one sub-population."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from asktell_mm import InputError, Optimizer
from tests.support import BOX, state, step, sweep

HIMMELBLAU = np.array([(3, 2), (-2.805, 3.131), (-3.779, -3.283), (3.584, -1.848)])


def himmelblau(x):
    return (x[..., 0] ** 2 + x[..., 1] - 11) ** 2 + (x[..., 0] + x[..., 1] ** 2 - 7) ** 2


def paper(variables=BOX, objectives=1, **options):
    return Optimizer(variables, objectives, **{"strategy": "paper", "seed": 1} | options)


@pytest.mark.parametrize(
    ("objectives", "best"), [(1, 2), (["cost"], 2), ({"cost": "min"}, 2), ({"cost": "max"}, 5)]
)
def test_the_best_value_comes_first_in_a_table_of_one_column(objectives, best, strategy):
    optimizer = Optimizer(BOX, objectives, strategy=strategy)
    assert optimizer.result().f.shape == (0, 1)
    optimizer.tell_many(optimizer.ask_many(3), [3, 5, 2])
    assert optimizer.result().f[:1].tolist() == [[best]]


@pytest.mark.parametrize(
    "number", [2, 2.0, np.float32(2), np.int64(2), np.array(2.0), np.array([[2.0]]), Decimal(2)]
)
def test_a_bare_number_is_a_result(number):
    plain, limited = paper(), paper(constraints=1)
    plain.tell(plain.ask(), number)
    limited.add([0, 0], number, -1)
    assert plain.result().f.tolist() == limited.result().f.tolist() == [[2]]
    assert limited.result().g.tolist() == [[-1]]


def test_a_bare_number_needs_its_constraints_unless_it_is_a_failure():
    optimizer = paper(objectives=["cost"], constraints=2)
    trial = optimizer.ask()
    with pytest.raises(InputError, match="no value for constraint 'g0', 'g1'"):
        optimizer.tell(trial, 2.0)
    with pytest.raises(InputError, match=r"expected 1 objective value \('cost'\)"):
        optimizer.tell(trial, [2.0, 0, 0])
    optimizer.tell(trial, math.nan)
    assert optimizer.failures[0].startswith("cost is nan")


@pytest.mark.parametrize(
    "form",
    [
        list,
        np.array,
        pd.Series,
        lambda column: np.array(column)[:, None],
        lambda column: list(map(np.array, column)),
        lambda column: pd.DataFrame({"cost": column}),
    ],
)
def test_a_batch_takes_a_flat_list_or_a_column(form):
    together, singly = (paper(objectives=["cost"], constraints=1) for _ in range(2))
    costs, loads = [3.0, math.nan, 1.0], [0, -1, 2]
    together.tell_many(together.ask_many(3), form(costs), loads)
    for trial, cost, load in zip(singly.ask_many(3), costs, loads, strict=True):
        singly.tell(trial, cost, load)
    assert state(together) == state(singly)


def test_a_resumed_run_equals_an_unbroken_one(strategy, tmp_path):
    unbroken = Optimizer(BOX, 1, strategy=strategy, budget=40, seed=1)
    step(unbroken, himmelblau, 23)
    out = unbroken.ask_many(2)
    unbroken.save(tmp_path / "run.ckpt")
    resumed = Optimizer.load(tmp_path / "run.ckpt")
    for optimizer in unbroken, resumed:
        optimizer.tell_many(out, himmelblau(out.x))
        step(optimizer, himmelblau, 15)
    assert state(resumed) == state(unbroken)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("scalarizer", "units"), [("tchebycheff", [1, 1]), ("pbi", [1e-3, 1e4])])
def test_the_papers_strategy_keeps_all_four_optima_in_any_units(scalarizer, units, seed):
    bounds = [(-6 * unit, 6 * unit) for unit in units]
    optimizer = paper(bounds, budget=3000, scalarizer=scalarizer, seed=seed)
    kept = sweep(optimizer, lambda x: himmelblau(x / units)).machine.learner.best_designs() / units
    nearest = np.linalg.norm(kept[:, None] - HIMMELBLAU, axis=2).argmin(axis=0)
    assert len(set(nearest)) == 4
    assert himmelblau(kept[nearest]).max() < 2  # a typical design has 200


def test_the_papers_strategy_converges_onto_a_constraint():
    def largest_volume(seed):
        optimizer = paper([(0, 3)] * 5, {"volume": "max"}, constraints=1, budget=2000, seed=seed)
        while not optimizer.done:
            trials = optimizer.ask_many()
            optimizer.tell_many(trials, trials.x.prod(axis=1), trials.x.sum(axis=1) - 5)
        return optimizer.result().f[0, 0]

    assert 0.85 < np.median([*map(largest_volume, range(3))]) <= 1


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"budget": 100}, 10),
        ({"budget": 2000}, 20),
        ({}, 40),
        ({"population_size": 1}, 1),
        ({"population_size": 5000}, 100),
        ({"population_size": 30, "subpopulation_size": 6}, 6),
    ],
)
def test_a_batch_of_the_papers_strategy_has_a_trial_for_each_member(options, size):
    optimizer = paper(**options)
    for _ in range(3):
        trials = optimizer.ask_many()
        optimizer.tell_many(trials, himmelblau(trials.x))
        assert len(trials) == len(optimizer.machine.learner.best_designs()) == size


@pytest.mark.parametrize("least", [1e-300, 1e-17])
def test_a_violation_that_rounds_to_none_divides_nothing_by_zero(least):
    optimizer = Optimizer([(0, 1)] * 2, 1, constraints=1, budget=16, seed=1)
    while not optimizer.done:
        trial = optimizer.ask()
        optimizer.tell(trial, trial.x.sum(), [max(least, trial.x[0] - 0.3)])
    assert not len(optimizer.result())
