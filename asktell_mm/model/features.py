"""A design as the model sees it."""

import numpy as np

from ..base.arrays import Floats
from ..space.space import Space

MAX_INDICATORS = 100  # beyond so many choices in all, the model takes them to be in order


class Features:
    """Of points in the unit box. Any two unordered choices are a whole range apart.

    An unused variable is in the middle of its range, and has none of its choices.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.levels = space, space.levels
        # One indicator for each unordered choice: its variable, and its place in that range.
        counts = np.where(space.unordered & (space.levels > 2), space.levels, 0).astype(np.int64)
        counts[counts.cumsum() > MAX_INDICATORS] = 0
        self._numeric, self._indicated = counts == 0, np.arange(space.dimension).repeat(counts)
        self._choices = np.concatenate([np.arange(count) for count in counts])
        self.variables = np.append(np.flatnonzero(self._numeric), self._indicated)  # of each

    def __call__(self, points: Floats) -> Floats:
        if self.space.conditions:
            points = np.where(self.space.used_at(points), points, np.where(self._numeric, 0.5, -1))
        if not len(self._choices):
            return points
        levels = np.floor(points[:, self._indicated] * self.levels[self._indicated])
        return np.hstack([points[:, self._numeric], (levels == self._choices) / 2**0.5])
