"""Comparisons of every row of one table with every row of another."""

import numpy as np

from ...base.arrays import Floats, Ints, blocks

CACHED = 150_000  # cells of a table that fits the processor's cache


def squared_distances(first: Floats, second: Floats) -> Floats:
    """By one matrix product, which is several times as fast as `cdist` on large tables."""
    squares: Floats = (-2 * first) @ second.T
    squares += np.einsum("ij,ij->i", second, second)
    squares += np.vecdot(first, first)[:, None]
    return squares


def nearest_earlier(sites: Floats, first: int) -> tuple[Ints, Floats]:
    """For each row from `first` on, the nearest row above it, and the distance to that."""
    nearest, least = np.zeros(len(sites) - first, dtype=np.int64), np.zeros(len(sites) - first)
    for block in blocks(len(least), len(sites), cells=CACHED, at_least=64):
        start, stop = first + block.start, first + block.stop
        squares = squared_distances(sites[start:stop], sites[:stop])
        squares[:, start:][~np.tri(stop - start, k=-1, dtype=bool)] = np.inf
        nearest[block], least[block] = squares.argmin(axis=1), squares.min(axis=1)
    return nearest, np.sqrt(np.abs(least))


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
