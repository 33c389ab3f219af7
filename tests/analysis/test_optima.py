"""The rows of a result with one objective."""

import numpy as np
import pytest

from asktell_mm import Choice, Integer, Optimizer
from asktell_mm.search import evaluation_store

SQUARE = [(-2, 2)] * 2
GRID = np.stack(np.meshgrid(*[np.linspace(-2, 2, 9)] * 2), axis=-1).reshape(-1, 2)
CIRCLE = np.column_stack([np.cos(angles := np.linspace(0, 2 * np.pi, 19)[1:]), np.sin(angles)])


def added(designs, evaluate, variables=SQUARE, objectives=1, **options):
    optimizer = Optimizer(variables, objectives, **options)
    for x in designs:
        value, *limits = np.atleast_1d(evaluate(*x))
        optimizer.add(x, value, limits or None)
    return optimizer


def tilted(x, y):
    return (x * x - 1) ** 2 + y * y + 0.01 * (x + 1)


def test_the_best_is_first_and_the_tolerance_admits_the_other_niche():
    optimizer = added(GRID, tilted)
    result = optimizer.result()
    assert result.x.tolist() == [[-1, 0], [1, 0]]
    assert result.f.tolist() == [[0], [0.02]]
    assert (result.niche.tolist(), result.behind.tolist()) == ([0, 1], [False, True])
    assert result.alternatives(0).tolist() == [1]
    share = 0.02 / np.median(np.unique(tilted(*GRID.T))[1:])
    assert [len(optimizer.result(tolerance=k * share)) for k in (0, 0.9, 1.1)] == [1, 1, 2]
    assert optimizer.result(size=1).x.tolist() == [[-1, 0]]


@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (1e6, 3e7), (-1, 0), (-5, -100)])
def test_neither_units_nor_direction_nor_order_change_the_rows(factor, offset):
    goal, designs = (
        {"f": "min" if factor > 0 else "max"},
        np.random.default_rng(0).permutation(GRID),
    )
    result = added(designs, lambda *x: offset + factor * tilted(*x), objectives=goal).result()
    assert result.x.tolist() == [[-1, 0], [1, 0]]


@pytest.mark.parametrize(("roots", "n_niches"), [((1,), 1), ((-1, 1), 2)])
def test_a_curved_valley_has_a_niche_for_each_optimum(roots, n_niches):
    floor = [(x, x * x + off) for x in np.linspace(-1.25, 1.25, 11) for off in (-0.125, 0, 0.125)]
    valley = lambda x, y: 100 * (y - x * x) ** 2 + np.prod(np.subtract(x, roots)) ** 2  # noqa: E731
    result = added([*GRID, *floor], valley).result()
    assert sorted(result.x[:, 0]) == list(roots)
    assert result.n_niches == n_niches


@pytest.mark.parametrize("power", [1, 2])
def test_a_ring_of_optima_is_one_niche_and_a_ridge(power):
    designs = np.vstack([GRID, CIRCLE, 0.9 * CIRCLE, 1.1 * CIRCLE]).round(12)
    result = added(designs, lambda x, y: abs(x * x + y * y - 1) ** power).result()
    assert len(result) == 1
    assert "ridge" in result.message


def test_two_ridges_side_by_side_are_two_niches():
    result = added(GRID, lambda x, y: (x * x - 1) ** 2).result()
    assert sorted(result.x[:, 0]) == [-1, 1]
    assert [len(ridge) for ridge in result.front.ridges] == [3, 3]


@pytest.mark.parametrize("wall", ["constraint", "failure", "rule"])
def test_a_wall_divides_niches(wall):
    designs, variables = GRID, {"x": (-2, 2), "y": (-2, 2)}
    if wall == "constraint":
        optimizer = added(GRID, lambda x, y: [x * x + y * y, 1 - x * x], constraints=1)
    elif wall == "failure":
        optimizer = added(GRID, lambda x, y: x * x + y * y if abs(x) >= 1 else np.nan)
    else:
        designs = GRID[np.abs(GRID[:, 0]) >= 1]
        optimizer = added(designs, lambda x, y: x * x + y * y, variables, rules=["x^2 >= 1"])
    assert sorted(optimizer.result().x.tolist()) == [[-1, 0], [1, 0]]


def test_needles_in_a_rough_field_are_not_smoothed_into_one_niche():
    rng = np.random.default_rng(0)
    optimizer = added(rng.uniform(-2, 2, (200, 2)), lambda *_: rng.uniform(0.7, 1.3))
    for x in (-1, 1):
        optimizer.add([x, 0], 0)
    assert optimizer.result().x.tolist() == [[-1, 0], [1, 0]]


def test_a_wall_counts_although_its_constraint_has_a_long_tail():
    designs = np.vstack([GRID, 3 * GRID, np.random.default_rng(0).uniform(-6, 6, (30, 2))])
    evaluate = lambda x, y: [x * x + y * y, 1 - (x * y) ** 2]  # noqa: E731
    result = added(designs, evaluate, [(-6, 6)] * 2, constraints=1).result()
    assert np.abs(result.x).tolist() == [[1, 1]] * 4


@pytest.mark.parametrize("rules", [[], ["a + b <= 30"]])
def test_the_steps_along_a_slanting_valley_are_one_niche(rules):
    designs = [(a, b) for b in range(9) for a in range(21) if abs(a - 2.3 * b) < 4 or a % 5 == 0]
    variables = {"a": Integer(0, 20), "b": Integer(0, 8)}
    valley = lambda a, b: (a - 2.3 * b) ** 2 + 0.02 * (b - 6) ** 2  # noqa: E731
    assert added(designs, valley, variables, rules=rules).result().x.tolist() == [[16, 7]]


def test_another_choice_is_another_niche_if_it_is_within_the_tolerance():
    variables, prices = [Choice(["steel", "aluminium", "gold"]), (-1, 1)], [0, 0.001, 1]
    designs = [[metal, x] for metal in range(3) for x in np.linspace(-1, 1, 9)]
    optimizer = added(designs, lambda metal, x: prices[metal] + x * x, variables)
    assert optimizer.result().x.tolist() == [[0, 0], [1, 0]]


def test_the_range_outlasts_a_full_store(monkeypatch):
    monkeypatch.setattr(evaluation_store, "CAPACITY", 60)
    optimizer, values = Optimizer(SQUARE, 1, strategy="paper", seed=1), []
    for _ in range(400):
        trial = optimizer.ask()
        values.append(tilted(*trial.x))
        optimizer.tell(trial, values[-1])
    result = optimizer.result()
    assert result.front.span[0] == pytest.approx(sorted(values[:10])[4] - result.f[0, 0])


def test_crowds_at_two_optima_do_not_hide_the_hill_between_them():
    optimizer, crowd = Optimizer(SQUARE, 1), np.random.default_rng(0).normal(0, 1e-6, (1000, 2))
    for design in np.vstack([0.9 * GRID + 0.1, crowd - np.eye(2)[0], crowd + np.eye(2)[0]]):
        optimizer.enqueue(design)
        optimizer.tell(optimizer.ask(), tilted(*design))
    assert optimizer.result().x[:, 0].round().tolist() == [-1, 1]
