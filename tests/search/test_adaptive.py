import numpy as np
import pytest

from asktell_mm import Optimizer
from asktell_mm.search.adaptive import archive, schedule
from asktell_mm.testbed import igdx, sym_part
from tests.support import BOX, mirrored, solve, step, sweep

MIRRORED_SETS = np.array([[side * x, 0] for side in (-1, 1) for x in np.linspace(1, 2, 100)])


@pytest.mark.long
def test_it_is_the_default_and_far_ahead_of_the_paper_on_a_small_budget():
    problem = sym_part()
    default, paper = (solve(problem, budget=1000, seed=1, **o) for o in ({}, {"strategy": "paper"}))
    ours, theirs = (igdx(o.result(100).x, problem.pareto_set()) for o in (default, paper))
    assert len(np.unique((default.result().x / 10).round() + 0.0, axis=0)) == 9
    assert ours < theirs / 5


@pytest.mark.long
def test_units_do_not_change_a_single_trial():
    # Powers of two, so that rounding is the same too.
    units, factors = np.array([2.0**-20, 2.0**20]), np.array([2.0**30, 2.0**-30])
    plain = step(Optimizer(BOX, 2, budget=300, seed=1), mirrored, 300)
    rescaled = Optimizer(np.array(BOX) * units[:, None], 2, budget=300, seed=1)
    assert (step(rescaled, lambda x: mirrored(x / units) * factors, 300) / units == plain).all()


@pytest.mark.long
@pytest.mark.parametrize("penalty", [1e30, np.nan])
def test_a_dead_region_does_not_wreck_the_search(penalty):
    def evaluate(x):
        return np.where(x[:, 1:] > 0.2, penalty, mirrored(x) + np.array([1e6, -1e6]))

    optimizer = sweep(Optimizer(BOX, 2, budget=400, seed=1), evaluate)
    assert igdx(optimizer.result().x, MIRRORED_SETS) < 0.05


@pytest.mark.parametrize("first_budget", [20, None])
@pytest.mark.long
def test_no_budget_or_a_raised_one(first_budget):
    optimizer = Optimizer(BOX, 2, budget=first_budget, seed=1)
    step(optimizer, mirrored, 20)
    optimizer.budget = 400
    assert igdx(sweep(optimizer, mirrored).result().x, MIRRORED_SETS) < 0.05


@pytest.mark.long
def test_the_archive_is_bounded_and_keeps_every_set(monkeypatch):
    monkeypatch.setattr(archive, "CAPACITY", 60)
    optimizer = sweep(Optimizer(BOX, 2, budget=400, seed=1), mirrored)
    assert len(optimizer.machine.learner.strategy.archive) <= 60
    assert igdx(optimizer.result().x, MIRRORED_SETS) < 0.05


@pytest.mark.long
def test_a_set_with_a_small_steep_basin_is_found_and_reaches_the_front():
    easy, hard = np.full(4, -0.3), np.full(4, 0.6)

    def evaluate(x):
        misses = [((x[:, 1:] - centre) ** 2).sum(axis=1) for centre in (easy, hard)]
        height = np.minimum(misses[0], 9 * misses[1])
        return np.column_stack([x[:, 0] + height, height - x[:, 0]])

    result = sweep(Optimizer([(-1, 1)] * 5, 2, budget=1500, seed=1), evaluate).result()
    assert np.sum(result.x[:, 1] > 0.3) >= 5


@pytest.mark.long
def test_tolerance_returns_a_set_that_is_slightly_worse():
    def evaluate(x):
        return mirrored(x) + 0.012 * (x[:, :1] < 0)

    optimizer = sweep(Optimizer(BOX, 2, budget=500, seed=1), evaluate)
    strict, generous = (np.mean(optimizer.result(60, t).x[:, 0] < 0) for t in (0, 0.02))
    assert strict < 0.1 < 0.35 < generous


@pytest.mark.parametrize(("population_size", "mu", "n_weights"), [(40, 4, 10), (40, 2, 20)])
def test_a_sweep_has_one_offspring_for_each_weight_vector(population_size, mu, n_weights):
    optimizer = Optimizer(BOX, 2, population_size=population_size, subpopulation_size=mu, seed=1)
    optimizer.tell_many(sample := optimizer.ask_many(), mirrored(sample.x))
    assert len(optimizer.ask_many()) == n_weights


@pytest.mark.long
def test_only_a_subpopulation_finishes_a_set_that_is_worse():
    def misses(x):
        return np.square(x[..., None, 1:] - [[-0.4, 0.5, -0.3], [0.5, -0.3, 0.4]]).sum(axis=-1)

    def evaluate(x):
        height = (misses(x) + np.array([0, 0.1])).min()
        return [height + x[0], height - x[0]]

    def n_on_worse(mu, seed):
        optimizer = Optimizer([(-1, 1)] * 4, 2, subpopulation_size=mu, seed=seed)
        return np.sum(misses(step(optimizer, evaluate, 150))[:, 1] < 0.01)

    alone, together = (sum(n_on_worse(mu, seed) for seed in range(4)) for mu in (1, 4))
    assert 2 * alone < together


def test_the_scalarizer_changes_the_search():
    first, second = (
        step(Optimizer(BOX, 2, scalarizer=name, seed=1), mirrored, 25)
        for name in ("tchebycheff", "pbi")
    )
    assert (first[:10] == second[:10]).all()
    assert (first != second).any()


@pytest.mark.parametrize("dimension", [2, 100])
def test_the_use_of_the_model_falls_without_a_step_as_the_budget_grows(dimension):
    budgets = np.geomspace(100, 100_000, 1000).astype(int)
    efforts = np.array([schedule.effort(b // 2, b, dimension) for b in budgets])
    assert (efforts[budgets <= 5000] == 1).all()
    assert ((efforts[1:] <= efforts[:-1]) & (efforts[1:] > 0.97 * efforts[:-1])).all()
    assert efforts[-1] < 0.01
