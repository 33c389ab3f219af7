"""Run one optimizer on one case, and score what it returns."""

from functools import partial
from typing import Any

import moocore
import numpy as np
import optuna
import pymoo.optimize
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.omni import OmniOptimizer

from asktell_mm import Optimizer
from asktell_mm.analysis.spread import even_subset
from asktell_mm.base.dominance import undominated
from asktell_mm.testbed import igd_plus, igdx

from ..common import Floats
from ..rivals import PymooProblem, optuna_objective
from .cases import Case, n_sets_found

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


def pymoo_run(algorithm: type, case: Case, budget: int, size: int, seed: int) -> Floats:
    """Its population is as large as the result may be."""
    problem = PymooProblem(case.bounds, case.n_objectives, case.evaluate, case.n_constraints)
    x = pymoo.optimize.minimize(problem, algorithm(pop_size=size), ("n_eval", budget), seed=seed).X
    return np.zeros((0, len(case.bounds))) if x is None else np.atleast_2d(x)


def optuna_default(case: Case, budget: int, size: int, seed: int) -> Floats:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    directions = ["minimize"] * case.n_objectives
    default = type(optuna.create_study(directions=directions).sampler)
    study = optuna.create_study(directions=directions, sampler=default(seed=seed))
    study.optimize(optuna_objective(case.bounds, case.evaluate), n_trials=budget)
    return best_of(case, np.array([list(trial.params.values()) for trial in study.trials]), size)


def random_search(case: Case, budget: int, size: int, seed: int) -> Floats:
    x = np.random.default_rng(seed).uniform(*case.bounds.T, (budget, len(case.bounds)))
    return best_of(case, x, size)


def best_of(case: Case, x: Floats, size: int) -> Floats:
    """The front of all evaluations, thinned just as a `Result` is."""
    x = x[undominated(case.evaluate(x))]
    if len(x) <= size:
        return x
    f = case.evaluate(x)
    return x[even_subset(x / np.ptp(case.bounds, axis=1), f / np.ptp(f, axis=0), size)]


OPTIMIZERS = {
    "adaptive": asktell_mm,
    "paper": partial(asktell_mm, strategy="paper"),
    "pymoo OmniOptimizer": partial(pymoo_run, OmniOptimizer),
    "pymoo NSGA-II": partial(pymoo_run, NSGA2),
    "Optuna default": optuna_default,
    "random search": random_search,
}


def score(case: Case, x: Floats) -> Scores:
    f = case.evaluate(x)[:, : case.n_objectives] if len(x) else np.zeros((0, case.n_objectives))
    if case.front is not None:
        scaled = (f - case.front.min(axis=0)) / np.ptp(case.front, axis=0)
        return {"HV": moocore.hypervolume(scaled, ref=1.1) if len(x) else 0.0}
    if not len(x):  # nothing feasible
        return {"IGDX": np.inf, "IGD+": np.inf, "sets": 0}
    reference = np.vstack(case.sets)
    return {
        "IGDX": igdx(x, reference),
        "IGD+": igd_plus(f, case.evaluate(reference)[:, : case.n_objectives]),
        "sets": n_sets_found(case, x),
    }
