"""Problems whose separate sets of best designs are known."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.spatial.distance import cdist

from asktell_mm import Choice, Integer, testbed

from ...common import Floats
from ..case import UNIT, Case
from . import families

SIZES = [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25]


def n_touched(case: Case, x: Floats) -> int:
    """In the basins of how many sets these designs lie."""
    return len(np.unique(case.set_of(x), axis=0)) if case.set_of else 1


def trade_off(along: Floats, height: Floats) -> Floats:
    """A trade-off from 0 to 1, and how far behind it a design is."""
    return np.column_stack([along + height, (1 - along) ** 2 + height])


def truss(x: Floats) -> Floats:
    """Two bars, light or lightly stressed. The set bends where the height reaches its bound."""
    first, second, height = x.T
    lengths = np.hypot(4, height), np.hypot(1, height)
    stress = np.maximum(20 * lengths[0] / first, 80 * lengths[1] / second) / height
    return np.column_stack([first * lengths[0] + second * lengths[1], stress, stress - 1e5])


def round_obstacle(x: Floats) -> Floats:
    """The set hugs a circle, so the midpoint of any two of its designs is infeasible."""
    a, b, c = x.T
    return np.column_stack([a + c, b + c, 0.8 - np.hypot(a, b), np.abs(a - b) - 0.4 - 2 * c])


def product(x: Floats) -> Floats:
    area = x[:, 0] * x[:, 1]
    return np.column_stack([area, 1 / area]) * (1 + (x[:, 2:] - 0.3) ** 2)


def dome(x: Floats) -> Floats:
    return trade_off(x[:, 0], 4 * (np.linalg.norm(x[:, 1:], axis=1) - 0.8) ** 2)


def idle(n_mirrored: int, x: Floats) -> Floats:
    """Only the first three variables matter."""
    active = np.where(np.arange(3) < n_mirrored, np.abs(x[:, :3]), x[:, :3])
    rest = np.square(active[:, 1:] - 0.5).sum(axis=1, keepdims=True)
    return 4 * np.square(active[:, :1] - [0.3, 0.8]) + 4 * rest


def _across_sheets(slant: float, x: Floats) -> Floats:
    return x[:, 2] - 0.5 - slant * (x[:, 1] - x[:, 0])


def sheets(slant: float, x: Floats) -> Floats:
    """Two planes of equally good designs, 0.3 apart."""
    height = 600 * (_across_sheets(slant, x) ** 2 - 0.15**2) ** 2
    return trade_off((x[:, 0] + x[:, 1]) / 2, height)


def _off_winding(levels: tuple[float, ...], x: Floats) -> Floats:
    wave = 0.15 * np.sin(3 * np.pi * x[:, :1])
    aside = x[:, 2:] - 0.5 - 0.3 * np.cos(2 * np.pi * x[:, :1])
    return np.hypot(x[:, 1:2] - wave - levels, aside)


def winding(*levels: float) -> Case:
    def evaluate(x: Floats) -> Floats:
        return trade_off(x[:, 0], 12 * _off_winding(levels, x).min(axis=1) ** 2)

    def set_of(x: Floats) -> Floats:
        return _off_winding(levels, x).argmin(axis=1)

    return Case([UNIT] * 3, 2, evaluate, set_of=set_of if levels[1:] else None)


def bars_in_series(x: Floats) -> Floats:
    areas = np.take(SIZES, x.astype(int))
    return np.column_stack([areas @ [1, 2, 1, 3], (1 / areas) @ [4, 1, 2, 2]])


def two_routes(x: Floats) -> Floats:
    """A flow takes two routes of two pipes each. One wide route is cheaper than two narrow ones."""
    areas = np.take(SIZES, x.astype(int))
    conductance = ((areas[:, ::2] ** -2 + areas[:, 1::2] ** -2) ** -1).sum(axis=1)
    cost = areas.sum(axis=1)
    return np.column_stack([cost, -np.sqrt(conductance), 60 - conductance, cost - 53])


def materials(x: Floats) -> Floats:
    """Two of four are equally good, each at its own thickness."""
    material = x[:, 0].astype(int)
    miss = x[:, 2] / 20 - np.take([0.25, 0.5, 0.7, 0.4], material)
    return trade_off(x[:, 1], 3 * miss**2 + np.take([0, 0.3, 0, 0.5], material))


def divided(by_failure: bool, x: Floats) -> Floats:
    """A ridge of equal designs, with a band across it that is infeasible or fails."""
    costs = trade_off(x[:, 0], 4 * (x[:, 1] - x[:, 2]) ** 2)
    excess = 0.15 - np.abs(x[:, 1:].mean(axis=1, keepdims=True) - 0.5)
    return np.where(excess > 0, np.nan, costs) if by_failure else np.hstack([costs, excess])


def hemispheres(x: Floats) -> Floats:
    """MMF14: two sheets of designs, with a hill half as high as the front is wide between them."""
    up, around, across = np.pi / 2 * x.T
    parts = np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)
    return (3 - np.sin(4 * across) ** 2)[:, None] * np.column_stack(parts)


def by_nearest_set(case: Case) -> Case:
    def set_of(x: Floats) -> Floats:
        active = x[:, : case.sets[0].shape[1]]
        return np.argmin([cdist(active, points).min(axis=1) for points in case.sets], axis=0)

    return replace(case, set_of=set_of)


def _sheets(slant: float) -> Case:
    evaluate = partial(sheets, slant)
    return Case([UNIT] * 3, 2, evaluate, set_of=lambda x: _across_sheets(slant, x) > 0)


def _divided(by_failure: bool) -> Case:
    evaluate = partial(divided, by_failure)
    return Case([UNIT] * 3, 2, evaluate, int(not by_failure), set_of=lambda x: x[:, 1] > 0.5)


def _mirrored(n_variables: int, n_mirrored: int) -> Case:
    evaluate = partial(idle, n_mirrored)
    return Case([(-1, 1)] * n_variables, 2, evaluate, set_of=lambda x: x[:, :n_mirrored] > 0)


ONE_SET: dict[str, Callable[[], Case]] = {
    "Two-bar truss": lambda: Case([(1e-5, 0.01)] * 2 + [(1, 3)], 2, truss, n_constraints=1),
    "Round an obstacle": lambda: Case([UNIT] * 3, 2, round_obstacle, n_constraints=2),
    "A product": lambda: Case([(0.5, 3), (0.5, 3), UNIT], 2, product),
    "A dome": lambda: Case([UNIT] * 4, 2, dome),
    "Idle variables": lambda: Case([(-1, 1)] * 6, 2, partial(idle, 0)),
    "Winding": partial(winding, 0.5),
    "Catalogue": lambda: Case([Choice(SIZES)] * 4, 2, bars_in_series),
    "SSUF1": lambda: families.from_testbed(testbed.ssuf1()),  # its two curves meet
}
SEVERAL_SETS: dict[str, Callable[[], Case]] = {
    "Idle variables, 2 sets": partial(_mirrored, 6, 1),
    "Idle variables, 4 sets": partial(_mirrored, 5, 2),
    "2 parallel sheets": partial(_sheets, 0),
    "2 slanted sheets": partial(_sheets, 0.3),
    "MMF14": lambda: Case([UNIT] * 3, 3, hemispheres, set_of=lambda x: x[:, 2] > 0.5),
    "2 winding sets": partial(winding, 0.25, 0.75),
    "Catalogue, 2 routes": lambda: Case(
        [Choice(SIZES)] * 4, 2, two_routes, n_constraints=2, set_of=lambda x: x[:, 0] > x[:, 2]
    ),
    "2 materials": lambda: Case(
        [Choice(["steel", "brass", "titanium", "tin"]), UNIT, Integer(0, 20)],
        2,
        materials,
        set_of=lambda x: x[:, 0],
    ),
    "An infeasible band": partial(_divided, False),
    "A failing band": partial(_divided, True),
    "Filter, 4 families": lambda: by_nearest_set(families.sallen_key()),
    "SUF3": lambda: by_nearest_set(families.from_testbed(testbed.suf3())),
    "SYM-PART": lambda: by_nearest_set(families.from_testbed(testbed.sym_part())),
    "polygon 2": lambda: by_nearest_set(families.polygon(2)),
    "polygon 4": lambda: by_nearest_set(families.polygon(4)),
    "arcs 5": lambda: by_nearest_set(families.arcs(5, (1, 1, 1.5, 2.5), layout=1)),
}


@cache
def known(name: str) -> Case:
    return (ONE_SET | SEVERAL_SETS)[name]()
