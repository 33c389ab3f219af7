"""Niches rest on what lies between designs, and alternatives on how designs differ."""

from itertools import combinations, product

import numpy as np
import pytest

from asktell_mm import Choice, Optimizer
from benchmarks.quality.niches import solve
from benchmarks.quality.problems.niches import hemispheres, known, n_touched, trade_off
from tests.analysis.surveys import columns, front, shares, surveyed
from tests.support import long_cases, state

CUBE = [(0, 1)] * 3
seeds = pytest.mark.parametrize("seed", [1, *long_cases(2, 3)])


def ridge(x):
    return front(x[:, 0], 4 * (x[:, 1] - x[:, 2]) ** 2)


def ends_of_ridge(seed):
    along, across = shares(seed)
    across = 0.3 * across + 0.7 * (np.arange(len(across)) % 2)
    return columns(along, across, across)


def in_band(x):
    return np.abs(x[:, 1] + x[:, 2] - 1) < 0.38


BETWEEN = {
    "nothing": (1, ridge, {}),
    "worse": (2, lambda x: ridge(x) + np.exp(-25 * (x[:, 1:2] + x[:, 2:] - 1) ** 2) / 2, {}),
    "infeasible": (
        2,
        lambda x: np.column_stack([ridge(x), 0.15 - (x[:, 1] + x[:, 2] - 1) ** 2]),
        {"constraints": 1},
    ),
    "failing": (2, lambda x: np.where(in_band(x)[:, None], np.nan, ridge(x)), {}),
    "forbidden": (2, ridge, {"rules": ["abs(x1 + x2 - 1) >= 0.38"]}),
}


@seeds
@pytest.mark.parametrize("between", BETWEEN)
def test_the_same_gap_splits_a_set_only_if_something_lies_in_it(between, seed):
    n_niches, evaluate, options = BETWEEN[between]
    result = surveyed(CUBE, evaluate, ends_of_ridge(seed), seed, **options).result()
    assert result.n_niches == n_niches
    if n_niches == 2:
        assert len({*zip(result.niche, result.x[:, 1] > 0.5, strict=True)}) == 2


@seeds
def test_poor_designs_that_tie_in_one_objective_bridge_no_hill(seed):
    """On the edge of either sheet one objective is 0, however high the design lies."""
    optimizer, steps = Optimizer(CUBE, 3), np.linspace(0, 1, 9)
    sheets = list(product(steps, steps, [0.25, 0.75]))
    edge = columns(0.4, 1, np.linspace(0.1, 0.9, 9))
    x = np.vstack([sheets, edge, np.random.default_rng(seed).random((100, 3))])
    for design, values in zip(x, hemispheres(x), strict=True):
        optimizer.add(design, values)
    assert optimizer.result().n_niches == 2


@seeds
def test_a_wide_gap_that_no_evaluation_has_seen_leaves_a_doubt(seed):
    def unseen(x):
        return np.abs(x[:, 1] + x[:, 2] - 1) < 0.7

    along, level = shares(seed, 120)
    level = 0.15 * level + 0.85 * (np.arange(120) % 2)
    x = np.vstack([columns(along, level, level), np.random.default_rng(seed).random((400, 3))])
    assert surveyed(CUBE, ridge, x[~unseen(x)], seed, n_others=0).result().front.is_unsure


@seeds
def test_random_failures_split_nothing(seed):
    def flaky(x):
        fails = np.random.default_rng(seed).random((len(x), 1)) < 0.25
        return np.where(fails, np.nan, ridge(x))

    assert surveyed(CUBE, flaky, ends_of_ridge(seed), seed).result().n_niches == 1


@seeds
def test_a_set_that_curves_round_a_constraint_or_a_rule_is_one_niche(seed):
    def evaluate(x):
        radii = np.hypot(x[:, 1], x[:, 2])
        return np.column_stack([front(x[:, 0], radii), 0.7 - radii])

    along, angle = shares(seed)
    best = columns(along, 0.701 * np.cos(angle * np.pi / 2), 0.701 * np.sin(angle * np.pi / 2))
    assert surveyed(CUBE, evaluate, best, seed, constraints=1).result().n_niches == 1
    ruled = surveyed(CUBE, lambda x: evaluate(x)[:, :2], best, seed, rules=["x1^2 + x2^2 >= 0.49"])
    assert ruled.result().n_niches == 1


