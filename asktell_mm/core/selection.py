"""The clearing radius and the (mu + 1) clearing/greedy step."""

from functools import cache

import numpy as np

from .arrays import Floats, Ints, Mask, blocks


def clearing_radius(points: Floats, rank: int) -> float:
    """Algorithm 3: the mean distance from a point to its `rank`-th nearest neighbour."""
    rank = min(rank, len(points) - 1)
    # |a - b|^2 = |a|^2 + (|b|^2 - 2 a.b), as one matrix product. Centring keeps it precise.
    centred = points - points.mean(axis=0)
    squares = np.einsum("ij,ij->i", centred, centred)
    left = np.column_stack([centred, np.ones(len(points))])
    right = np.vstack([-2 * centred.T, squares])
    for rows in blocks(len(points), len(points)):
        rest = left[rows] @ right
        rest.partition(rank, axis=1)
        squares[rows] += rest[:, rank]
    return float(np.sqrt(np.maximum(squares, 0)).mean())


def environmental_selection(
    points: Floats, scores: Floats, violations: Floats | None, radius: float
) -> Ints:
    """Algorithm 4, for a stack of sub-populations: which candidate each one drops.

    If the closest two candidates are within `radius`, the worse of them goes (clearing).
    Otherwise the worst of all goes (greedy). Any violation is worse than any score.
    """
    first, second, in_pair = _pairs(points.shape[1])
    offsets = points.take(first, axis=1) - points.take(second, axis=1)
    squared = np.vecdot(offsets, offsets)
    spread_out = np.minimum.reduce(squared, axis=1, keepdims=True) >= radius * radius
    at_risk = in_pair.take(squared.argmin(axis=1), axis=0) | spread_out
    if violations is not None:
        at_risk &= violations == (violations * at_risk).max(axis=1, keepdims=True)
    dropped: Ints = np.where(at_risk, scores, -np.inf).argmax(axis=1)
    return dropped


@cache
def _pairs(n: int) -> tuple[Ints, Ints, Mask]:
    first, second = np.triu_indices(n, k=1)
    identity = np.eye(n, dtype=bool)
    return first, second, identity[first] | identity[second]
