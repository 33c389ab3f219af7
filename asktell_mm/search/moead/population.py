"""One small sub-population for each weight vector."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Ints, Mask, Records
from ...problem.problem import Problem
from ..state import Stateful
from .scalarizers import Scalarizer
from .selection import environmental_selection


class Population(Stateful):
    saved = ("slots", "sizes", "vacancies")

    def __init__(
        self, problem: Problem, weights: Floats, capacity: int, scalarizer: Scalarizer
    ) -> None:
        self.weights = weights
        self.capacity = capacity  # mu
        self.scalarizer = scalarizer
        self.constrained = bool(problem.goals.constraints)
        # The paper measures distances in the variables' own units; one objective, in their ranges.
        self.units = problem.space.width if problem.goals.is_single else None
        # Members fill a row from the left. The last slot holds the offspring during selection.
        self.slots = np.zeros((len(weights), capacity + 1), problem.record_type)
        self.sizes = np.zeros(len(weights), dtype=np.int64)
        self.vacancies = len(weights) * capacity
        self._longest_run = 1 + 2_000_000 // (capacity**2 * problem.space.dimension)

    @property
    def occupied(self) -> Mask:
        return np.arange(self.capacity + 1) < self.sizes[:, None]

    def any_slot_of(self, homes: Ints, rng: np.random.Generator) -> Ints:
        """A random slot in each of these sub-populations, as an index for `take`."""
        return homes * (self.capacity + 1) + rng.integers(self.capacity, size=homes.shape)

    def offer(
        self, owners: Sequence[int], offspring: Records, ideals: Floats, radius: float
    ) -> None:
        """Give each offspring in turn to its owner, with the ideal point of that moment."""
        start = 0
        while start < len(owners):
            owner, stop = owners[start], start + 1
            if self._has_room(owner):
                self.slots[owner, self.sizes[owner]] = offspring[start]
                self.sizes[owner] += 1
                self.vacancies -= 1
            elif stop == len(owners):  # plain indices are much faster than arrays of one
                self._select(owner, offspring[start], ideals[start], radius)
            else:
                stop = self._end_of_run(owners, start)
                run = slice(start, stop)
                self._select(np.array(owners[run]), offspring[run], ideals[run], radius)
            start = stop

    def _has_room(self, owner: int) -> bool:
        return self.vacancies > 0 and self.sizes[owner] < self.capacity

    def _select(
        self, owners: int | Ints, offspring: Records, ideals: Floats, radius: float
    ) -> None:
        self.slots[owners, -1] = offspring
        candidates = self.slots[owners]
        gaps = candidates["cost"] - ideals[..., None, :]
        scores = self.scalarizer.score(gaps, self.weights[owners, None])
        violations = candidates["violation"] if self.constrained else None
        points = candidates["point"] if self.units is None else candidates["point"] / self.units
        dropped = environmental_selection(points, scores, violations, radius)
        self.slots[owners, dropped] = offspring

    def _end_of_run(self, owners: Sequence[int], start: int) -> int:
        """Full sub-populations are independent, so a run of different ones is updated at once."""
        seen = set()
        for owner in owners[start : start + self._longest_run]:
            if owner in seen or self._has_room(owner):
                break
            seen.add(owner)
        return start + len(seen)
