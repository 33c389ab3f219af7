import numpy as np
import pytest

from asktell_mm import Optimizer
from asktell_mm.analysis.gains import gains_of
from asktell_mm.reporting.outlook import outlook
from tests.support import BOX, mirrored


def evaluate_at(optimizer, function, designs):
    for design in designs:
        optimizer.enqueue(design)
        trial = optimizer.ask()
        optimizer.tell(trial, *function(trial.x))
    return optimizer.n_stalled


def poor(n):
    return np.random.default_rng(n).uniform([-3, 1], [3, 3], (n, 2))


def line_of(optimizer):
    return outlook(optimizer.result(tolerance=0.02), optimizer.n_evaluated)


@pytest.mark.parametrize("unit", [1e-9, 1, -1e9])
def test_small_gains_count_once_they_add_up(unit):
    optimizer = Optimizer([(0, 1)], {"cost": "min" if unit > 0 else "max"})

    def slope(x):
        return [unit * (1 + 10 * x[0])]

    assert optimizer.n_stalled == 0
    assert evaluate_at(optimizer, slope, [[0.001], [0.5], [0.9], [0.7]]) == 3
    assert evaluate_at(optimizer, slope, [[0.0009]]) == 4
    assert evaluate_at(optimizer, slope, [[0.00078]]) == 0
    optimizer.fail(optimizer.ask())
    optimizer.add([0.6], *slope([0.6]))
    assert optimizer.n_stalled == 1


def test_another_family_is_a_gain_although_the_front_stays():
    optimizer, on_the_right = Optimizer(BOX, 2), [[x, 0] for x in np.linspace(1, 2, 21)]
    between = [[x, 0] for x in np.linspace(-0.8, 0.8, 9)]
    evaluate_at(optimizer, lambda x: [mirrored(x)], on_the_right)
    assert evaluate_at(optimizer, lambda x: [mirrored(x)], [*between, *poor(40)]) >= 49
    assert evaluate_at(optimizer, lambda x: [mirrored(x)], [[-1.5, 0], [-1.55, 0], [-1.6, 0]]) == 2
    assert line_of(optimizer) == [
        "More evaluations may well pay: the last 36 gained nothing, and found 1 new niche"
    ]
    evaluate_at(optimizer, lambda x: [mirrored(x)], poor(81))
    assert line_of(optimizer) == [
        "More evaluations are unlikely to pay: the last 77 gained nothing, and found no new niche"
    ]


def test_coming_closer_to_the_limits_is_a_gain():
    optimizer = Optimizer([(0, 1)], 1, constraints=1)
    assert evaluate_at(optimizer, lambda x: (1, [x[0]]), [[0.5], [0.6], [0.7]]) == 2
    assert evaluate_at(optimizer, lambda x: (1, [x[0]]), [[0.2]]) == 0
    assert line_of(optimizer) == []
    assert evaluate_at(optimizer, lambda x: (9, [x[0]]), [[0], [0.1]]) == 1
    assert line_of(optimizer)[0].endswith("the last 3 found the first feasible design")


def test_the_gain_of_one_objective_is_in_its_own_units():
    optimizer = Optimizer([(0, 1)], {"yield": "max"})
    evaluate_at(optimizer, lambda x: [80 * x[0]], [[0.1], [0.5], [0.2], [0.75]])
    assert line_of(optimizer) == [
        "More evaluations may well pay: the last 2 gained 20 in yield, and found no new niche"
    ]


def test_a_short_run_that_gained_nothing_is_not_told_to_stop():
    optimizer = Optimizer([(0, 1)], 1)
    evaluate_at(optimizer, lambda x: [x[0]], [[x] for x in np.linspace(0, 1, 12)])
    [line] = line_of(optimizer)
    assert line.startswith("More evaluations may well pay: the last 6 gained nothing")
    assert line.endswith("but it is too early to tell")


def test_a_front_that_is_only_noise_gains_little():
    optimizer, rng = Optimizer([(0, 1)], 2, noisy=True), np.random.default_rng(0)
    designs = np.append(np.linspace(0, 1, 21), rng.normal(0.5, 0.01, 39))[:, None]
    evaluate_at(optimizer, lambda x: [rng.normal((x[0] - 0.5) ** 2, 0.02, 2)], designs)
    assert gains_of(optimizer.result(), 60).of_latest(30)[0] < 0.05
