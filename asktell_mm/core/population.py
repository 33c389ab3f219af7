"""One small sub-population for each weight vector."""

import numpy as np

from .arrays import Floats, Ints, Mask, Records, blocks
from .problem import Problem
from .scalarizers import Scalarizer
from .selection import environmental_selection
from .state import Stateful


class Population(Stateful):
    saved = ("slots", "sizes")

    def __init__(
        self, problem: Problem, weights: Floats, capacity: int, scalarizer: Scalarizer
    ) -> None:
        self.weights = weights
        self.capacity = capacity  # mu
        self.scalarizer = scalarizer
        self.constrained = bool(problem.goals.constraints)
        # Members fill a row from the left. The last slot holds the offspring during selection.
        self.slots = np.zeros((len(weights), capacity + 1), problem.record_type)
        self.sizes = np.zeros(len(weights), dtype=np.int64)

    @property
    def complete(self) -> bool:
        return not np.count_nonzero(self.sizes - self.capacity)

    @property
    def occupied(self) -> Mask:
        return np.arange(self.capacity + 1) < self.sizes[:, None]

    def offer(self, owners: Ints, offspring: Records, ideals: Floats, radius: float) -> None:
        """Give each of several different sub-populations one offspring."""
        self.slots[owners, self.sizes[owners]] = offspring
        if not self.complete:
            full = self.sizes[owners] == self.capacity
            self.sizes[owners[~full]] += 1
            owners, offspring, ideals = owners[full], offspring[full], ideals[full]
        for rows in blocks(len(owners), self.capacity**2 * offspring["point"].shape[1]):
            candidates = self.slots.take(owners[rows], axis=0)
            scores = self.scalarizer.score(
                candidates["cost"] - ideals[rows, None], self.weights[owners[rows], None]
            )
            violations = candidates["violation"] if self.constrained else None
            dropped = environmental_selection(candidates["point"], scores, violations, radius)
            self.slots[owners[rows], dropped] = offspring[rows]
