"""MOEA/D-MM as Peng and Ishibuchi published it, cut into asks and tells."""

from collections.abc import Iterator

import numpy as np

from . import variation
from .arrays import Floats, Ints, Records
from .population import Population
from .problem import Problem
from .scalarizers import SCALARIZERS
from .selection import clearing_radius
from .strategy import Options, Strategy
from .weights import neighbourhoods, weight_vectors

POPULATION_SIZE = 300
SUBPOPULATION_SIZE = 4
EVALUATIONS_PER_MEMBER = 20  # a small budget gets a smaller population


class PaperStrategy(Strategy):
    """Algorithm 1. A proposal's note is its *owner*: the index of its weight vector."""

    note_width = 1
    saved = ("population", "unseeded", "ideal", "radius", "radius_due", "turn", "draws")

    def __init__(self, problem: Problem, options: Options, rng: np.random.Generator) -> None:
        self.space = problem.space
        self.rng = rng
        n_objectives = len(problem.goals.objectives)
        size, mu = _sizes(options, n_objectives)
        weights = weight_vectors(size // mu, n_objectives)
        self.n_weights = len(weights)
        self.neighbours = neighbourhoods(weights, max(1, self.n_weights // 10))  # T
        self.radius_rank = max(1, self.n_weights * mu // 10)  # L

        self.population = Population(problem, weights, mu, SCALARIZERS[options.scalarizer])
        self.unseeded = np.full(self.n_weights, mu)  # random designs still to propose
        self.ideal = np.full(n_objectives, np.inf)
        self.radius = 0.0
        self.radius_due = False
        self.turn = 0  # the weight vector that mates next
        self.draws = self._draw_sweep()

    def sweep_size(self) -> int:
        return int(self.unseeded.sum()) or self.n_weights

    def propose(self, n: int) -> tuple[Floats, Floats]:
        if np.count_nonzero(self.unseeded):
            owners = self._next_to_seed(n)
            return self.space.sample(len(owners), self.rng), owners[:, None].astype(np.float64)
        start, stop = self.turn, min(self.turn + n, self.n_weights)
        offspring = self._mating(self.draws[start:stop])
        self.radius_due |= start == 0
        self.turn = stop % self.n_weights
        if self.turn == 0:
            self.draws = self._draw_sweep()
        return offspring, np.arange(start, stop, dtype=np.float64)[:, None]

    def accept(self, evaluations: Records, notes: Floats) -> None:
        owners = notes[:, 0].astype(np.int64)
        ideals = np.minimum(np.minimum.accumulate(evaluations["cost"]), self.ideal)
        self.ideal = ideals[-1]
        if self.radius_due:  # left until it is needed, so that asking ahead costs nothing
            self._refresh_radius()
        for run in _runs_without_repeats(owners):
            self.population.offer(owners[run], evaluations[run], ideals[run], self.radius)

    def adopt(self, evaluation: Records) -> None:
        cost = evaluation["cost"][0]
        rays = self.population.scalarizer.ray(self.population.weights)
        alignment = rays @ (cost - np.minimum(self.ideal, cost))
        if self.unseeded.any():  # it takes the place of a random design
            alignment[self.unseeded == 0] = -np.inf
        owner = alignment.argmax()
        self.unseeded[owner] = max(0, self.unseeded[owner] - 1)
        self.radius_due |= self.radius == 0 and self.population.complete
        self.accept(evaluation, np.array([[owner]], dtype=np.float64))

    def kept(self) -> Records:
        return self.population.slots[self.population.occupied]

    def _mating(self, draws: Records) -> Floats:
        """Algorithm 2: one parent from the vector's own sub-population, one from a neighbour's."""
        parents = self.population.slots["point"][draws["homes"], draws["slots"]]
        if not self.population.complete:
            vacant = draws["slots"] >= self.population.sizes[draws["homes"]]
            parents[vacant] = self._stand_ins(int(vacant.sum()))
        children = variation.crossover(parents[:, 0], parents[:, 1], draws["crossover"], self.space)
        return variation.mutate(children, draws["mutation"], self.space)

    def _draw_sweep(self) -> Records:
        """The random numbers for one offspring of each weight vector."""
        n, dimension = shape = self.n_weights, self.space.dimension
        pair, row = (np.int64, (2,)), (np.float64, (dimension,))
        draws = np.empty(
            n, [("homes", *pair), ("slots", *pair), ("crossover", *row), ("mutation", *row)]
        )
        owners, picks = np.arange(n), self.rng.integers(self.neighbours.shape[1], size=n)
        draws["homes"][:, 0] = owners
        draws["homes"][:, 1] = self.neighbours[owners, picks]
        draws["slots"] = self.rng.integers(self.population.capacity, size=(n, 2))
        draws["crossover"] = variation.draw_crossover(shape, self.rng)
        draws["mutation"] = variation.draw_mutation(shape, self.rng)
        return draws

    def _next_to_seed(self, n: int) -> Ints:
        rounds = np.arange(self.population.capacity, 0, -1)
        owners = np.nonzero(self.unseeded >= rounds[:, None])[1][:n]
        np.subtract.at(self.unseeded, owners, 1)
        return owners

    def _stand_ins(self, n: int) -> Floats:
        """Parents for slots whose design failed or is still out: half members, half random."""
        points = self.space.sample(n, self.rng)
        if len(occupied := np.flatnonzero(self.population.sizes)):
            members = self.population.slots["point"][self.rng.choice(occupied, n), 0]
            points = np.where(self.rng.random((n, 1)) < 0.5, members, points)
        return points

    def _refresh_radius(self) -> None:
        points = self.population.slots["point"][self.population.occupied]
        self.radius = clearing_radius(points, self.radius_rank) if len(points) else 0.0
        self.radius_due = False


def _sizes(options: Options, n_objectives: int) -> tuple[int, int]:
    """N and mu."""
    mu = options.subpopulation_size or SUBPOPULATION_SIZE
    if options.population_size:
        return options.population_size, min(mu, options.population_size // n_objectives)
    affordable = options.budget // EVALUATIONS_PER_MEMBER if options.budget else POPULATION_SIZE
    return max(min(affordable, POPULATION_SIZE), mu * max(n_objectives, 5)), mu


def _runs_without_repeats(owners: Ints) -> Iterator[slice]:
    """Updates of different sub-populations are independent, so a run is applied at once."""
    start = 0
    seen: set[int] = set()
    for i, owner in enumerate(owners.tolist()):
        if owner in seen:
            yield slice(start, i)
            start, seen = i, set()
        seen.add(owner)
    yield slice(start, None)
