"""Pick an even subset."""

import numpy as np
from scipy.spatial.distance import cdist

from .arrays import Floats, Ints


def farthest_first(positions: Floats, size: int, first: Ints) -> Ints:
    """The rows `first`, then again and again the row farthest from all picked so far."""
    picks: list[int] = []
    queue = list(dict.fromkeys(first.tolist()))
    distance = np.full(len(positions), np.inf)
    while len(picks) < size:
        picks.append(queue.pop(0) if queue else int(distance.argmax()))
        distance = np.minimum(distance, cdist(positions[picks[-1], None], positions)[0])
        distance[picks[-1]] = -1
    return np.array(picks, dtype=np.int64)