def wave(along):
    return 0.5 + 0.3 * np.sin(10 * along)


def winding(x):
    return front(x[:, 0], 10 * (x[:, 1] - wave(x[:, 0])) ** 2)


@seeds
def test_a_winding_set_with_a_gap_in_its_sample_is_one_niche_without_alternatives(seed):
    along = np.linspace(0, 1, 100)
    along = along[np.abs(along - 0.47) > 0.1]  # the chord over this trough crosses a hill
    result = surveyed(CUBE[:2], winding, columns(along, wave(along)), seed, 40).result()
    assert result.n_niches == 1
    assert not any(len(result.alternatives(i)) for i in range(len(result)))


@seeds
@pytest.mark.parametrize("signs", [[1], [1, -1]])
def test_idle_variables_make_neither_niches_nor_alternatives(signs, seed):
    def evaluate(x):
        return 4 * (np.abs(x[:, :1]) - [0.3, 0.8]) ** 2 + 4 * x[:, 1:2] ** 2

    rng = np.random.default_rng(seed)
    sizes = np.linspace(0.3, 0.8, 60) * np.resize(signs, 60)
    best = np.column_stack([sizes, 0 * sizes, rng.choice([-1.0, 1.0], (60, 2))])
    variables = [(-(len(signs) > 1), 1), *[(-1, 1)] * 3]
    result = surveyed(variables, evaluate, best, seed).result()
    assert result.n_niches == len(signs)
    assert result.front.idle.tolist() == [False, False, True, True]
    assert max(len(result.alternatives(i)) for i in range(len(result))) == len(signs) - 1


@seeds
@pytest.mark.parametrize(("shift", "n_niches"), [(0, 1), (0.5, 2)])
def test_choices_are_separate_only_if_switching_needs_a_way_through_worse(shift, n_niches, seed):
    def evaluate(x):
        return front(x[:, 1], 3 * (x[:, 2] - 0.2 - shift * x[:, 0]) ** 2 + (x[:, 0] == 2))

    metal = np.arange(60) % 2
    best = columns(metal, np.linspace(0, 1, 60), 0.2 + shift * metal)
    variables = [Choice(["tin", "zinc", "lead"]), (0, 1), (0, 1)]
    result = surveyed(variables, evaluate, best, seed).result()
    assert result.n_niches == n_niches
    assert sorted(result.x[[20, *result.alternatives(20)], 0]) == [0, 1]


@seeds
def test_alternatives_along_a_ridge_match_and_differ_from_each_other(seed):
    along, across = shares(seed, 200)
    result = surveyed(CUBE, ridge, columns(along, across, across), seed).result()
    assert result.n_niches == 1
    for row in range(20, len(result) - 20, 10):
        rows = [row, *result.alternatives(row, within=0.05)]
        gaps = np.abs((result.f[rows] - result.f[row]) / np.ptp(result.f, axis=0)).max(axis=1)
        assert 2 <= len(rows) <= 6
        assert gaps.tolist() == sorted(gaps)
        assert gaps[-1] <= 0.05
        assert min(np.abs(a - b).max() for a, b in combinations(result.x[rows], 2)) > 0.2


def test_a_tolerance_adds_different_designs_of_the_same_niche():
    def sloping(x):
        return ridge(x) + 0.01 * x[:, 1:2]

    along, across = np.tile(np.linspace(0, 1, 30), 6), np.linspace(0, 1, 6).repeat(30)
    optimizer = surveyed(CUBE, sloping, columns(along, across, across), n_others=30)
    strict, loose = optimizer.result(), optimizer.result(tolerance=0.02)
    assert not strict.behind.any()
    assert loose.n_niches == 1
    assert loose.behind.any()
    assert f"with {loose.behind.sum()} just behind the front" in loose.message
    assert loose.x[loose.behind, 1].min() > 0.2


def test_a_tolerance_adds_no_design_far_beyond_an_end_of_the_front():
    def evaluate(x):
        return np.column_stack([x[:, 0], 1 - x[:, 0] + 5 * x[:, 1]])

    best = [*columns(np.linspace(0, 1, 30), 0), (0.001, 0.9)]
    result = surveyed(CUBE[:2], evaluate, best).result(tolerance=0.02)
    assert result.f.max() < 1.02


