"""Responses without a slope, freak values, sparse parts of a front, and narrowed ranges."""

from dataclasses import replace

import numpy as np
import pytest

from asktell_mm import Choice, Optimizer, Study
from asktell_mm.base.spans import front_span
from asktell_mm.search.adaptive import surrogate
from benchmarks.quality import figures
from benchmarks.quality.loop import Run, search
from benchmarks.quality.problems import awkward
from benchmarks.quality.problems.engineering import bowls
from tests.support import state, step


def run(case, budget, seed):
    _, x, values, seconds = search(case, budget, seed)
    return Run(x, values, x, x, seconds)


def n_arrivals(make_case, budget, n_seeds):
    cases = [make_case(seed) for seed in range(n_seeds)]
    return sum(c.is_goal(run(c, budget, seed).values).any() for seed, c in enumerate(cases))


@pytest.mark.parametrize("outside", ["a plateau", "a flag", "a dead zone", "terraces"])
@pytest.mark.long
def test_without_a_slope_it_finds_the_good_part_as_random_sampling_would(outside):
    # That gets there in 95% of its runs, and so in 9 of 12 nearly always.
    assert n_arrivals(lambda seed: awkward.pocket(4, outside, seed), 100, 12) >= 9


@pytest.mark.long
@pytest.mark.parametrize("batch", [1, 96])
@pytest.mark.parametrize("case", [awkward.no_conflict(), bowls(3)], ids=["a corner", "a line"])
def test_with_nothing_left_to_gain_it_does_not_repeat_itself(case, batch):
    assert figures.near_copies(case, run(replace(case, batch=batch), 288, seed=1)) < 0.03


FREAKS = {
    "too high": lambda values: 1000 * values,
    "too good": lambda values: values - 50,
    "one too good": lambda values: values - [50, 0],
    "zeros": lambda values: 0 * values,
}


@pytest.mark.parametrize("freak", ["too good", "too high", "one too good", "zeros"])
@pytest.mark.long
def test_one_freak_value_costs_little(freak):
    plain, spoilt = bowls(4), awkward.with_freak(bowls(4), 14, FREAKS[freak])
    missed = [[figures.volume_missed(c, run(c, 60, s)) for c in (plain, spoilt)] for s in range(3)]
    assert np.median(np.diff(missed)) < 0.02


@pytest.mark.long
def test_a_choice_that_looks_poor_at_first_is_not_starved():
    assert n_arrivals(lambda _: awkward.controller(), 90, 10) >= 8


@pytest.mark.parametrize("n_crowded", [5, 500])
def test_a_part_of_the_front_counts_for_what_it_gains_and_not_for_its_designs(n_crowded):
    along = np.linspace(0, 1, n_crowded)
    crowd = np.column_stack([2 - along, along])
    assert front_span(np.vstack([crowd, [0, 50]])) == pytest.approx([2, 50])
    assert front_span(np.vstack([crowd, [0.999, 50]])) == pytest.approx([1, 1])
    assert front_span(np.vstack([crowd, [0, 1e30]]))[1] == 1


def flame(x):
    return awkward.flame().evaluate(x[None])[0]


def narrowed(path, seed):
    """Nearly all that is known lies outside the last variable's new range."""
    first, second = ([(0, 1)] * 4 + [pair] for pair in ((0, 0.1), (0, 0.03)))
    with Study.open(path, Optimizer(first, 2, seed=seed)) as study:
        for x in np.random.default_rng(seed).uniform([0, 0, 0, 0, 0.04], [1] * 4 + [0.1], (80, 5)):
            study.add(x, flame(x))
    return Study.open(path, Optimizer(second, 2, seed=seed), revise=True)


@pytest.mark.long
def test_results_and_failures_outside_a_narrowed_range_still_teach(tmp_path):
    def gain(optimizer):
        values = awkward.flame().evaluate(step(optimizer, flame, 25))
        return awkward.flame().share_of_volume(values)

    gains = []
    for seed in range(6):
        with narrowed(tmp_path / f"{seed}.db", seed) as study:
            gains.append([gain(study), gain(Optimizer([(0, 1)] * 4 + [(0, 0.03)], 2, seed=seed))])
    taught, fresh = np.mean(gains, axis=0)
    assert taught > fresh + 0.03


def test_designs_outside_a_narrowed_range_are_no_result_and_outlast_a_resume(tmp_path):
    with narrowed(tmp_path / "study.db", seed=1) as study:
        assert step(study, flame, 15)[:, 4].max() <= 0.03
        assert study.result(tolerance=1).x[:, 4].max() <= 0.03
        assert len(study.machine.learner.strategy.outsiders()) == 80
        before = state(study)
    with Study.open(tmp_path / "study.db") as study:
        assert state(study) == before


def test_a_choice_that_a_rule_forbids_takes_no_turns_from_the_others():
    optimizer = Optimizer([(0, 1), (0, 1), Choice(list("wxyz"))], 2, rules=["x2 != 'z'"], seed=1)
    x = step(optimizer, lambda x: bowls(2).evaluate(x[None, :2])[0] + x[2], 100)
    assert np.bincount(x[:, 2].astype(int)).min() >= 5


def test_above_200_variables_a_neglected_choice_gets_no_model_either(monkeypatch):
    monkeypatch.delattr(surrogate, "Model")
    optimizer = Optimizer([*[(0, 1)] * 200, Choice(list("abc"))], 2, seed=1)
    x = step(optimizer, lambda x: [x[0] + 100 * x[-1], 100 * x[-1] - x[0]], 150)
    assert np.bincount(x[30:, -1].astype(int)).min() >= 5


def test_a_trial_that_was_run_outside_the_space_is_no_longer_awaited():
    optimizer = Optimizer({"a": (0, 1), "b": (0, 1)}, 2, rules=["a <= b"], seed=1)
    optimizer.tell(optimizer.ask_many()[0], [1, 2], params={"a": 0.9, "b": 0.1})
    assert len(optimizer.machine.learner.strategy.pending) == len(optimizer.pending)


def test_values_that_are_hundreds_of_decades_apart_overflow_nothing():
    optimizer = Optimizer([(0, 1)] * 2, 2, seed=1)
    for i in range(32):
        trial = optimizer.ask()
        tiny = 1e-300 * bowls(2).evaluate(trial.x[None])[0]
        optimizer.tell(trial, [-1e30, 1] if i == 25 else tiny)
    assert optimizer.n_evaluated == 32  # and no warning, since warnings are errors here
