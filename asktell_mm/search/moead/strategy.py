"""MOEA/D-MM as Peng and Ishibuchi published it, cut into asks and tells."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from ...base.arrays import Floats, Ints, Records
from ...problem.problem import Problem, failed
from ..strategy import Options, Strategy
from . import variation
from .population import Population
from .scalarizers import SCALARIZERS
from .selection import MAX_SUBPOPULATION, clearing_radius
from .weights import neighbourhoods, weight_vectors

POPULATION_SIZE = 300
SUBPOPULATION_SIZE = 4
EVALUATIONS_PER_MEMBER = 20  # a small budget gets a smaller population

# With one objective there is one weight vector, whose sub-population holds every optimum.
LONE_SIZES = 10, 40
EVALUATIONS_PER_LONE_MEMBER = 100
LONE_RADIUS = 0.07  # of the diagonal; Algorithm 3 would keep a lone one spread over poor designs


class PaperStrategy(Strategy):
    """The search of the paper's Algorithm 1, for fast simulators and for comparison.

    A proposal's note is its *owner*: the index of its weight vector.
    """

    revision = 1
    saved = (
        "population",
        "neighbours",
        "unseeded",
        "ideal",
        "radius",
        "radius_due",
        "turn",
        "sweep",
    )

    def __init__(self, problem: Problem, options: Options, rng: np.random.Generator) -> None:
        self.space, self.region = problem.space, problem.region
        self.rng = rng
        self.is_single, n_objectives = problem.goals.is_single, len(problem.goals.objectives)
        size, mu = _lone_sizes(options) if self.is_single else _sizes(options, n_objectives)
        weights = weight_vectors(size // mu, n_objectives)
        self.n_weights = len(weights)
        self.n_neighbours = max(1, self.n_weights // 10)  # T
        self.neighbours = neighbourhoods(weights, self.n_neighbours, rng)
        self.radius_rank = max(1, self.n_weights * mu // 10)  # L

        self.population = Population(problem, weights, mu, SCALARIZERS[options.scalarizer])
        self.unseeded = np.full(self.n_weights, mu)  # random designs still to propose
        self.ideal = np.full((1, n_objectives), np.inf)
        self.radius = LONE_RADIUS * math.sqrt(self.space.dimension) if self.is_single else 0.0
        self.radius_due = False
        # Who mates in a sweep: each weight vector once, or the only one once for each member.
        self.owners = [0] * mu if self.is_single else range(self.n_weights)
        self.turn = 0  # the place in the sweep
        self.sweep = np.zeros(len(self.owners), _mating_type(self.space.dimension))

    def sweep_size(self) -> int:
        return int(self.unseeded.sum()) or len(self.owners)

    def propose(self, n: int) -> tuple[Floats, Sequence[int]]:
        if self.unseeded[self.unseeded.argmax()]:  # several times as fast as any()
            owners = self._next_to_seed(n)
            return self.region.sample(len(owners), self.rng), owners.tolist()
        if self.turn == 0:
            self._plan_sweep()
            self.radius_due = not self.is_single
        start, stop = self.turn, min(self.turn + n, len(self.owners))
        self.turn = stop % len(self.owners)
        planned = self.sweep[start:stop]
        if self._parents(planned).tobytes() != planned["parents"].tobytes():
            self._mating(planned)  # a parent has been replaced since
        return planned["offspring"], self.owners[start:stop]

    def accept(self, evaluations: Records, notes: Sequence[int]) -> None:
        ideals = np.minimum(evaluations["cost"], self.ideal)
        if len(ideals) > 1:
            ideals = np.minimum.accumulate(ideals)
        if math.isnan(ideals[-1, 0]):  # some failed, and teach nothing
            if (results := ~failed(evaluations)).any():
                self.accept(evaluations[results], list(compress(notes, results)))
            return
        if self.radius_due:  # left until it is needed, so that asking ahead costs nothing
            self._refresh_radius()
        self.ideal = ideals[-1:]
        self.population.offer(notes, evaluations, ideals, self.radius)

    def adopt(self, evaluations: Records) -> None:
        evaluations = evaluations[~failed(evaluations)]
        self.ideal = np.minimum(self.ideal, evaluations["cost"].min(axis=0, initial=np.inf))
        rays = self.population.scalarizer.ray(self.population.weights)
        for row in self.rng.permutation(len(evaluations)):  # sorted input must not fill one end
            alignment = rays @ (evaluations["cost"][row] - self.ideal[0])
            if self.unseeded.any():  # it takes the place of a random design
                alignment[self.unseeded == 0] = -np.inf
            owner = int(alignment.argmax())
            self.unseeded[owner] = max(0, self.unseeded[owner] - 1)
            self.radius_due |= self.radius == 0 and not self.population.vacancies
            self.accept(evaluations[[row]], [owner])

    def kept(self) -> Records:
        return self.population.slots[self.population.occupied]

    def _plan_sweep(self) -> None:
        """Breed for all weight vectors at once, which is far faster than one by one.

        The random draws are kept, to breed again from the population as it is when asked.
        """
        self.sweep = sweep = np.empty_like(self.sweep)
        owners = np.array(self.owners)
        mates = self.neighbours[owners, self.rng.integers(self.n_neighbours, size=len(owners))]
        sweep["slots"] = self.population.any_slot_of(np.column_stack([owners, mates]), self.rng)
        sweep["crossover"] = variation.draw_crossover(sweep["crossover"].shape, self.rng)
        sweep["mutation"] = variation.draw_mutation(sweep["mutation"].shape, self.rng)
        self._mating(sweep)

    def _mating(self, planned: Records) -> None:
        """Algorithm 2: one parent from the vector's own sub-population, one from a neighbour's."""
        planned["parents"] = parents = self._parents(planned)
        if self.population.vacancies:
            vacant = ~self.population.occupied.take(planned["slots"])
            parents[vacant] = self._stand_ins(int(vacant.sum()))
        first, second = parents[:, 0], parents[:, 1]
        children = variation.crossover(first, second, planned["crossover"], self.space)
        planned["offspring"] = variation.mutate(children, planned["mutation"], self.space)

    def _parents(self, planned: Records) -> Floats:
        return self.population.slots.take(planned["slots"])["point"]

    def _next_to_seed(self, n: int) -> Ints:
        rounds = np.arange(self.population.capacity, 0, -1)
        owners = np.nonzero(self.unseeded >= rounds[:, None])[1][:n]
        np.subtract.at(self.unseeded, owners, 1)
        return owners

    def _stand_ins(self, n: int) -> Floats:
        """Parents for slots whose design failed or is still out: half members, half random."""
        points = self.region.sample(n, self.rng)
        if len(occupied := np.flatnonzero(self.population.sizes)):
            members = self.population.slots["point"][self.rng.choice(occupied, n), 0]
            points = np.where(self.rng.random((n, 1)) < 0.5, members, points)
        return points

    def _refresh_radius(self) -> None:
        points = self.population.slots["point"][self.population.occupied]
        self.radius = clearing_radius(points, self.radius_rank) if len(points) else 0.0
        self.radius_due = False


def _mating_type(dimension: int) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("slots", np.int64, (2,)),  # of the two parents, in the flattened population
            ("crossover", np.float64, (dimension,)),
            ("mutation", np.float64, (dimension,)),
            ("parents", np.float64, (2, dimension)),
            ("offspring", np.float64, (dimension,)),
        ]
    )


def _sizes(options: Options, n_objectives: int) -> tuple[int, int]:
    """N and mu."""
    mu = options.subpopulation_size or SUBPOPULATION_SIZE
    if options.population_size:
        return options.population_size, min(mu, options.population_size // n_objectives)
    affordable = options.budget // EVALUATIONS_PER_MEMBER if options.budget else POPULATION_SIZE
    return max(min(affordable, POPULATION_SIZE), mu * max(n_objectives, 5)), mu


def _lone_sizes(options: Options) -> tuple[int, int]:
    """N and mu with one objective, which are the same."""
    fewest, most = LONE_SIZES
    affordable = options.budget // EVALUATIONS_PER_LONE_MEMBER if options.budget else most
    mu = options.subpopulation_size or options.population_size or min(max(affordable, fewest), most)
    mu = min(mu, MAX_SUBPOPULATION)
    return mu, mu
