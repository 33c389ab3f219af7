"""Comparisons of every row of one table with every row of another."""

import numpy as np

from ...base.arrays import CACHED, Floats, Ints, blocks


def squared_distances(first: Floats, second: Floats) -> Floats:
    """By one matrix product, which is several times as fast as `cdist` on large tables."""
    squares: Floats = (-2 * first) @ second.T
    squares += np.einsum("ij,ij->i", second, second)
    squares += np.vecdot(first, first)[:, None]
    return squares


def root(squares: Floats) -> Floats:
    """Distances that can be divided by, although rounding leaves some squares below zero."""
    distances: Floats = np.sqrt(squares.clip(1e-18))
    return distances


def nearest_earlier(sites: Floats) -> Floats:
    """Each row's distance from the nearest row above it."""
    least = np.zeros(len(sites))
    for block in blocks(len(sites), len(sites), cells=CACHED):
        squares = squared_distances(sites[block], sites[: block.stop])
        squares[:, block][~np.tri(len(squares), k=-1, dtype=bool)] = np.inf
        least[block] = squares.min(axis=1)
    return root(least)


def margins(costs: Floats, rivals: Floats) -> Floats:
    """A table: by how much each rival is better than each row of `costs` in every objective."""
    mine, theirs = costs.T.astype(np.float32), rivals.T.astype(np.float32, order="C")
    table: Floats = mine[0, :, None] - theirs[0]
    for my_cost, their_cost in zip(mine[1:], theirs[1:], strict=True):
        np.minimum(table, my_cost[:, None] - their_cost, out=table)
    return table


def lags_behind(costs: Floats, rows: Ints, rivals: Ints) -> Floats:
    """The largest margin of any other of the `rivals` over each of these rows, and at least -1."""
    lags, theirs = np.empty(len(rows)), costs[rivals]
    for block in blocks(len(rows), len(rivals), cells=CACHED):
        table = margins(costs[rows[block]], theirs)
        _, mine, same = np.intersect1d(rows[block], rivals, assume_unique=True, return_indices=True)
        table[mine, same] = -1
        lags[block] = table.max(axis=1, initial=-1)
    return lags
