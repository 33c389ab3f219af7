"""Run one optimizer on one case, and score what it returns."""

from typing import Any

import moocore
import numpy as np

from asktell_mm import Optimizer
from asktell_mm.testbed import igd_plus, igdx

from .cases import Case, n_sets_found
from .common import Floats

Scores = dict[str, float]


def search(case: Case, optimizer: Optimizer, seed: int) -> None:
    """Use up the budget: by sweeps, or with `case.n_out` trials always out."""
    rng = np.random.default_rng([seed, 1])
    out = []
    while not optimizer.done:
        if case.n_out:
            while len(out) < min(case.n_out, optimizer.budget - optimizer.n_evaluated):
                out.append(optimizer.ask())
            trials = [out.pop(rng.integers(len(out)))]
            x = trials[0].x[None] / case.units
        else:
            trials = optimizer.ask_many()
            x = trials.x / case.units
        values = case.distort(x, case.evaluate(x), rng)
        optimizer.tell_many(trials, *np.hsplit(values, [case.n_objectives]))


def optimizer_for(case: Case, budget: int, seed: int, **options: Any) -> Optimizer:
    bounds = (case.bounds.T * case.units).T
    return Optimizer(
        bounds,
        case.n_objectives,
        constraints=case.n_constraints,
        budget=budget,
        seed=seed,
        **options,
    )


def asktell_mm(case: Case, budget: int, size: int, seed: int, **options: Any) -> Floats:
    optimizer = optimizer_for(case, budget, seed, **options)
    search(case, optimizer, seed)
    return optimizer.result(size).x / case.units


def score(case: Case, x: Floats) -> Scores:
    f = case.evaluate(x)[:, : case.n_objectives] if len(x) else np.zeros((0, case.n_objectives))
    if case.front is not None:
        scaled = (f - case.front.min(axis=0)) / np.ptp(case.front, axis=0)
        return {"HV": moocore.hypervolume(scaled, ref=1.1) if len(x) else 0.0}
    reference = np.vstack(case.sets)
    return {
        "IGDX": igdx(x, reference),
        "IGD+": igd_plus(f, case.evaluate(reference)),
        "sets": n_sets_found(case, x),
    }
