import copy
import pickle

import numpy as np
import pytest

from asktell_mm import Choice, Integer, Optimizer, Real
from tests.support import (
    BOX,
    MIXED,
    adaptive_is_long,
    long_cases,
    mirrored,
    mixed,
    state,
    step,
    sweep,
)


def test_counts_and_budget(strategy):
    optimizer = Optimizer(BOX, 2, strategy=strategy, budget=3, seed=0)
    a, b, c, d = optimizer.ask_many(4)
    optimizer.add([0, 0], [1, 4])
    optimizer.tell(c.id, [1, 2])
    optimizer.fail(a, "node lost")
    assert (optimizer.pending, optimizer.n_evaluated, optimizer.n_failed) == ((b, d), 2, 1)
    assert not optimizer.done
    optimizer.tell(d, [np.nan, 0])
    assert optimizer.done
    assert optimizer.n_failed == 2
    assert optimizer.ask().id == 4
    optimizer.budget = 10
    assert not optimizer.done
    assert len(optimizer.ask_many()) == 5


@pytest.mark.parametrize("scalarizer", ["tchebycheff", *long_cases("pbi")])
@pytest.mark.parametrize("constraints", [1, *long_cases(0)])
@adaptive_is_long
def test_tell_many_equals_the_same_tells(strategy, scalarizer, constraints):
    options = {"strategy": strategy, "scalarizer": scalarizer, "constraints": constraints}
    together, singly = (Optimizer(BOX, 2, population_size=40, seed=1, **options) for _ in "ab")
    rng = np.random.default_rng(0)
    for n in [7, 100, 1, 35, 10, 250, 60]:
        together.ask_many(n), singly.ask_many(n)
        trials = [together.pending[i] for i in rng.permutation(len(together.pending))[:n:2]]
        x = np.array([trial.x for trial in trials])
        f, g = mirrored(x), x[:, :constraints] - 1
        f[rng.random(len(f)) < 0.1] = np.nan
        together.tell_many(trials, f, g)
        for row in zip(trials, f, g, strict=True):
            singly.tell(*row)
        assert state(together) == state(singly)


@adaptive_is_long
def test_a_copy_goes_on_alike_and_apart(strategy):
    original = Optimizer(MIXED, 2, strategy=strategy, budget=400, seed=1)
    step(original, mixed, 150)
    out = original.ask()
    before, designs = state(original), []
    for duplicate in copy.deepcopy, lambda o: pickle.loads(pickle.dumps(o)):
        twin = duplicate(original)
        twin.tell(duplicate(out), [1, 1])
        designs.append(step(twin, mixed, 100))
        assert state(original) == before
    original.tell(out, [1, 1])
    np.testing.assert_array_equal([step(original, mixed, 100)] * 2, designs)


@adaptive_is_long
def test_failures_do_not_poison_the_search(strategy):
    budget = {"adaptive": 300, "paper": 5000}[strategy]  # the paper's gives 0.02 to 0.05
    optimizer = Optimizer(BOX, 2, strategy=strategy, budget=budget, seed=1)
    while not optimizer.done:
        trial = optimizer.ask()
        bad = [np.nan, np.inf, -np.inf, None][trial.id % 4]
        optimizer.tell(trial, [bad, -1e9] if trial.id % 5 == 0 else mirrored(trial.x))
    result = optimizer.result()
    assert optimizer.n_failed == budget / 5
    assert np.median(np.abs(result.x[:, 1])) < 0.1


@pytest.mark.long
def test_it_finds_the_small_region_that_does_not_fail(strategy):
    def mostly_failing(x):
        return np.where((x[:, :1] > 0.8) & (np.abs(x[:, 1:]) < 0.5), mirrored(x), np.nan)

    budget = {"adaptive": 500, "paper": 1500}[strategy]
    optimizer = sweep(Optimizer(BOX, 2, strategy=strategy, budget=budget, seed=1), mostly_failing)
    assert optimizer.n_failed < budget / 2
    assert len(optimizer.result()) > 10


def test_asking_far_ahead_gives_fresh_designs(strategy):
    optimizer = Optimizer(BOX, 2, strategy=strategy, budget=100, seed=1)
    trials = optimizer.ask_many(2000)
    assert len(np.unique(trials.x, axis=0)) == 2000
    optimizer.tell_many(trials.ids[::-1], mirrored(trials.x[::-1]))
    assert optimizer.pending == ()
    assert len(optimizer.result()) > 3


