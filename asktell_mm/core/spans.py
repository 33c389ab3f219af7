"""Sizes of a set of costs that a simulator's penalty value, such as 1e30, does not distort."""

import numpy as np

from .arrays import Floats


def typical(table: Floats, quantile: float = 0.5) -> Floats:
    """A quantile of each column's distinct values: a penalty counts once, however common it is."""
    ordered = np.sort(table, axis=0)
    ranks = np.zeros(table.shape, dtype=np.int64)
    np.cumsum(ordered[1:] > ordered[:-1], axis=0, out=ranks[1:])
    rows = (ranks >= np.floor(quantile * ranks[-1])).argmax(axis=0)
    values: Floats = ordered[rows, np.arange(table.shape[1])]
    return values


def front_span(costs: Floats) -> Floats:
    """The range of each objective, unless a few points lie far beyond the rest."""
    ideal = costs.min(axis=0)
    span: Floats = np.minimum(costs.max(axis=0) - ideal, 3 * (typical(costs, 0.75) - ideal))
    return span
