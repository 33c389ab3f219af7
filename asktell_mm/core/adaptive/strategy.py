"""MOEA/D-MM for small budgets, mixed units and an unknown number of equivalent sets."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints, Records
from ..problem import Problem
from ..scalarizers import SCALARIZERS
from ..strategy import Note, Options, Strategy
from ..weights import weight_vectors
from . import filling
from .archive import Archive
from .breeder import Breeder
from .scouts import Scout
from .subpopulations import Subpopulations
from .surrogate import Surrogate
from .units import Scale, UnitBox

MEMBER, FILLER, SCOUT, SAMPLE = range(4)
SHARES = [0.3, 0.5, 0.2]
EARLY = [0.22, 0.18, 0.6]
INIT = 20
EARLY_N = 2000
LEAD = 0.05
GAIN_POWER = 1
USUAL_BUDGET = 5000  # sizes a run that has none
SUBPOPULATION_SIZE = 4
SMALL_BUDGET = 20_000  # up to here, every proposal is worth a millisecond of screening
MAX_SCREENED_VARIABLES = 200
INBOX_SIZE = 256
SCOUT_DIVISOR = 8


class AdaptiveStrategy(Strategy):
    """Three roles share the proposals. A note is a role, and what that role needs back.

    Results wait in an inbox, and are worked in, in order, just before the next proposals are
    bred. So a sweep costs a few array steps, however its results are told.
    """

    avoids_repeats = True
    saved = (
        "scale",
        "subpopulations",
        "archive",
        "filler",
        "surrogate",
        "scouts",
        "n_unsampled",
        "n_told",
        "outbox",
        "outbox_notes",
        "inbox",
        "inbox_notes",
    )

    def __init__(self, problem: Problem, options: Options, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self.box = UnitBox(problem.space)
        self.scale = Scale(problem)
        n_objectives, dimension = len(problem.goals.objectives), problem.space.dimension
        n_weights, mu = _sizes(options, n_objectives)
        weights = weight_vectors(n_weights, n_objectives)
        self.n_weights = len(weights)
        scalarizer = SCALARIZERS[options.scalarizer]
        self.surrogate = Surrogate(self.box, self.scale, _allowance(options, dimension), rng)
        self.subpopulations = Subpopulations(problem, weights, mu, scalarizer, self.surrogate, rng)
        self.archive = Archive(problem, rng)
        self.filler = Breeder(filling.SHARES, self.surrogate, rng)
        self.scouts = tuple(
            Scout(self.archive, self.scale, self.surrogate, rng)
            for _ in range(max(2, self.n_weights // max(SCOUT_DIVISOR, dimension // 2)))
        )
        self.n_initial = min(max((options.budget or USUAL_BUDGET) // INIT, 10), 500)
        self.n_told = 0
        self.outbox = np.zeros((0, dimension))  # bred, and not yet asked for
        self.outbox_notes: list[Note] = []
        self.inbox = np.zeros(0, problem.record_type)  # told, and not yet worked in
        self.inbox_notes: list[Note] = []
        self.n_unsampled = self.n_initial

    def sweep_size(self) -> int:
        initial = bool(self.outbox_notes) and self.outbox_notes[0] == [SAMPLE, -1, -1]
        return self.n_unsampled or (len(self.outbox) if initial else self.n_weights)

    def propose(self, n: int) -> tuple[Floats, Sequence[Note]]:
        if not self.outbox_notes:
            self._work_in(len(self.inbox))
            self._breed(n)
        points, self.outbox = self.outbox[:n], self.outbox[n:]
        notes, self.outbox_notes = self.outbox_notes[:n], self.outbox_notes[n:]
        return points, notes

    def accept(self, evaluations: Records, notes: Sequence[Note]) -> None:
        self.inbox = _joined(self.inbox, evaluations)
        self.inbox_notes += notes
        while len(self.inbox) >= INBOX_SIZE:
            self._work_in(INBOX_SIZE)

    def reject(self, failure: Records, note: Note) -> None:
        failure["values"] = failure["cost"] = failure["violation"] = np.nan
        self.accept(failure, [note])

    def adopt(self, evaluations: Records) -> None:
        self.n_unsampled = max(0, self.n_unsampled - len(evaluations))
        self.accept(self.rng.permutation(evaluations), [[SAMPLE, -1, -1]] * len(evaluations))

    def kept(self) -> Records:
        recent = _joined(self.subpopulations.members(), self.inbox[_succeeded(self.inbox)])
        x, values = (np.vstack([getattr(self.archive, k), recent[k]]) for k in ("x", "values"))
        return self.problem.records(x, values)

    def _breed(self, n_wanted: int) -> None:
        """Fill the outbox: with a sweep, or with just what is wanted while screening."""
        if self.n_unsampled or 2 * self.n_told < self.n_initial or len(self.scale.sample) < 3:
            n = self.n_unsampled or min(n_wanted, self.n_weights)
            self.outbox = self.box.leave(self.box.latin_hypercube(n, self.rng))
            self.outbox_notes = [[SAMPLE, -1, -1]] * n
            self.n_unsampled = 0
            return

        n = min(n_wanted, self.n_weights) if self.surrogate.allowance > 0 else self.n_weights
        shares = np.array(EARLY if self.n_told < max(EARLY_N, 5 * self.box.dimension**2) else SHARES)
        shares *= [True, len(self.archive) >= 6, len(self.archive) >= 1]
        n_members, n_fillers, n_scouts = self.rng.multinomial(n, shares / shares.sum()).tolist()
        points = []
        if n_members:
            children, *origins = self.subpopulations.propose(int(n_members))
            points.append(children)
            self.outbox_notes += [[MEMBER, *origin] for origin in np.transpose(origins).tolist()]
        if n_fillers:
            children, methods = filling.propose(n_fillers, self.archive, self.filler, self.rng)
            points.append(children)
            self.outbox_notes += [[FILLER, method, -1] for method in methods.tolist()]
        for index in self.rng.integers(len(self.scouts), size=n_scouts).tolist():
            point, note = self.scouts[index].propose()
            points.append(point[None])
            self.outbox_notes.append([SCOUT, index, -1, note])
        self.outbox = self.box.leave(np.concatenate(points))
        self.surrogate.allowance -= n

    def _work_in(self, n: int) -> None:
        """Learn from the first `n` evaluations in the inbox."""
        if not n:
            return
        told, self.inbox = self.inbox[:n].copy(), self.inbox[n:]
        notes, self.inbox_notes = self.inbox_notes[:n], self.inbox_notes[n:]
        roles, methods, owners = np.array([note[:3] for note in notes]).T
        self.n_told += n
        told["point"] = self.box.enter(told["point"])
        self.surrogate.remember(told)
        gains = np.zeros(n)
        if len(rows := np.flatnonzero(_succeeded(told))):
            gains[rows] = self._keep(told.take(rows), owners[rows])
        for role, breeder in (MEMBER, self.subpopulations.breeder), (FILLER, self.filler):
            breeder.odds.learn(methods[roles == role], gains[roles == role])
        for row in np.flatnonzero(roles == SCOUT):
            self.scouts[methods[row]].learn(told[row], notes[row][3])

    def _keep(self, results: Records, owners: Ints) -> Floats:
        self.scale.calibrate(results["values"], has_front=len(self.archive) > 0)
        feasible = np.flatnonzero(results["violation"] == 0)
        self.scale.apply(results)
        gains = np.zeros(len(results))
        if len(feasible):
            gains[feasible] = np.clip(-self.archive.add(results.take(feasible)), 0, LEAD) ** GAIN_POWER
            front = self.archive.values[self.archive.outline()]
            population = self.subpopulations.population
            members = population.slots["values"][population.occupied]
            self.scale.fit(results["values"][feasible], front, members)
            self.archive.rescale(self.scale)
            self.scale.apply(results)
        self.subpopulations.rescale(self.scale)
        self.subpopulations.offer(results, owners)
        return gains


def _succeeded(evaluations: Records) -> Floats:
    return ~np.isnan(evaluations["violation"])


def _joined(first: Records, second: Records) -> Records:
    """As `concatenate`, which is many times slower on records."""
    return np.frombuffer(first.tobytes() + second.tobytes(), first.dtype)


def _sizes(options: Options, n_objectives: int) -> tuple[int, int]:
    """The most weight vectors, and mu."""
    mu = options.subpopulation_size or SUBPOPULATION_SIZE
    if options.population_size:
        mu = min(mu, options.population_size // n_objectives)
        return options.population_size // mu, mu
    affordable = math.isqrt(options.budget or USUAL_BUDGET) // 4
    return max(min(affordable, 64), 8, 2 * n_objectives), mu


def _allowance(options: Options, dimension: int) -> int:
    """How many proposals are screened. A large budget is a sign of a fast simulator."""
    if dimension > MAX_SCREENED_VARIABLES:
        return 0
    return int(SMALL_BUDGET * min(1, SMALL_BUDGET / (options.budget or 1)) ** 3)
