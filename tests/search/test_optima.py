"""What the default search finds with one objective."""

import numpy as np
import pytest

from benchmarks.quality.loop import search
from benchmarks.quality.problems.cheapest import DESIGNS
from benchmarks.quality.problems.optima import OPTIMA


@pytest.mark.parametrize("name", ["pressure vessel", "G06"])
@pytest.mark.long
def test_it_lands_on_a_corner_of_the_limits(name):
    case = DESIGNS[name]()
    result = search(case, 60, seed=1)[0].result()
    assert case.is_feasible(case.evaluate(result.x)).all()
    assert result.f[0, 0] == pytest.approx(case.front.item(), rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1000, 1006))
def test_a_corner_of_six_limits_is_not_polished_from_outside(seed):
    assert len(search(DESIGNS["G07"](), 45, seed)[0].result())


@pytest.mark.long
@pytest.mark.parametrize("name", ["Himmelblau", "two peaks", "box in a ball", "steep pair"])
def test_each_optimum_is_one_row(name):
    case = OPTIMA[name]()
    result = search(case, 250, seed=1)[0].result()
    gaps = np.abs(result.x[:, None] - np.vstack(case.sets)) / np.ptp(case.bounds, axis=1)
    assert len(result) == len(case.sets)
    assert gaps.max(axis=2).min(axis=0).max() < 0.03


def test_a_sweep_is_many_trials():
    optimizer = search(OPTIMA["Branin"](), 12, seed=1)[0]
    optimizer.budget = 100
    assert len(optimizer.ask_many()) == 8
