"""Sizes of a set of costs that a simulator's penalty value, such as 1e30, does not distort."""

import numpy as np

from .arrays import LARGEST, Floats, Mask
from .dominance import undominated

FAR = 1e6  # in spans: anything beyond is a penalty value, and all such values are equally bad
OUTLYING = 1000  # times as far from the best as is typical on the front: that is a penalty too
LEAST_TRADE = 0.01  # of the front's range: what a design must gain for a loss of the whole range
N_ENDS, N_BETWEEN = 10, 100
N_FIRST = 10  # evaluations: the least that a first sample has


def typical(table: Floats, quantile: float = 0.5) -> Floats:
    """A quantile of each column's distinct values: a penalty counts once, however common it is."""
    ordered = np.sort(table, axis=0)
    ranks = np.zeros(table.shape, dtype=np.int64)
    np.cumsum(ordered[1:] > ordered[:-1], axis=0, out=ranks[1:])
    rows = (ranks >= np.floor(quantile * ranks[-1])).argmax(axis=0)
    values: Floats = ordered[rows, np.arange(table.shape[1])]
    return values


def is_penalty(table: Floats) -> Mask:
    """Which values are out of all proportion to the rest of their column, as 1e30 is."""
    gaps = np.abs(table / 2 - typical(table) / 2)
    usual = typical(gaps, 0.75)
    is_far: Mask = (gaps / OUTLYING > usual) & (usual > 0)
    return is_far


def sketch(costs: Floats) -> Floats:
    """The rows at both ends of each column, and some of the others."""
    order = costs.argsort(axis=0)
    between = np.arange(0, len(costs), 1 + len(costs) // N_BETWEEN)
    return costs.take(np.union1d([order[:N_ENDS], order[-N_ENDS:]], between), axis=0)


def front_span(costs: Floats) -> Floats:
    """The range of each objective, without the designs that lose much there for next to no gain.

    So a part of the front counts for what it gains, however few designs are on it.
    """
    gaps = sketch(costs) - costs.min(axis=0)
    limits = OUTLYING * typical(gaps, 0.75)
    gaps = np.where((gaps <= limits) | (limits == 0), gaps, np.nan)
    for _ in range(4):  # each round can uncover a lesser outlier
        span: Floats = np.fmax.reduce(gaps) - np.fmin.reduce(gaps)
        shares = np.nan_to_num(gaps / np.where(span > 0, span, 1), nan=FAR)
        is_proper = undominated(shares + LEAST_TRADE * shares.sum(axis=1, keepdims=True))
        if is_proper.all() or is_proper.sum() < 2:
            break
        gaps = gaps[is_proper]
    return np.nan_to_num(span)


def ratio(amounts: Floats, spans: Floats) -> Floats:
    limits = FAR * spans
    return np.minimum(np.maximum(amounts, -limits), limits) / spans


def front_scale(costs: Floats, front: Floats) -> tuple[Floats, Floats]:
    """The origin and the units in which the `front` of these costs runs from 0 to 1."""
    ideal, span = front.min(axis=0), front_span(front)
    # Objectives that do not conflict have no range on the front, so use that of the rest.
    span = np.where(span > 0, span, typical(costs) - ideal)
    return ideal, np.where(span > 0, span, 1)


def sole_span(costs: Floats, best: Floats, n_first: int = 0) -> Floats:
    """With one objective: from the best cost to a typical one of the first that were found.

    An infeasible design can cost less than the best, and tells of the scale all the same.
    """
    gaps = np.abs(costs[np.abs(costs[:, 0]) < LARGEST] - best)[: max(n_first, N_FIRST)]
    gaps = gaps[gaps[:, 0] > 0]
    return typical(gaps) if len(gaps) else np.ones(1)


def leeway(excess: Floats) -> Floats:
    """How far each constraint's values stray from its limit, although a search hugs that limit."""
    known = np.nan_to_num(excess)
    spreads = np.maximum(typical(np.abs(known), 0.75), typical((-known).clip(0), 0.98))
    return np.where(spreads > 0, spreads, 1)