def test_thin_evidence_is_said_to_be_thin():
    best = ends_of_ridge(1)
    best[:, 1:] = 0.9 * (best[:, 1:] > 0.5)
    bare = surveyed(CUBE, ridge, best, n_others=0).result()
    assert bare.message.endswith("2 niches; too little evidence to be sure of the niches")
    _, evaluate, _ = BETWEEN["worse"]
    assert surveyed(CUBE, evaluate, best, n_others=256).result().message.endswith("2 niches")


def test_a_result_changes_nothing_and_is_the_same_each_time():
    optimizer = surveyed(CUBE, BETWEEN["worse"][1], ends_of_ridge(1))
    before, first = state(optimizer), optimizer.result(tolerance=0.02)
    assert state(optimizer) == before
    assert optimizer.result(tolerance=0.02).niche.tolist() == first.niche.tolist()


@pytest.mark.long
def test_most_short_searches_get_the_count_right():
    names = ["Two-bar truss", "A dome", "Idle variables, 2 sets", "2 parallel sheets"]
    names += ["2 winding sets", "2 materials", "A failing band", "SYM-PART"]
    results = {name: solve(known(name), "adaptive", 300, seed=1).result() for name in names}
    wrong = [name for name, r in results.items() if r.n_niches != n_touched(known(name), r.x)]
    assert len(wrong) <= 2  # each is right in well over 9 of 10 runs


def two_valleys(x):
    return front(x[:, 0], 10 * (np.abs(x[:, 1] - 0.5) - 0.3) ** 2)


@seeds
def test_a_hill_in_one_of_many_variables_is_not_taken_for_noise(seed):
    designs = np.random.default_rng(seed).random((600, 12))
    result = surveyed([(0, 1)] * 12, two_valleys, designs, n_others=0).result()
    assert result.n_niches == 2
    assert not result.front.idle[:2].any()


@seeds
@pytest.mark.parametrize("tolerance", [0.2, 1])
def test_a_large_tolerance_invents_no_niche(tolerance, seed):
    def bowl(x):
        return front(x[:, 0], 4 * np.square(x[:, 1:] - 0.5).sum(axis=1))

    optimizer = surveyed(CUBE, bowl, [(0.5, 0.5, 0.5)], seed, 300)
    assert optimizer.result(tolerance=tolerance).n_niches == 1


@seeds
@pytest.mark.parametrize("size", [2, 10])
def test_thinning_with_a_tolerance_keeps_the_best_of_each_objective(size, seed):
    optimizer = surveyed(CUBE, two_valleys, [(0.5, 0.5, 0.5)], seed, 300)
    whole, thinned = optimizer.result(tolerance=0.1), optimizer.result(size, tolerance=0.1)
    assert thinned.f.min(axis=0).tolist() == whole.f.min(axis=0).tolist()


@seeds
@pytest.mark.parametrize(("rules", "n_niches"), [([], 1), (["abs(x1 - 0.5) >= 0.015"], 2)])
def test_a_thin_wall_of_a_rule_splits_a_set_and_chance_does_not(rules, n_niches, seed):
    designs = np.random.default_rng(seed).random((400, 2))
    optimizer = surveyed(CUBE[:2], lambda x: front(x[:, 0], 0), designs, n_others=0, rules=rules)
    assert optimizer.result().n_niches == n_niches


@pytest.mark.parametrize("seed", [1, 2])
def test_a_variable_that_only_another_niche_heeds_makes_no_alternative(seed):
    def costs(x):
        along, side, oil = x.T
        height = 8 * (np.abs(side - 0.5) - 0.3) ** 2 + (oil - 0.7) ** 2 * side.clip(0.2, 0.8)
        return trade_off(along, height - 0.2 * (oil - 0.7) ** 2)

    rng, optimizer = np.random.default_rng(seed), Optimizer([(0, 1)] * 3, 2)
    x = rng.random((240, 3))
    x[:60, 1], x[60:120, 1:] = 0.2, (0.8, 0.7)
    for design, values in zip(x, costs(x), strict=True):
        optimizer.add(design, values)
    result = optimizer.result()
    assert result.n_niches == 2
    for row in np.flatnonzero(result.x[:, 1] == 0.2):
        assert (result.x[result.alternatives(row), 1] > 0.5).all()