@pytest.mark.parametrize("n_objectives", [3, *long_cases(2, 5, 8, 15)])
@pytest.mark.parametrize(("size", "mu"), [(None, None), (15, None), (61, 1), (200, 7)])
@adaptive_is_long
def test_any_objectives_and_sizes(strategy, n_objectives, size, mu):
    targets = np.random.default_rng(0).random((n_objectives, 2))
    sizes = {"population_size": size, "subpopulation_size": mu}
    optimizer = Optimizer(BOX, n_objectives, strategy=strategy, budget=500, seed=1, **sizes)
    result = sweep(optimizer, lambda x: np.linalg.norm(x[:, None] - targets, axis=2)).result()
    assert optimizer.n_evaluated == 500
    assert np.median(np.abs(result.x - 0.5)) < 0.6


@adaptive_is_long
def test_values_are_plain_and_exactly_within_bounds(strategy):
    variables = MIXED | {"narrow": Real(0.1, 0.1 + 1e-16, log=True), "edge": Real(0.3, 0.7, True)}
    optimizer = Optimizer(variables, 2, strategy=strategy, budget=600, seed=1)
    while not optimizer.done:
        trial = optimizer.ask()
        p = trial.params
        assert 1e-3 <= p["ohms"] <= 1e5
        assert 0.3 <= p["edge"] <= 0.7
        assert 0.1 <= p["narrow"] <= 0.1 + 1e-16
        assert p["fixed"] == 0.1
        assert [type(p[name]) for name in ("ohms", "stages", "turns")] == [float, int, int]
        assert p["stages"] in range(1, 5)
        assert p["turns"] in range(1, 1001)
        assert p["material"] == ["steel", "brass", None][int(trial.x[4])]
        optimizer.tell(trial, [np.log(p["ohms"] * p["edge"]), -np.log(p["ohms"] * p["edge"])])


@adaptive_is_long
def test_mixed_variables_are_optimized(strategy):
    budget = 4000 if strategy == "paper" else 400
    result = sweep(Optimizer(MIXED, 2, strategy=strategy, budget=budget, seed=1), mixed).result()
    best = result.params[result.f.sum(axis=1).argmin()]
    assert (best["stages"], best["turns"], best["material"]) == (3, 1, "brass")
    assert best["ohms"] == pytest.approx(1, rel=0.3)


def test_log_variables_cover_decades_evenly(strategy):
    optimizer = Optimizer({"r": Real(1, 1e6, log=True)}, 2, strategy=strategy, seed=1)
    assert np.mean(optimizer.ask_many(300).x < 1e3) == pytest.approx(0.5, abs=0.1)


@adaptive_is_long
def test_a_discrete_space_is_used_up_before_any_repeat(strategy):
    variables = {"a": Integer(-3, 3), "b": Integer(1, 9, log=True), "c": Choice(list("wxyz"))}
    optimizer = Optimizer(variables, 2, strategy=strategy, budget=300, seed=1)
    optimizer.add({"a": 0, "b": 1, "c": "w"}, [1, 1])
    designs = step(optimizer, mirrored, 300)
    assert len({(0, 1, 0), *map(tuple, designs[:251])}) == 7 * 9 * 4


@pytest.mark.long
def test_a_large_discrete_space_has_no_repeats(strategy):
    optimizer = Optimizer([Integer(-10, 10)] * 8, 2, strategy=strategy, budget=1000, seed=1)
    assert len(np.unique(step(optimizer, mirrored, 1000), axis=0)) == 1000


@adaptive_is_long
def test_max_is_min_of_the_negative(strategy):
    options = {"strategy": strategy, "budget": 300, "seed": 1}
    low = sweep(Optimizer(BOX, 2, **options), mirrored).result()
    high = Optimizer(BOX, {"a": "min", "b": "max"}, **options)
    high = sweep(high, lambda x: mirrored(x) * [1, -1]).result()
    np.testing.assert_array_equal(high.f, low.f * [1, -1])


@pytest.mark.long
def test_constraints_lead_to_a_small_feasible_region(strategy):
    limits = {"height": (0.5, 0.6), "side": (0, None)}
    budget = {"adaptive": 200, "paper": 10_000}[strategy]  # the paper's gives 0.50 to 0.51
    optimizer = Optimizer(BOX, 2, constraints=limits, strategy=strategy, budget=budget, seed=1)
    while not optimizer.done:
        trials = optimizer.ask_many()
        optimizer.tell_many(trials, mirrored(trials.x), trials.x[:, ::-1])
    result = optimizer.result()
    assert len(result) > 5
    np.testing.assert_array_equal(result.g, result.x[:, ::-1])
    assert (result.x >= [0, 0.5]).all()
    assert np.median(result.x[:, 1]) < 0.54


