"""What the model does for a user with a hundred evaluations or fewer."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from asktell_mm import Choice, Optimizer
from asktell_mm.search.adaptive import surrogate
from asktell_mm.testbed import igd_plus
from tests.support import ROOT

CUBE = [(0, 1)] * 4
ALONG = np.linspace(0, 1, 200)


def bowls(x):
    """The front is where all the variables are equal, from 0.2 to 0.7."""
    return np.stack([np.square(x - 0.2).sum(axis=-1), np.square(x - 0.7).sum(axis=-1)], axis=-1)


def shortfall(optimizer):
    """Random search leaves about 0.15 after 60 evaluations."""
    return igd_plus(bowls(optimizer.result().x), np.column_stack([ALONG, 1 - ALONG]) ** 2)


def drive(optimizer, evaluate, n, n_out=1):
    rng, out = np.random.default_rng(0), []
    for left in range(n, 0, -1):
        out += optimizer.ask_many(min(n_out, left) - len(out))
        trial = out.pop(rng.integers(len(out)))
        optimizer.tell(trial, *np.split(np.asarray(evaluate(trial.x), float), [2]))
    return optimizer


@pytest.mark.parametrize(("budget", "n_out"), [(50, 1), (None, 1), (50, 8)])
def test_fifty_evaluations_win_the_front(budget, n_out):
    assert shortfall(drive(Optimizer(CUBE, 2, budget=budget, seed=1), bowls, 50, n_out)) < 0.03


@pytest.mark.parametrize("answer", [np.nan, 1e30, 9999])
def test_it_learns_where_the_simulator_fails(answer):
    failures = []

    def evaluate(x):
        failures.append(x[0] - x[1] > 0.15)
        return [answer] * 2 if failures[-1] else bowls(x)

    assert shortfall(drive(Optimizer(CUBE, 2, budget=60, seed=1), evaluate, 60)) < 0.04
    assert np.mean(failures[30:]) < 0.25  # a third of the box fails


@pytest.mark.parametrize("stand_in", [None, np.nan, 1e30, 9999])
def test_a_constraint_leads_to_a_tiny_region_whatever_the_objectives_are_outside(stand_in):
    def evaluate(x):
        excess = np.square(x - 0.6).sum() - 0.1**2
        return [*(bowls(x) if excess <= 0 or stand_in is None else [stand_in] * 2), excess]

    assert len(drive(Optimizer(CUBE, 2, constraints=1, seed=1), evaluate, 35).result()) > 3


@pytest.mark.parametrize(
    "constraint",
    [lambda x: -1, lambda x: 0, lambda x: x[0] > 0.9, lambda x: max(0, x[0] - 0.9)],
    ids=["slack", "always 0", "a flag", "clipped"],
)
def test_a_batch_spreads_along_the_front(constraint):
    optimizer = Optimizer(CUBE, 2, constraints=1, seed=1)
    drive(optimizer, lambda x: [*bowls(x), constraint(x)], 25)
    assert np.sort(pdist(bowls(optimizer.ask_many(8).x)))[2] > 0.02


def test_it_tells_choices_apart_whatever_their_order():
    penalties = [0.9, 0.4, 1.0, 0.0, 0.8, 0.5]
    optimizer = Optimizer([*CUBE[:3], Choice(list("abcdef"))], 2, seed=1)
    drive(optimizer, lambda x: bowls(x[:3]) + penalties[int(x[3])], 40)
    assert np.mean(optimizer.ask_many(8).x[:, 3] == 3) >= 0.75


def test_the_model_stays_small_as_evaluations_pile_up(monkeypatch):
    sizes, model = [], surrogate.Model
    monkeypatch.setattr(
        surrogate, "Model", lambda seen, *rest: sizes.append(len(seen.sites)) or model(seen, *rest)
    )
    optimizer = Optimizer(CUBE, 2, seed=1)
    for x in np.random.default_rng(1).random((1500, 4)):
        optimizer.add(x, bowls(x))
    drive(optimizer, bowls, 60)
    assert max(sizes) == 128


def test_the_end_of_the_front_stays_however_little_it_gains():
    optimizer = Optimizer([(0, 1)], 2, seed=1)
    for x in np.linspace(0.01, 1, 20):
        optimizer.add([x], [x, 1 - x])
    optimizer.add([0], [0.009, 30])
    assert optimizer.result().f[:, 0].min() == 0.009


def test_it_computes_on_one_core_and_leaves_the_others_as_they_were():
    program = """if True:
        from threadpoolctl import threadpool_info, threadpool_limits
        from asktell_mm import Optimizer
        from asktell_mm.search.adaptive import surrogate
        from tests.support import BOX, mirrored, step

        def threads():
            return {lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas"}

        threadpool_limits(2)
        inside, model = set(), surrogate.Model
        surrogate.Model = lambda *arguments: inside.update(threads()) or model(*arguments)
        step(Optimizer(BOX, 2, seed=1), mirrored, 12)
        print(inside, threads())
    """
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "{1} {2}\n", done.stderr


def test_many_poor_designs_from_elsewhere_do_not_end_the_opening():
    optimizer = Optimizer(CUBE, 2, seed=1)
    for x in np.random.default_rng(1).random((400, 4)):
        optimizer.add(x, bowls(x))
    assert shortfall(drive(optimizer, bowls, 20)) < 0.02
