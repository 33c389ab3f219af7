"""Comparisons of every row of one table with every row of another."""

import numpy as np

from ...base.arrays import Floats, Ints, blocks


def squared_distances(first: Floats, second: Floats) -> Floats:
    """By one matrix product, which is several times as fast as `cdist` on large tables."""
    origin = first[0]  # a near origin keeps it precise
    first, second = first - origin, second - origin
    squares: Floats = (-2 * first) @ second.T
    squares += np.einsum("ij,ij->i", second, second)
    squares += np.vecdot(first, first)[:, None]
    return squares


def lags_behind(costs: Floats, rows: Ints, rivals: Ints) -> Floats:
    """How much each row must gain in every objective to beat none of the other `rivals`."""
    mine, theirs = (costs[part].T.astype(np.float32, order="C") for part in (rows, rivals))
    lags = np.empty(len(rows))
    for block in blocks(len(rows), theirs.size, cells=150_000):
        margins = (mine[:, block, None] - theirs[:, None]).min(axis=0)
        margins[rows[block, None] == rivals] = -1
        lags[block] = margins.max(axis=1, initial=-1)
    return lags
