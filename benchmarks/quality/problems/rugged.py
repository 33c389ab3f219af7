"""Exact problems with ripples, steps or chaos, which must not be taken for noisy ones."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from pymoo.problems import get_problem

from ...common import Floats
from ..case import Case
from .engineering import bowls


def _named(name: str, **sizes: int) -> Case:
    problem = get_problem(name, **sizes)
    return Case(list(zip(problem.xl, problem.xu, strict=True)), problem.n_obj, problem.evaluate)


def _roughened(n_variables: int, n_objectives: int, roughness: Callable[[Floats], Floats]) -> Case:
    smooth = bowls(n_variables)

    def evaluate(x: Floats) -> Floats:
        return smooth.evaluate(x)[:, :n_objectives] + roughness(x).mean(axis=1, keepdims=True)

    return replace(smooth, n_objectives=n_objectives, evaluate=evaluate)


def _weierstrass(x: Floats) -> Floats:
    return sum(0.5**k * np.cos(2 * np.pi * 3**k * x) for k in range(12)) / 10


RUGGED: dict[str, Callable[[], Case]] = {
    "Rastrigin": partial(_named, "rastrigin", n_var=3),
    "Ackley": partial(_named, "ackley", n_var=4),
    "ZDT4": partial(_named, "zdt4", n_var=4),
    "DTLZ1": partial(_named, "dtlz1", n_var=5),
    "ripples": partial(_roughened, 3, 2, lambda x: 0.1 * np.sin(60 * x)),
    "fine ripples": partial(_roughened, 4, 2, lambda x: 0.08 * np.sin(150 * x)),
    "saw teeth": partial(_roughened, 3, 1, lambda x: 0.2 * (13 * x % 1)),
    "Weierstrass": partial(_roughened, 3, 2, _weierstrass),
}
OTHER_RUGGED: dict[str, Callable[[], Case]] = {
    "Griewank": partial(_named, "griewank", n_var=3),
    "Schwefel": partial(_named, "schwefel", n_var=4),
    "Kursawe": partial(_named, "kursawe"),
    "DTLZ3": partial(_named, "dtlz3", n_var=5),
    "ZDT6": partial(_named, "zdt6", n_var=4),
    "terraces": partial(_roughened, 4, 2, lambda x: 0.1 * (np.floor(9 * x) % 2)),
    "ripples, one objective": partial(_roughened, 5, 1, lambda x: 0.1 * np.cos(90 * x)),
}
