"""Pareto dominance between costs."""

import numpy as np

from ..base.arrays import Floats, Mask, blocks


def dominates(first: Floats, second: Floats) -> Mask:
    """A table: whether row i of `first` dominates row j of `second`."""
    no_worse = np.ones((len(first), len(second)), dtype=bool)
    better = np.zeros_like(no_worse)
    for mine, theirs in zip(first.T, second.T, strict=True):
        no_worse &= mine[:, None] <= theirs
        better |= mine[:, None] < theirs
    return no_worse & better


def undominated(costs: Floats, by: Floats | None = None) -> Mask:
    """Which rows no row of `by` dominates; by default, no other row."""
    rivals = costs if by is None else by
    free = np.empty(len(costs), dtype=bool)
    for rows in blocks(len(costs), len(rivals)):
        free[rows] = ~dominates(rivals, costs[rows]).any(axis=0)
    return free
