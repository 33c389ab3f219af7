"""Other libraries' optimizers behind one signature. Each minimises `evaluate` within `budget`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import optuna
import pygmo
import pymoo.core.problem
import pymoo.optimize
from numpy.typing import ArrayLike
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2

from asktell_mm.testbed import Problem

from .common import Evaluate, Floats


def pymoo_moead(problem: Problem, evaluate: Evaluate, size: int, budget: int, seed: int) -> None:
    # Random weights, because a lattice exists for only a few population sizes.
    weights = np.random.default_rng(seed).dirichlet(np.ones(problem.n_objectives), size)
    wrapped = PymooProblem(problem.bounds, problem.n_objectives, evaluate)
    pymoo.optimize.minimize(wrapped, MOEAD(weights), ("n_eval", budget), seed=seed)


def pymoo_nsga2(problem: Problem, evaluate: Evaluate, size: int, budget: int, seed: int) -> None:
    wrapped = PymooProblem(problem.bounds, problem.n_objectives, evaluate)
    pymoo.optimize.minimize(wrapped, NSGA2(pop_size=size), ("n_eval", budget), seed=seed)


def optuna_nsga2(problem: Problem, evaluate: Evaluate, size: int, budget: int, seed: int) -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = optuna.samplers.NSGAIISampler(population_size=size, seed=seed)
    study = optuna.create_study(directions=["minimize"] * problem.n_objectives, sampler=sampler)
    study.optimize(optuna_objective(problem.bounds, evaluate), n_trials=budget)


def pygmo_moead(problem: Problem, evaluate: Evaluate, size: int, budget: int, seed: int) -> None:
    population = pygmo.population(_PygmoProblem(problem, evaluate), size, seed=seed)
    moead = pygmo.moead(gen=budget // size - 1, weight_generation="low discrepancy", seed=seed)
    pygmo.algorithm(moead).evolve(population)


def optuna_objective(
    bounds: ArrayLike, evaluate: Evaluate
) -> Callable[[optuna.Trial], list[float]]:
    def objective(trial: optuna.Trial) -> list[float]:
        x = [trial.suggest_float(f"x{i}", *pair) for i, pair in enumerate(bounds)]
        return evaluate(np.array([x]))[0].tolist()

    return objective


class PymooProblem(pymoo.core.problem.Problem):
    def __init__(
        self, bounds: ArrayLike, n_objectives: int, evaluate: Evaluate, n_constraints: int = 0
    ) -> None:
        low, high = np.transpose(bounds)
        super().__init__(len(low), n_objectives, n_constraints, xl=low, xu=high)
        self._values = evaluate

    def _evaluate(self, x: Floats, out: dict[str, Floats], *args: Any, **kwargs: Any) -> None:
        values = self._values(x)
        out["F"] = values[:, : self.n_obj]
        if self.n_ieq_constr:
            out["G"] = values[:, self.n_obj :]


class _PygmoProblem:
    def __init__(self, problem: Problem, evaluate: Evaluate) -> None:
        self._problem = problem
        self.fitness = evaluate

    def get_bounds(self) -> tuple[Floats, Floats]:
        low, high = np.transpose(self._problem.bounds)
        return low, high

    def get_nobj(self) -> int:
        return self._problem.n_objectives
