"""MOEA/D-MM for small budgets, mixed units and an unknown number of equivalent sets."""

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Records
from ...base.blas import one_core
from ...model.observations import MIN_RESULTS
from ...problem.problem import Problem, failed
from ..moead.scalarizers import SCALARIZERS
from ..moead.weights import weight_vectors
from ..strategy import Note, Options, Strategy
from . import variation
from .archive import Archive
from .mailbox import Mailbox
from .offspring import offspring
from .subpopulations import leaders
from .surrogate import Surrogate
from .units import UnitBox

USUAL_BUDGET = 5000  # sizes the population of a run that has none
SUBPOPULATION_SIZE = 4
MAX_MODELLED_VARIABLES = 200
INBOX_SIZE = 256
N_DRAWS = 3
PROBES = 0.2
OPENING, OPENING_EACH = 35, 3
FADE = 2.5
LEAST_FRONT = 0.06
REJECTED = 2.0
LOG = None
WOBBLE = 0.15
SAMPLES = 10


class AdaptiveStrategy(Strategy):
    revision = 4
    avoids_repeats = True
    saved = ("archive", "surrogates", "n_unsampled", "n_proposed", "turn", "pending", "outbox", "inbox")

    def __init__(self, problem: Problem, options: Options, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.budget = problem, rng, options.budget or 0
        n_objectives, dimension = len(problem.goals.objectives), problem.space.dimension
        at_most, mu = _sizes(options, n_objectives)
        self.weights = weight_vectors(at_most, n_objectives)
        self.scalarizer = SCALARIZERS[options.scalarizer]
        self.n_samples = min(max(SAMPLES, min(dimension + 3, 30), self.budget // 50), 500)
        self.box = UnitBox(problem.region, rng)
        self.archive = Archive(problem, rng)
        self.surrogates = Surrogate(self.archive, self.box, False), Surrogate(self.archive, self.box, True)
        self.n_unsampled, self.n_proposed, self.turn = self.n_samples, 0, 0
        self.pending = Mailbox(np.zeros((0, dimension)))
        self.outbox = Mailbox(np.zeros((0, dimension)))  # bred, and not yet asked for
        self.inbox = Mailbox(np.zeros(0, problem.record_type))  # told, and not yet worked in

    def sweep_size(self) -> int:
        return self.n_unsampled or (self.n_proposed <= self.n_samples and len(self.outbox)) or len(self.weights)

    def propose(self, n: int) -> tuple[Floats, Sequence[Note]]:
        if not self.outbox:
            self._work_in(len(self.inbox))
            if self.n_unsampled:
                self._send(self.box.latin_hypercube(self.n_unsampled))
                self.n_unsampled = 0
            else:
                self._breed(n)
        return self.outbox.take(n)

    def accept(self, evaluations: Records, notes: Sequence[Note]) -> None:
        self.inbox.put(evaluations, notes)
        while len(self.inbox) >= INBOX_SIZE:
            self._work_in(INBOX_SIZE)

    def adopt(self, evaluations: Records) -> None:
        self.n_unsampled = max(0, self.n_unsampled - len(evaluations))
        self.accept(self.rng.permutation(evaluations), [-1] * len(evaluations))

    def kept(self) -> Records:
        archive, waiting = self.archive, self.inbox.rows[~failed(self.inbox.rows)]
        rows = archive.worked
        x = np.vstack([archive.x[rows], waiting["x"]])
        return self.problem.records(x, np.vstack([archive.values[rows], waiting["values"]]))

    @one_core()
    def _breed(self, n: int) -> None:
        archive, rng, dimension = self.archive, self.rng, self.box.dimension
        if 2 * archive.count < self.n_samples or archive.worked.sum() < MIN_RESULTS:
            return self._send(self.box.redraw(variation.anywhere(np.vstack([archive.points, self.pending.rows]), 1, rng)))
        count = max(archive.count, self.n_proposed)
        effort = min(1, USUAL_BUDGET**2 / (max(self.budget, count) * count))
        effort *= dimension <= MAX_MODELLED_VARIABLES
        n = min(len(self.weights), math.ceil(1 / effort) if effort else 999) if n < len(self.weights) or effort == 1 else len(self.weights)
        weights = self.weights[(self.turn + np.arange(n)) % len(self.weights)]
        self.turn = (self.turn + n) % len(self.weights)
        weights = weights * np.exp(rng.normal(0, WOBBLE, weights.shape))
        front_share = max(LEAST_FRONT, min(1, (OPENING + OPENING_EACH * dimension) / archive.count) ** FADE)
        for_front = rng.random(n) < front_share
        is_probe = ~for_front & (rng.random(n) < PROBES)
        is_modelled = ~is_probe & (rng.random(n) < effort)
        for i in np.flatnonzero(is_modelled):
            point = self._modelled(weights[i], for_front[i])
            if point is None:
                is_probe[i] = True
            else:
                self._send(point[None])
        if (blind := ~is_probe & ~is_modelled).any():
            rows, radii = leaders(archive, self.scalarizer, weights[blind], 3, for_front[blind], self.pending.rows[:0], rng)
            archive.tries[rows] += 1
            radii = np.minimum(radii / 2, 4 * archive.spacing[rows])
            self._send(self.box.snap(variation.steps(archive, self.box, rows, radii, 1, rng)))
        if is_probe.any():
            if LOG is not None: LOG.append(("probe", archive.count))
            self._send(self.box.snap(variation.probes(archive, self.pending.rows, int(is_probe.sum()), rng)))

    def _modelled(self, weights: Floats, for_front: bool) -> Floats | None:
        archive, pending = self.archive, self.pending.rows
        for _ in range(N_DRAWS):
            [row], [radius] = leaders(archive, self.scalarizer, weights[None], 48, np.array([for_front]), pending, self.rng)
            near = self.surrogates[int(not for_front)].around(row, pending)
            if near is None and for_front:
                [row], [radius] = leaders(archive, self.scalarizer, weights[None], 48, np.array([for_front]), pending, self.rng)
                near = self.surrogates[0].around(row, pending)
            point = offspring(archive, near, row, radius, weights, pending, self.rng) if near else None
            if LOG is not None: LOG.append(("front" if for_front else "local", archive.count, archive.shortfall()[row], radius, point is not None, *getattr(__import__("sys").modules[offspring.__module__], "INFO", ())))
            if not for_front:
                archive.tries[row] += 1 if point is not None else REJECTED * self.box.dimension
            if point is not None:
                return point
            for_front = False
        return None

    def _send(self, points: Floats) -> None:
        notes = list(range(self.n_proposed, self.n_proposed + len(points)))
        self.n_proposed += len(points)
        self.outbox.put(self.box.leave(points), notes)
        self.pending.put(points, notes)
        self.pending.take(max(0, len(self.pending) - INBOX_SIZE))

    @one_core()
    def _work_in(self, n: int) -> None:
        """Learn from the first `n` evaluations in the inbox."""
        if n:
            told, notes = self.inbox.take(n)
            self.pending.remove(notes)
            self.archive.add(told, self.box.enter(told["point"]))


def _sizes(options: Options, n_objectives: int) -> tuple[int, int]:
    """The most weight vectors, and mu."""
    mu = options.subpopulation_size or SUBPOPULATION_SIZE
    if options.population_size:
        mu = min(mu, options.population_size // n_objectives)
        return options.population_size // mu, mu
    affordable = math.isqrt(options.budget or USUAL_BUDGET) // 4
    return max(min(affordable, 64), 8, 2 * n_objectives), mu
