"""Pick rows that lie far apart."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from .arrays import Floats, Ints


def farthest_first(
    positions: Floats,
    size: int,
    first: Sequence[int] | Ints = (0,),
    *,
    weights: Floats | float = 1.0,
    apart: float = 0.0,
) -> Ints:
    """The rows `first`, then again and again the row farthest from all picked so far.

    It ends early once no row is `apart` from them.
    """
    picks: list[int] = []
    distance = np.full(len(positions), np.inf)
    for turn in range(min(size, len(positions))):
        pick = int(first[turn] if turn < len(first) else (distance * weights).argmax())
        if turn >= len(first) and distance[pick] < apart:
            break
        picks.append(pick)
        distance = np.minimum(distance, cdist(positions[pick, None], positions)[0])
        distance[pick] = -1
    return np.array(picks, dtype=np.int64)
