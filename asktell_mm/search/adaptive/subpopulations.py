"""MOEA/D-MM's sub-populations, in unit-free terms and with more ways to breed."""

import numpy as np

from ...base.arrays import Floats, Ints, Records
from ...problem.problem import Problem
from ..moead.population import Population
from ..moead.scalarizers import Scalarizer
from ..moead.selection import clearing_radius
from ..moead.weights import neighbourhoods
from ..state import Stateful
from . import operators
from .breeder import Breeder
from .geometry import nearest
from .screening import Merit, Screen
from .units import Scale

SHARES: dict[operators.Operator, float] = {
    operators.cross_and_mutate: 0.25,
    operators.change_one: 0.6,
    operators.slide: 0.2,
    operators.recombine: 0.3,
    operators.leap: 0.1,
}
NEIGHBOURS = 12  # in the design space
MAX_ROUNDS = 8  # offers to one sub-population from one batch; the archive sees them all
UTOPIA = 0.02  # scores are measured from just beyond the ideal point
RADIUS_SAMPLE = 80


class Subpopulations(Stateful):
    saved = ("population", "adjacent", "turn", "breeder")

    def __init__(
        self,
        problem: Problem,
        weights: Floats,
        capacity: int,
        scalarizer: Scalarizer,
        screen: Screen,
        rng: np.random.Generator,
    ) -> None:
        self.rng = rng
        self.weights = weights
        self.breeder = Breeder(SHARES, screen, rng)
        self.population = Population(problem, weights, capacity, scalarizer)
        self.rays = scalarizer.ray(weights)
        self.adjacent = neighbourhoods(weights, min(len(weights), max(3, len(weights) // 5)), rng)
        self.turn = 0  # the weight vector that breeds next

    def members(self) -> Records:
        """Each design once, though it may be in several sub-populations."""
        slots = np.flatnonzero(self.population.occupied)
        points = self.population.slots["point"][self.population.occupied]
        fingerprints = np.vecdot(points, np.cos(np.arange(points.shape[1])))
        return self.population.slots.take(slots[np.unique(fingerprints, return_index=True)[1]])

    def rescale(self, scale: Scale) -> None:
        scale.apply(self.population.slots.reshape(-1))

    def offer(self, offspring: Records, owners: Ints) -> None:
        """Offer each to its owner (-1 for none), to the vector it suits, and to a neighbour."""
        suited = ((np.maximum(offspring["cost"], 0) + UTOPIA) @ self.rays.T).argmax(axis=1)
        first = np.where(owners < 0, suited, owners)
        second = np.where(suited == first, self.adjacent[first, 1], suited)
        third = self._any_neighbour_of(first)
        [others] = np.nonzero((third != first) & (third != second))
        homes = np.concatenate([first, second, third[others]])
        rows = np.concatenate([np.tile(np.arange(len(first)), 2), others])

        order = _in_rounds(homes)
        ideals = np.full((len(order), self.weights.shape[1]), -UTOPIA)
        self.population.offer(
            homes[order].tolist(), offspring.take(rows[order]), ideals, self._radius()
        )

    def propose(self, n: int) -> tuple[Floats, Ints, Ints]:
        """One child for each of the next `n` weight vectors, with its method and owner."""
        owners = (self.turn + np.arange(n)) % len(self.weights)
        self.turn = (self.turn + n) % len(self.weights)
        parents = self._any_member_of(owners)["point"]
        members = self.members()
        near = nearest(parents, members["point"], NEIGHBOURS)
        scores = self._score(members["cost"][near], owners[:, None])
        ranking = np.lexsort((scores, members["violation"][near]))
        neighbours = members["point"][np.take_along_axis(near, ranking, axis=1)]

        def families_of(rows: Ints) -> operators.Families:
            homes = np.tile(self._any_neighbour_of(owners[rows]), (3, 1))
            mates, ends, starts = self._any_member_of(homes)["point"]
            return operators.Families(parents[rows], neighbours[rows], mates, ends - starts)

        def merit_of(row: int) -> Merit:
            return lambda _, costs: self._score(costs, owners[row])

        return *self.breeder.breed(n, families_of, merit_of), owners

    def _any_neighbour_of(self, homes: Ints) -> Ints:
        return self.adjacent[homes, self.rng.integers(self.adjacent.shape[1], size=len(homes))]

    def _any_member_of(self, homes: Ints) -> Records:
        sizes = self.population.sizes
        if not sizes.all():
            stand_ins = self.rng.choice(np.flatnonzero(sizes), homes.shape)
            homes = np.where(sizes[homes], homes, stand_ins)
        places = (self.rng.random(homes.shape) * sizes[homes]).astype(np.int64)
        return self.population.slots.take(homes * self.population.slots.shape[1] + places)

    def _score(self, costs: Floats, owners: Ints) -> Floats:
        return self.population.scalarizer.score(costs + UTOPIA, self.weights[owners])

    def _radius(self) -> float:
        points = self.population.slots["point"][self.population.occupied]
        if len(points) > RADIUS_SAMPLE:
            points = points[self.rng.permutation(len(points))[:RADIUS_SAMPLE]]
        return clearing_radius(points, max(1, len(points) // 10)) if len(points) else 0.0


def _in_rounds(homes: Ints) -> Ints:
    """Every home's first offer, then every home's second, and so on: a round is one array step."""
    order = homes.argsort(kind="stable")
    rounds = np.arange(len(homes)) - homes[order].searchsorted(homes[order])
    return order[rounds.argsort(kind="stable")][: np.count_nonzero(rounds < MAX_ROUNDS)]
