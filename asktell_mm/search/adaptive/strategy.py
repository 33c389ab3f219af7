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
from .offspring import Mating
from ...base.dominance import blended
from .subpopulations import clear
from .surrogate import Surrogate
from .units import UnitBox

USUAL_BUDGET = 5000  # sizes the population of a run that has none
SUBPOPULATION_SIZE = 4
MAX_MODELLED_VARIABLES = 200
INBOX_SIZE = 256
MORE = 0
EFFORT = 1.25
BLIND, BLIND_SPACING = 0.5, 2.0
PROBES = 0.2
OPENING, OPENING_EACH = 30, 5
FADE = 2.5
LEAST_FRONT = 0.1
REJECTED = 1.5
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
        at_most, self.mu = _sizes(options, n_objectives)
        self.weights = weight_vectors(at_most, n_objectives)
        self.scalarizer = SCALARIZERS[options.scalarizer]
        self.n_samples = min(max(SAMPLES, min(dimension + 3, 30), self.budget // 50), 500)
        self.box = UnitBox(problem.region, rng)
        self.archive = Archive(problem, self.box)
        self.surrogates = Surrogate(self.archive, False), Surrogate(self.archive, True)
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
        self.accept(self.rng.permutation(evaluations), [[-1, -1]] * len(evaluations))

    @one_core()
    def heed(self, outsiders: Records) -> None:
        if len(outsiders):
            self.archive.add(outsiders, np.full(len(outsiders), -1), is_inside=False)

    def outsiders(self) -> Records:
        archive, rows = self.archive, ~self.archive.is_inside
        records = self.problem.records(archive.x[rows], archive.values[rows])
        records["point"] = self.box.leave(archive.points[rows])
        return records

    def kept(self) -> Records:
        archive, waiting = self.archive, self.inbox.rows[~failed(self.inbox.rows)]
        rows = archive.has_worked
        x = np.vstack([archive.x[rows], waiting["x"]])
        return self.problem.records(x, np.vstack([archive.values[rows], waiting["values"]]))

    @one_core()
    def _breed(self, n: int) -> None:
        archive, rng, dimension = self.archive, self.rng, self.box.dimension
        if 2 * archive.count < self.n_samples or archive.has_worked.sum() < MIN_RESULTS:
            tried = np.vstack([archive.points, self.pending.rows])
            return self._send(self.box.redraw(variation.anywhere(tried, 1, rng)))
        count = max(archive.count, self.n_proposed)
        effort = min(1, USUAL_BUDGET / count * (USUAL_BUDGET / max(self.budget, count, USUAL_BUDGET)) ** (EFFORT + dimension / 200))
        effort *= dimension <= MAX_MODELLED_VARIABLES
        n = min(len(self.weights), math.ceil(1 / effort) if effort else 999) if n < len(self.weights) or effort == 1 else len(self.weights)
        weights = self.weights[(self.turn + np.arange(n)) % len(self.weights)]
        self.turn = (self.turn + n) % len(self.weights)
        weights = weights * np.exp(rng.normal(0, WOBBLE, weights.shape))
        weights /= weights.max(axis=1, keepdims=True)
        front_share = max(LEAST_FRONT, min(1, (OPENING + OPENING_EACH * dimension) / archive.count) ** FADE)
        for_front = (rng.random(n) < front_share) | (self.mu == 1)
        is_probe = ~for_front & (rng.random(n) < PROBES)
        is_modelled = ~is_probe & (rng.random(n) < effort)
        for i in np.flatnonzero(is_modelled):
            is_probe[i] = not self._modelled(weights[i], for_front[i])
        if (blind := ~is_probe & ~is_modelled).any():
            members = clear(archive, self.scalarizer, weights[blind], archive.sites[:0], rng)
            rows, radii = (np.where(for_front[blind], *table.T[:2]) for table in members)
            archive.tries[rows] += 1
            radii = np.minimum(radii * BLIND, BLIND_SPACING * archive.reach[rows])
            self._send(self.box.snap(variation.steps(archive, rows, radii, 1, rng)), archive.numbers[rows].tolist())
        if is_probe.any():
            if LOG is not None: LOG.append(("probe", archive.count))
            self._send(self.box.snap(variation.probes(archive, self.pending.rows, int(is_probe.sum()), rng)))

    def _modelled(self, weights: Floats, for_front: bool) -> Floats | None:
        archive, pending = self.archive, self.box.sites(self.pending.rows)
        [rows], [radii] = clear(archive, self.scalarizer, weights[None], pending, self.rng)
        for member in range(not for_front, min(self.mu + MORE, len(rows))):
            row, point = rows[member], None
            if near := self.surrogates[member > 0].around(row, pending):
                mating = Mating(archive, near, row, pending, self.rng)
                point = mating.for_family(radii[member]) if member else mating.for_front(weights)
            if LOG is not None:
                e = near.forecast(point[None]) if point is not None else None
                f = lambda c: (blended(c) - archive.costs[archive.is_rival]).min(axis=1).max(initial=-1)
                LOG.append(("local" if member else "front", archive.count, archive.shortfall[row], radii[member], point is not None, *((row, np.linalg.norm(point - archive.points[row]), mating.info, f(e.costs), f(e.optimistic), np.exp(e.log_chance[0])) if e else ())))
            if member:
                archive.tries[row] += 1 if point is not None else REJECTED * self.box.dimension
            if point is not None:
                self._send(point[None], [int(archive.numbers[row])])
                return True
        return False

    def _send(self, points: Floats, parents=None) -> None:
        notes = [[self.n_proposed + i, parent] for i, parent in enumerate(parents or [-1] * len(points))]
        self.n_proposed += len(points)
        self.outbox.put(self.box.leave(points), notes)
        self.pending.put(points, [note[0] for note in notes])
        self.pending.take(max(0, len(self.pending) - INBOX_SIZE))

    @one_core()
    def _work_in(self, n: int) -> None:
        """Learn from the first `n` evaluations in the inbox."""
        if n:
            told, notes = self.inbox.take(n)
            self.pending.remove([note[0] for note in notes])
            self.archive.add(told, np.array([note[1] for note in notes]))


def _sizes(options: Options, n_objectives: int) -> tuple[int, int]:
    """The most weight vectors, and mu."""
    mu = options.subpopulation_size or SUBPOPULATION_SIZE
    if options.population_size:
        mu = min(mu, options.population_size // n_objectives)
        return options.population_size // mu, mu
    affordable = math.isqrt(options.budget or USUAL_BUDGET) // 4
    return max(min(affordable, 64), 8, 2 * n_objectives), mu
