"""Sizes of a set of costs that a simulator's penalty value, such as 1e30, does not distort."""

import numpy as np

from .arrays import Floats
from .dominance import undominated

FAR = 1e6  # in spans: anything beyond is a penalty value, and all such values are equally bad
LEAST_TRADE = 0.01


def typical(table: Floats, quantile: float = 0.5) -> Floats:
    """A quantile of each column's distinct values: a penalty counts once, however common it is."""
    ordered = np.sort(table, axis=0)
    ranks = np.zeros(table.shape, dtype=np.int64)
    np.cumsum(ordered[1:] > ordered[:-1], axis=0, out=ranks[1:])
    rows = (ranks >= np.floor(quantile * ranks[-1])).argmax(axis=0)
    values: Floats = ordered[rows, np.arange(table.shape[1])]
    return values


def front_span(costs: Floats) -> Floats:
    """The range of each objective, without the designs that lose much there for next to no gain."""
    costs = costs[np.unique(np.append(costs.argsort(axis=0)[np.r_[:20, -20:0] % len(costs)], np.arange(0, len(costs), 1 + len(costs) // 100)))]
    for _ in range(4):
        span: Floats = np.ptp(costs, axis=0)
        shares = (costs - costs.min(axis=0)) / np.where(span > 0, span, 1)
        proper = undominated(shares + LEAST_TRADE * shares.sum(axis=1, keepdims=True))
        if proper.all() or proper.sum() < 2:
            break
        costs = costs[proper]
    return span


def ratio(amounts: Floats, spans: Floats) -> Floats:
    limits = FAR * spans
    return np.minimum(np.maximum(amounts, -limits), limits) / spans


def front_scale(costs: Floats, front: Floats) -> tuple[Floats, Floats]:
    """The origin and the units in which the `front` of these costs runs from 0 to 1."""
    ideal, span = front.min(axis=0), front_span(front)
    # Objectives that do not conflict have no range on the front, so use that of the rest.
    span = np.where(span > 0, span, typical(costs) - ideal)
    return ideal, np.where(span > 0, span, 1)


def leeway(excess: Floats) -> Floats:
    """How far each constraint's values stray from its limit, although a search hugs that limit."""
    known = np.nan_to_num(excess)
    spreads = np.maximum(typical(np.abs(known), 0.75), typical((-known).clip(0), 0.98))
    return np.where(spreads > 0, spreads, 1)
