"""Sizes of a set of costs that a simulator's penalty value, such as 1e30, does not distort."""

import numpy as np

from .arrays import Floats

FAR = 1e6  # in spans: anything beyond is a penalty value, and all such values are equally bad
OUTLYING = 10


def typical(table: Floats, quantile: float = 0.5) -> Floats:
    """A quantile of each column's distinct values: a penalty counts once, however common it is."""
    ordered = np.sort(table, axis=0)
    ranks = np.zeros(table.shape, dtype=np.int64)
    np.cumsum(ordered[1:] > ordered[:-1], axis=0, out=ranks[1:])
    rows = (ranks >= np.floor(quantile * ranks[-1])).argmax(axis=0)
    values: Floats = ordered[rows, np.arange(table.shape[1])]
    return values


def front_span(costs: Floats) -> Floats:
    """The range of each objective, without the values that lie far beyond the rest."""
    gaps = costs - costs.min(axis=0)
    limits = OUTLYING * typical(gaps, 0.75)
    span: Floats = gaps.max(axis=0, initial=0, where=(gaps <= limits) | (limits == 0))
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