@pytest.mark.parametrize(
    "told",
    [
        ([[1, 2], [3, 0]], [-1, -2]),
        ([{"b": 2, "a": 1}, {"a": 3, "b": 0}], [{"c": -1}, {"c": -2}]),
        ([{"c": -1, "b": 2, "a": 1}, {"a": 3, "b": 0, "c": -2}],),
        ({"b": [2, 0], "a": [1, 3], "c": [-1, -2]},),
    ],
)
def test_values_by_position_or_name(told):
    optimizer = Optimizer(BOX, ["a", "b"], constraints=["c"])
    optimizer.tell_many(optimizer.ask_many(2), *told)
    result = optimizer.result()
    assert sorted(np.hstack([result.f, result.g]).tolist()) == [[1, 2, -1], [3, 0, -2]]


def test_a_failure_needs_no_constraint_values():
    optimizer = Optimizer(BOX, 2, constraints=1)
    optimizer.tell(optimizer.ask(), [np.nan, np.nan])
    optimizer.tell(optimizer.ask(), [1, 2], [np.nan])
    optimizer.tell(optimizer.ask(), {"f0": None, "f1": 1})
    assert optimizer.n_failed == 3


def test_a_batch_loop_that_cannot_end_says_why():
    optimizer = Optimizer(BOX, 2, budget=5)
    trials = optimizer.ask_many()
    told = trials[trials.ids != 2]
    optimizer.tell_many(told, mirrored(told.x))
    with pytest.warns(UserWarning, match="`pending`"):
        optimizer.tell_many(optimizer.ask_many(), [])
    optimizer.tell_many(optimizer.pending, mirrored(optimizer.pending.x))
    assert optimizer.done


@pytest.mark.parametrize("scalarizer", ["tchebycheff", *long_cases("pbi")])
@pytest.mark.parametrize("scale", [0, 1e-320, 1.7e308])
@adaptive_is_long
def test_extreme_values_do_not_overflow(strategy, scalarizer, scale):
    options = {"strategy": strategy, "scalarizer": scalarizer, "budget": 200, "seed": 1}
    optimizer = Optimizer([(-1e100, 1e100)] * 2, 2, constraints=2, **options)
    rng = np.random.default_rng(0)
    while not optimizer.done:
        optimizer.tell(optimizer.ask(), *rng.uniform(-1, 1, (2, 2)) * scale)
    assert np.isfinite(optimizer.ask().x).all()
    assert len(optimizer.result(5, tolerance=0.1))


@pytest.mark.parametrize("order", [np.copy, np.flipud, np.random.default_rng(0).permutation])
def test_a_warm_start_in_any_order_is_kept_and_bred_from(strategy, order):
    optimizer = Optimizer(BOX, 2, strategy=strategy, budget=1000, seed=1)
    n = 300 if strategy == "paper" else 24  # the default leaves a set that is full
    known = np.column_stack([np.linspace(1, 2, n), np.zeros(n)])
    for x in order(known):
        optimizer.add(x, mirrored(x))
    assert optimizer.n_evaluated == 0
    assert np.histogram(optimizer.result().x[:, 0], 4, (1, 2))[0].min() >= 4
    assert np.median(np.abs(optimizer.ask_many().x[:, 1])) < 0.5


def test_the_callers_arrays_are_neither_changed_nor_kept(strategy):
    bounds, x, f = np.array(BOX, dtype=float), np.array([1.0, 0.0]), np.array([[0.0, 1.0]])
    optimizer = Optimizer(bounds, {"a": "max", "b": "min"}, strategy=strategy, seed=1)
    trials = optimizer.ask_many(2)
    optimizer.tell_many(trials[:1], f)
    optimizer.add(x, f[0])
    assert (x.tolist(), f.tolist()) == ([1, 0], [[0, 1]])
    before = state(optimizer)
    bounds[:], x[:], f[:] = 9, 9, 9
    assert state(optimizer) == before
    for array in (trials.x, trials[0].x, optimizer.ask().x, optimizer.result().x):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
