"""Fronts that lie wholly on the edge of a small allowed region, and a catalogue."""

from dataclasses import replace

import numpy as np

from asktell_mm import Choice

from ...common import Evaluate, Floats
from ..case import LINE, UNIT, Case

STRAIGHT = np.column_stack([LINE, 1 - LINE])
ROUND = 1 - np.column_stack([np.cos(LINE * np.pi / 2), np.sin(LINE * np.pi / 2)])


def mixture(as_rules: bool) -> Case:
    """Eight shares. 0.0025% of the box is allowed."""
    case = Case([UNIT] * 8, 2, lambda x: 1 - x[:, :2], rules=[f"{_sum('x{}', 8)} <= 1"])
    return _limited(case, STRAIGHT, as_rules, lambda x: x.sum(axis=1, keepdims=True) - 1)


def rising(as_rules: bool) -> Case:
    """Eight values in order. 0.0007% of the box is allowed."""

    def evaluate(x: Floats) -> Floats:
        return np.column_stack([0.9 - x[:, 2], x[:, 5] - 0.1]) / 0.86

    case = Case([UNIT] * 8, 2, evaluate, rules=[f"x{i} + 0.02 <= x{i + 1}" for i in range(7)])
    return _limited(case, STRAIGHT, as_rules, lambda x: 0.02 - np.diff(x))


def ball(as_rules: bool) -> Case:
    """In six variables. 0.0005% of the box is allowed."""
    rules = [f"{_sum('(x{} - 0.3)^2', 6)} <= 0.1^2"]
    case = Case([UNIT] * 6, 2, lambda x: 1 - (x[:, :2] - 0.3) / 0.1, rules=rules)
    return _limited(
        case, ROUND, as_rules, lambda x: np.square(x - 0.3).sum(1, keepdims=True) - 0.01
    )


def catalogue(ordered: bool) -> Case:
    """The mass and the compliance of six bars, each of one of 14 sizes."""
    sizes, loads = np.geomspace(1, 10, 14).round(2), np.array([1, 1.3, 1.7, 2.2, 2.9, 3.8])

    def evaluate(x: Floats) -> Floats:
        areas = sizes[x.astype(int)]
        return np.column_stack([areas.sum(axis=1), (loads / areas).sum(axis=1)])

    # For each price of mass, every bar has its own best size.
    prices = np.geomspace(1e-3, 10, 2000)[:, None, None]
    best = (prices * sizes + loads[:, None] / sizes).argmin(axis=-1)
    # The front also has designs between those, so its hypervolume is that of NSGA-II.
    case = Case([Choice(sizes, ordered)] * len(loads), 2, evaluate, front=evaluate(best))
    return replace(case, volume=1.048)


def _limited(case: Case, front: Floats, as_rules: bool, excess: Evaluate) -> Case:
    if as_rules:
        return replace(case, front=front)

    def evaluate(x: Floats) -> Floats:
        return np.hstack([case.evaluate(x), excess(x)])

    return replace(case, evaluate=evaluate, n_constraints=len(case.rules), rules=(), front=front)


def _sum(term: str, n: int) -> str:
    return " + ".join(term.format(i) for i in range(n))
