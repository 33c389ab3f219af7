"""Comparisons of every row of one table with every row of another."""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats, Ints, blocks


def squared_distances(first: Floats, second: Floats, precision: type = np.float64) -> Floats:
    """By one matrix product, which is several times as fast as `cdist` on large tables."""
    origin = first.mean(axis=0)  # a near origin keeps it precise
    first, second = first - origin, second - origin
    left = np.column_stack([-2 * first, np.ones(len(first)), np.vecdot(first, first)])
    right = np.column_stack([second, np.einsum("ij,ij->i", second, second), np.ones(len(second))])
    squares: Floats = left.astype(precision) @ right.astype(precision).T
    return squares


def nearest(points: Floats, among: Floats, k: int) -> Ints:
    """For each point, the rows of its `k` nearest, in no order."""
    k = min(k, len(among))
    return squared_distances(points, among).argpartition(k - 1, axis=1)[:, :k]


def margins(costs: Floats, rivals: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
    """The least and the most by which each row of `costs` is worse than each rival.

    The least is positive where the rival is better in every objective. They come in blocks of
    rows that fit the processor's cache.
    """
    mine, theirs = costs.T[..., None].astype(np.float32), rivals.T.astype(np.float32, order="C")
    for rows in blocks(len(costs), theirs.size, cells=150_000):
        differences = mine[:, rows] - theirs[:, None]
        yield rows, differences.min(axis=0), differences.max(axis=0)
