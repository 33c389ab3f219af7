"""MOEA/D-MM for small budgets, mixed units and an unknown number of equivalent sets."""

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Ints, Mask, Records
from ...base.blas import one_core
from ...model.observations import MIN_RESULTS
from ...problem.problem import Problem, failed
from ..moead.scalarizers import SCALARIZERS
from ..moead.weights import weight_vectors
from ..strategy import Note, Options, Strategy
from . import exploration, schedule
from .archive import NOBODY, Archive
from .choices import any_debt
from .mailbox import Mailbox
from .offspring import Mating
from .subpopulations import clear
from .surrogate import Surrogate
from .units import UnitBox
from .variation import steps

INBOX_SIZE = 256  # also the most trials that it bears in mind while they are out
LOCAL = 2 / 3  # of the turns for a sole best design: the wide model would crawl along a valley
WOBBLE = 0.15  # of a weight's logarithm, so that the gaps between weight vectors are served too


class AdaptiveStrategy(Strategy):
    """The default search. The weight vectors take turns, and a model chooses each offspring.

    A turn serves the front or a family of designs, or explores.
    A note is the serial number of a proposal, and the archive's number for its parent.
    """

    revision = 4
    avoids_repeats = True
    saved = ("archive", "surrogates", "n_unsampled", "n_sent", "turn", "pending", "outbox", "inbox")

    def __init__(self, problem: Problem, options: Options, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.budget = problem, rng, options.budget or 0
        n_objectives, dimension = len(problem.goals.objectives), problem.space.dimension
        at_most, self.mu = schedule.population(options, n_objectives)
        self.weights = weight_vectors(at_most, n_objectives)
        if problem.goals.is_single:  # a sweep is still many turns
            self.weights = self.weights.repeat(at_most, axis=0)
        self.scalarizer = SCALARIZERS[options.scalarizer]
        self.box = UnitBox(problem.region, rng)
        self.archive = Archive(problem, self.box)
        self.surrogates = Surrogate(self.archive, False), Surrogate(self.archive, True)
        self.n_samples = self.n_unsampled = schedule.first_sample(self.budget, dimension)
        self.n_sent = self.turn = 0
        self.pending = Mailbox(np.zeros((0, dimension)))  # sent, and not yet worked in
        self.outbox = Mailbox(np.zeros((0, dimension)))  # bred, and not yet asked for
        self.inbox = Mailbox(np.zeros(0, problem.record_type))  # told, and not yet worked in

    def sweep_size(self) -> int:
        rest_of_sample = len(self.outbox) if self.n_sent <= self.n_samples else 0
        return self.n_unsampled or rest_of_sample or len(self.weights)

    def propose(self, n: int) -> tuple[Floats, Sequence[Note]]:
        if not self.outbox:
            self._work_in(len(self.inbox))
            self._breed()
        return self.outbox.take(n)

    def accept(self, evaluations: Records, notes: Sequence[Note]) -> None:
        self.inbox.put(evaluations, notes)
        while len(self.inbox) >= INBOX_SIZE:
            self._work_in(INBOX_SIZE)

    def adopt(self, evaluations: Records) -> None:
        self.n_unsampled = max(0, self.n_unsampled - len(evaluations))
        self.accept(self.rng.permutation(evaluations), [[NOBODY, NOBODY]] * len(evaluations))

    @one_core()
    def believe(self, estimates: Records) -> None:
        self._work_in(len(self.inbox))
        self.archive.revalue(estimates)

    def abandon(self, note: Note) -> None:
        self.pending.remove([note[0]])

    @one_core()
    def heed(self, outsiders: Records) -> None:
        if len(outsiders):
            self.archive.add(outsiders, np.full(len(outsiders), NOBODY), is_inside=False)

    def outsiders(self) -> Records:
        archive, rows = self.archive, ~self.archive.is_inside
        records = self.problem.records(archive.x[rows], archive.values[rows])
        records["point"] = self.box.leave(archive.points[rows])
        return records

    def kept(self) -> Records:
        archive, waiting = self.archive, self.inbox.rows[~failed(self.inbox.rows)]
        x = np.vstack([archive.x[archive.has_worked], waiting["x"]])
        values = np.vstack([archive.values[archive.has_worked], waiting["values"]])
        return self.problem.records(x, values)

    @one_core()
    def _breed(self) -> None:
        archive, dimension = self.archive, self.box.dimension
        if self.n_unsampled:
            self._send(self.box.latin_hypercube(self.n_unsampled))
            self.n_unsampled = 0
        elif 2 * archive.count < self.n_samples or archive.has_worked.sum() < MIN_RESULTS:
            tried, n = np.vstack([archive.points, self.pending.rows]), 1 + self.n_sent // INBOX_SIZE
            self._send(self.box.redraw(exploration.anywhere(tried, n, self.rng)))
        else:
            effort = schedule.effort(max(archive.count, self.n_sent), self.budget, dimension)
            if not self._repay(effort):
                self._take_turns(effort)

    def _repay(self, effort: float) -> bool:
        """Now and then, a neglected choice's best design breeds, or a good design takes it."""
        archive, rng = self.archive, self.rng
        is_due = self.box.space.unordered.any() and rng.random() < schedule.EXPLORATION
        if not (is_due and (debt := any_debt(archive, self.pending.rows, rng))):
            return False
        if len(debt.rows) and rng.random() < 2 / 3 * effort:
            row, pending = debt.rows[0], self.box.sites(self.pending.rows)
            if near := self.surrogates[1].around(row, pending):
                point = Mating(archive, near, row, pending, rng, debt.variable).for_family(1)
                if point is not None:
                    self._send(point[None], archive.numbers[[row]])
                    return True
        points = archive.points[rng.choice(archive.good(), 1)]
        points[:, debt.variable] = debt.place
        points = self.box.snap(points)
        is_used = self.box.space.used_at(points)[0, debt.variable]
        if is_allowed := bool(is_used and np.isclose(points[0, debt.variable], debt.place)):
            self._send(points)
        return is_allowed

    def _take_turns(self, effort: float) -> None:
        """An offspring for each of the next weight vectors, until about one has used the model."""
        archive, rng, dimension = self.archive, self.rng, self.box.dimension
        n = math.ceil(1 / max(effort, 1 / len(self.weights)))
        weights = self.weights.take(self.turn + np.arange(n), axis=0, mode="wrap")
        self.turn = (self.turn + n) % len(self.weights)
        weights = weights * np.exp(rng.normal(0, WOBBLE, weights.shape))
        weights /= weights.max(axis=1, keepdims=True)

        # Designs from elsewhere shorten the opening only if they are good.
        n_results = min(archive.count, self.n_sent + len(archive.good()))
        front_share = schedule.front_share(n_results, dimension) if self.mu > 1 else 1
        for_front = rng.random(n) < front_share
        explores = ~for_front & (rng.random(n) < schedule.EXPLORATION)
        is_blind = ~explores & (rng.random(n) >= effort)
        for i in np.flatnonzero(~explores & ~is_blind):
            explores[i] = not self._send_promising(weights[i], for_front[i])
        if is_blind.any():
            self._send_blind(weights[is_blind], for_front[is_blind])
        if n_exploring := int(explores.sum()):
            self._send(
                self.box.snap(exploration.explore(archive, self.pending.rows, n_exploring, rng))
            )

    def _send_promising(self, weights: Floats, for_front: bool) -> bool:
        """Try the members of a sub-population in turn, until the model sees a gain near one."""
        archive, pending = self.archive, self.box.sites(self.pending.rows)
        [rows], [radii] = clear(archive, self.scalarizer, weights[None], pending, self.rng)
        for member in range(not for_front, min(self.mu, len(rows))):
            row, point = rows[member], None
            if radii[member] < archive.resolution:
                continue
            is_local = member > 0 or (archive.is_single and self.rng.random() < LOCAL)
            if near := self.surrogates[is_local].around(row, pending):
                mating = Mating(archive, near, row, pending, self.rng)
                point = mating.for_family(radii[member]) if member else mating.for_front(weights)
            if member:
                archive.tries[row] += 1.5 * self.box.dimension if point is None else 1
            if point is not None:
                self._send(point[None], archive.numbers[[row]])
                return True
        return False

    def _send_blind(self, weights: Floats, for_front: Mask) -> None:
        archive = self.archive
        members = clear(archive, self.scalarizer, weights, archive.sites[:0], self.rng)
        chosen = np.arange(len(weights)), np.where(for_front, 0, 1)
        rows, radii = members.rows[chosen], members.radii[chosen]
        archive.tries[rows] += 1
        radii = np.minimum(radii / 2, 2 * archive.reach[rows])
        self._send(self.box.snap(steps(archive, rows, radii, 1, self.rng)), archive.numbers[rows])

    def _send(self, points: Floats, parents: Ints | int = NOBODY) -> None:
        serials = self.n_sent + np.arange(len(points))
        self.n_sent += len(points)
        notes = np.column_stack(np.broadcast_arrays(serials, parents))
        self.outbox.put(self.box.leave(points), notes.tolist())
        self.pending.put(points, serials.tolist())
        self.pending.take(max(0, len(self.pending) - INBOX_SIZE))

    @one_core()
    def _work_in(self, n: int) -> None:
        """Learn from the first `n` evaluations in the inbox."""
        if n:
            told, notes = self.inbox.take(n)
            serials, parents = np.transpose(notes)
            self.pending.remove(serials.tolist())
            self.archive.add(told, parents)
