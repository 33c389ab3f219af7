"""The clearing radius and the (mu + 1) clearing/greedy step."""

from functools import cache
from itertools import combinations

import numpy as np

from ...base.arrays import Floats, Ints, blocks

MAX_SUBPOPULATION = 100  # the table of contests grows with the cube of it
_GREEDY = 0


def clearing_radius(points: Floats, rank: int) -> float:
    """Algorithm 3: the mean distance from a point to its `rank`-th nearest neighbour."""
    rank = min(rank, len(points) - 1)
    # |a - b|^2 = |a|^2 + (|b|^2 - 2 a.b), as one matrix product. Centring keeps it precise.
    centred = points - points.mean(axis=0)
    squares = np.einsum("ij,ij->i", centred, centred)
    left = np.column_stack([centred, np.ones(len(points))])
    right = np.vstack([-2 * centred.T, squares])
    # Small products stay in the cache, and BLAS starts no threads for them.
    for rows in blocks(len(points), len(points), at_least=64, cells=20_000):
        rest = left[rows] @ right
        rest.partition(rank, axis=1)
        squares[rows] += rest[:, rank]
    return float(np.sqrt(np.maximum(squares, 0)).mean())


def environmental_selection(
    points: Floats, scores: Floats, violations: Floats | None, radius: float
) -> Ints:
    """Algorithm 4: which candidate a sub-population drops. Also takes a stack of them.

    If the closest two candidates are within `radius`, the worse of them goes (clearing).
    Otherwise the worst of all goes (greedy). Any violation is worse than any score.
    """
    first, second, exemptions = _contests(scores.shape[-1])
    offsets = points.take(first, axis=-2) - points.take(second, axis=-2)
    squared = np.vecdot(offsets, offsets)
    squared[..., _GREEDY] = radius * radius  # so it is chosen unless a pair is closer
    exempt = exemptions.take(squared.argmin(axis=-1), axis=0)
    if violations is not None:
        violations = violations - exempt
        exempt = np.where(violations < violations.max(axis=-1, keepdims=True), np.inf, 0)
    dropped: Ints = (scores - exempt).argmax(axis=-1)
    return dropped


@cache
def _contests(n: int) -> tuple[Ints, Ints, Floats]:
    """The greedy contest among all, then a clearing contest for each pair.

    Returns each pair's two ends, and for each contest a row with infinity for those not in it.
    """
    first, second = np.array([(0, 0), *combinations(range(n), 2)]).T.copy()
    identity = np.eye(n, dtype=bool)
    exemptions = np.where(identity[first] | identity[second], 0, np.inf)
    exemptions[_GREEDY] = 0
    return first, second, exemptions
