"""Pick an even subset of designs."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Ints, blocks
from ..base.sampling import farthest_first

FRONT_WEIGHT = 0.4  # of covering the front, against 1 for covering the designs
SOLE_FRONT_WEIGHT = 100  # where each trade-off has only one design
MAX_REFINED_PAIRS = 5_000_000
PASSES = 4


def even_subset(positions: Floats, costs: Floats, size: int, lags: Floats | float = 0.0) -> Ints:
    """Rows that stand for all the others, with the best of each objective among them.

    A design that `lags` the front counts as fully as one on it.
    """
    bests = [int(np.lexsort((costs.sum(axis=1), cost))[0]) for cost in costs.T]
    extremes = np.array(list(dict.fromkeys(bests)))[:size]
    picks = farthest_first(positions, size, extremes)
    if size * len(positions) > MAX_REFINED_PAIRS:
        return picks
    return _swap(picks, len(extremes), positions, (costs.T - lags).T)


def _areas(positions: Floats, picks: Ints) -> Floats:
    """How much of the set each row stands for, so that a crowded part does not count for more."""
    width = 2 * cdist(positions, positions[picks]).min(axis=1).mean() or 1
    crowding = [
        np.exp(-np.square(cdist(positions[rows], positions) / width)).sum(axis=1)
        for rows in blocks(len(positions), len(positions))
    ]
    return 1 / np.concatenate(crowding)


def _has_alternatives(positions: Floats, costs: Floats) -> bool:
    """Whether designs that are neighbours on the front are often far apart."""
    twins = np.ravel(KDTree(costs).query(costs, k=[2])[1])
    gaps = np.linalg.norm(positions - positions[twins], axis=1)
    return bool(np.quantile(gaps, 0.97) > 0.1 * np.linalg.norm(np.ptp(positions, axis=0)))


def _swap(picks: Ints, n_fixed: int, positions: Floats, costs: Floats) -> Ints:
    """Trade each pick for a neighbour or the most missed row, if that covers more.

    Equivalent sets thus come to take turns along the front, and better converged designs win.
    """

    def misses(rows: Ints) -> Floats:
        """The square of how far each of these rows misses each design, then each trade-off."""
        shortfalls = sum(np.maximum(cost[rows, None] - cost, 0) ** 2 for cost in costs.T)
        return np.hstack([cdist(positions[rows], positions, "sqeuclidean"), shortfalls])

    n, table = len(positions), misses(picks)
    to_designs, to_front = np.split(table.min(axis=0), 2)
    areas, front_areas = _areas(positions, picks), _areas(costs, picks)
    front_weight = FRONT_WEIGHT if _has_alternatives(positions, costs) else SOLE_FRONT_WEIGHT
    weights = np.append(
        areas / (to_designs @ areas or 1),
        front_weight * front_areas / (to_front @ front_areas or 1),
    )
    for turn in [*range(n_fixed, len(picks))] * PASSES:
        near = table[turn, :n].argsort()[: min(max(2 * n // len(picks), 8), 64)]
        table[turn] = np.inf
        missed = table.min(axis=0)
        near = np.append(near, missed.reshape(2, n).argmax(axis=1))
        rows = np.append(picks[turn], np.setdiff1d(near, picks))
        options = misses(rows)
        best = (np.minimum(options, missed) @ weights).argmin()
        picks[turn], table[turn] = rows[best], options[best]
    return picks
