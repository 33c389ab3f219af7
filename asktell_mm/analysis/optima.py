"""The rows of a result with one objective: the best design of each niche.

A design leads a niche if every way from it to a better one goes over a hill.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Ints, Records, length
from ..base.blas import one_core
from ..base.sampling import farthest_first
from ..base.spans import leeway, ratio, single_span
from ..model.passes import Climb, Passes
from ..problem.problem import Problem, usable
from .alternatives import CLEARLY, Layout
from .front import THIN, Front
from .shortlist import Evidence

HILL = 5e-4  # of the range; designs that differ by less are equally good
APART = 0.02  # of the variables' ranges; designs that are closer are one
N_WAYS = 3  # that must be blocked
MAX_NODES, MAX_LINKS = 1000, 12
N_ON_RIDGE = 3


class Walk(NamedTuple):
    """From a design, over others that are as good, until one is better or all ways are blocked."""

    reached: Ints
    is_enclosed: bool
    hill: float  # the highest that it may have crossed, or the lowest that blocked it


@one_core()
def choose_optima(
    problem: Problem, evidence: Evidence, size: int | None, tolerance: float
) -> Front:
    records, space = evidence.records, problem.space
    span = _span(evidence)
    # The best first. Ties go by the design, since the order of the results must not matter.
    order = np.lexsort((*records["x"].T[::-1], records["cost"][:, 0], ~usable(records)))
    records, n_feasible = records[order], usable(records).sum()
    lags = ratio(records["cost"] - records["cost"][:1], span)
    points, excess = space.to_unit(records["point"]), problem.goals.excess(records["values"])
    near = lags[:n_feasible, 0]
    leaders, ridges = [], []
    if n_feasible:
        passes = Passes(
            problem.region,
            points,
            lags,
            ratio(excess, leeway(excess)),
            -float(records["cost"][0, 0]) / span.item(),
        )
        places = points * ~space.unordered
        nodes = _thinned(passes.sites, np.flatnonzero(near <= tolerance + HILL))
        climb = cache(passes.climb)
        crowd = KDTree(places).query(
            places[nodes], np.arange(1, min(space.dimension + 3, len(places)) + 1)
        )[1]
        for node, neighbours in zip(nodes.tolist(), crowd, strict=True):
            if near[node] > tolerance or len(leaders) == size:
                break
            has_new_choice = ((points[:node] != points[node]).all(axis=0) & space.unordered).any()
            if neighbours.min() >= node or has_new_choice:
                walk = _walk(node, nodes[near[nodes] <= near[node] + HILL], places, climb)
                if walk.is_enclosed or has_new_choice or not node:
                    leaders.append(node)
                    ridges.append(order[_ridge(walk.reached, places)])
    rows = np.array(leaders, dtype=np.int64)
    layout = Layout(
        np.arange(len(rows)), space.embed(records["point"][rows]), lags[rows], np.zeros(len(rows))
    )
    is_thin = len(records) < min(THIN * space.dimension, problem.region.size)
    idle = np.zeros(space.dimension, dtype=bool)
    return Front(order[rows], layout, near[rows] > 0, idle, [], is_thin, span, tolerance, ridges)


def _span(evidence: Evidence) -> Floats:
    records, ids = evidence.records, evidence.designs.table.ids
    if not usable(records).any():
        return np.ones(1)
    costs = records["cost"][np.lexsort((*records["x"].T[::-1], ids))]
    return single_span(costs, records["cost"][usable(records)].min(), np.count_nonzero(ids < 0))


def _thinned(sites: Floats, rows: Ints) -> Ints:
    kept = []
    while len(rows) and len(kept) < MAX_NODES:
        kept.append(rows[0])
        rows = rows[length(sites[rows] - sites[rows[0]]) > APART]
    return np.array(kept, dtype=np.int64)


def _walk(start: int, nodes: Ints, places: Floats, climb: Callable[[int, int], Climb]) -> Walk:
    reached, others, n_blocked = [start], nodes[nodes != start], 0
    while len(others) and n_blocked < N_WAYS:
        distances = cdist(places[reached], places[others])
        i, j = np.unravel_index(distances.argmin(), distances.shape)
        here, there = reached[i], int(others[j])
        if distances[i, j] > 2 * APART and climb(here, there).least > HILL:
            n_blocked += 1
            others = others[length(places[others] - places[there]) > distances[i, j] / 2]
        elif there < start:
            return Walk(np.array(reached), False, 0)
        else:
            reached.append(there)
            others = np.delete(others, j)
    return Walk(np.array(reached), True, 0)


def _ridge(rows: Ints, places: Floats) -> Ints:
    picks = farthest_first(places[rows], N_ON_RIDGE, np.zeros(1, dtype=np.int64), apart=CLEARLY)
    return np.sort(rows[picks]) if len(picks) > 1 else rows[:0]
