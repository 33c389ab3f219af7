"""MOEA/D-MM for small budgets, mixed units and an unknown number of equivalent sets."""

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Ints, Records
from ...base.blas import one_core
from ...model.observations import MIN_RESULTS
from ...problem.problem import Problem, failed
from ..moead.scalarizers import SCALARIZERS
from ..moead.weights import weight_vectors
from ..strategy import Note, Options, Strategy
from . import bayesian, filling, probes
from .archive import FULL_LEAD, Archive
from .breeder import Breeder
from .links import LinkTests
from .mailbox import Mailbox
from .scouts import Scout
from .screening import Screen
from .subpopulations import Subpopulations
from .surrogate import History
from .units import Scale, UnitBox

MEMBER, FILLER, SCOUT, SAMPLE, BAYESIAN, LINK_TEST = range(6)  # roles
# Of the first three roles, in the turns that the Bayesian search leaves them.
EARLY_SHARES = (0.15, 0.25, 0.6)
LATER_SHARES = (0.3, 0.5, 0.2)
_SAMPLE_NOTE = [SAMPLE, -1, -1]

USUAL_BUDGET = 5000  # sizes the population of a run that has none
SUBPOPULATION_SIZE = 4
# A large budget is a sign of a fast simulator.
FEW = 2000  # below this budget, a proposal is worth 20 ms
SOME = 20_000  # and up to this one, a millisecond
MAX_MODELLED_VARIABLES = 200
INBOX_SIZE = 256


class AdaptiveStrategy(Strategy):
    """The Bayesian search, members, fillers, scouts and link tests share the proposals.

    A note is a role, a method or a scout's index, an owner (-1 for none), and the role's own note.
    Results wait in an inbox, and are worked in just before the next proposals are bred. So a
    sweep costs a few array steps, however its results are told.
    """

    revision = 3
    avoids_repeats = True
    saved = (
        *("scale", "history", "screen", "bayesian", "subpopulations", "archive", "filler"),
        *("probes", "scouts", "link_tests", "n_unsampled", "outbox", "inbox"),
    )

    def __init__(self, problem: Problem, options: Options, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        n_objectives, dimension = len(problem.goals.objectives), problem.space.dimension
        at_most, mu = _sizes(options, n_objectives)
        weights = weight_vectors(at_most, n_objectives)
        self.n_weights = len(weights)
        self.n_samples = min(max(10, min(dimension + 3, 30), (options.budget or 0) // 20), 500)
        self.n_early = max(4000, 5 * dimension**2)
        # Few scouts at a time where descents are long, so that each gets to the end.
        n_scouts = max(2, self.n_weights // max(8, dimension // 2))

        self.box = UnitBox(problem.region, rng)
        self.scale = Scale(problem.goals)
        self.archive = archive = Archive(problem, rng)
        self.history = History(self.box, self.scale)
        effort, allowance = _model_use(options.budget or 1, dimension)
        self.bayesian = bayesian.BayesianSearch(archive, self.history, effort, rng)
        self.screen = Screen(self.history, allowance)
        scalarizer = SCALARIZERS[options.scalarizer]
        self.subpopulations = Subpopulations(problem, weights, mu, scalarizer, self.screen, rng)
        self.filler = Breeder(filling.SHARES, self.screen, rng)
        self.probes = tuple(probes.Probes(guess, archive, self.scale) for guess in probes.SHARES)
        self.scouts = tuple(Scout(archive, self.probes, self.screen, rng) for _ in range(n_scouts))
        is_fast = effort is not bayesian.FULL
        self.link_tests = LinkTests(problem, archive, self.history, options.budget, is_fast)
        self.n_unsampled = self.n_samples
        self.outbox = Mailbox(np.zeros((0, dimension)))  # bred, and not yet asked for
        self.inbox = Mailbox(np.zeros(0, problem.record_type))  # told, and not yet worked in

    def sweep_size(self) -> int:
        return self.n_unsampled or self.outbox.notes.count(_SAMPLE_NOTE) or self.n_weights

    def propose(self, n: int) -> tuple[Floats, Sequence[Note]]:
        if not self.outbox:
            self._work_in(len(self.inbox))
            n_next = min(n, self.n_weights)
            is_blind = (
                2 * self.history.count < self.n_samples or len(self.scale.sample) < MIN_RESULTS
            )
            if self.n_unsampled or is_blind:
                self._sample(self.n_unsampled or n_next)
            else:  # the model is worth asking as late as possible
                self._breed(n_next if self._uses_model else self.n_weights)
        return self.outbox.take(n)

    def accept(self, evaluations: Records, notes: Sequence[Note]) -> None:
        self.inbox.put(evaluations, notes)
        while len(self.inbox) >= INBOX_SIZE:
            self._work_in(INBOX_SIZE)

    def adopt(self, evaluations: Records) -> None:
        self.n_unsampled = max(0, self.n_unsampled - len(evaluations))
        self.accept(self.rng.permutation(evaluations), [_SAMPLE_NOTE] * len(evaluations))

    def kept(self) -> Records:
        members, waiting = self.subpopulations.members(), self.inbox.rows
        waiting = waiting[~failed(waiting)]
        x = np.vstack([self.archive.x, members["x"], waiting["x"]])
        values = np.vstack([self.archive.values, members["values"], waiting["values"]])
        return self.problem.records(x, values)

    @property
    def _uses_model(self) -> bool:
        return self.screen.is_active or self.bayesian.is_active

    def _sample(self, n: int) -> None:
        self._send(self.box.latin_hypercube(n), [_SAMPLE_NOTE] * n)
        self.n_unsampled = 0

    @one_core()
    def _breed(self, n: int) -> None:
        if self._uses_model and len(tests := self.link_tests.propose(n)):
            self._send(tests, [[LINK_TEST, -1, -1]] * len(tests))
            return
        for _ in range(self.bayesian.n_turns(n)):
            point, n = self.bayesian.propose(), n - 1
            self._send(point[None], [[BAYESIAN, -1, -1, point.tolist()]])
        shares = np.array(EARLY_SHARES if self.history.count < self.n_early else LATER_SHARES)
        shares *= [True, len(self.archive) >= 6, len(self.archive) >= 1]
        n_members, n_fillers, n_scouts = self.rng.multinomial(n, shares / shares.sum()).tolist()
        if n_members:
            children, *origins = self.subpopulations.propose(n_members)
            self._send(children, [[MEMBER, *origin] for origin in np.transpose(origins).tolist()])
        if n_fillers:
            children, methods = filling.propose(n_fillers, self.archive, self.filler, self.rng)
            self._send(children, [[FILLER, method, -1] for method in methods.tolist()])
        if n_scouts:
            indices = self.rng.integers(len(self.scouts), size=n_scouts).tolist()
            points, notes = zip(*(self.scouts[i].propose() for i in indices), strict=True)
            pairs = zip(indices, notes, strict=True)
            self._send(np.array(points), [[SCOUT, index, -1, note] for index, note in pairs])
        self.screen.allowance -= n

    def _send(self, points: Floats, notes: list[Note]) -> None:
        self.outbox.put(self.box.leave(points), notes)

    @one_core()
    def _work_in(self, n: int) -> None:
        """Learn from the first `n` evaluations in the inbox."""
        if not n:
            return
        waiting, notes = self.inbox.take(n)
        told = waiting.copy()
        told["point"] = self.box.enter(told["point"])
        roles, methods, owners = np.array([note[:3] for note in notes]).T
        self.history.add(told)
        if not self._uses_model:
            self.history.clear()

        lags = np.full(n, np.nan)
        if len(rows := np.flatnonzero(~failed(told))):
            lags[rows] = self._keep(told.take(rows), owners[rows])
        leads = np.fmax(-lags, 0).clip(max=FULL_LEAD)
        for role, breeder in (MEMBER, self.subpopulations.breeder), (FILLER, self.filler):
            breeder.odds.learn(methods[roles == role], leads[roles == role])
        for row in np.flatnonzero(roles == SCOUT):
            self.scouts[methods[row]].learn(told["point"][row], told["values"][row], notes[row][3])
        for row in np.flatnonzero(roles == BAYESIAN):
            self.bayesian.learn(np.array(notes[row][3]), float(lags[row]))

    def _keep(self, results: Records, owners: Ints) -> Floats:
        """Offer results to the archive and the population; return the lags of feasible ones."""
        feasible = np.flatnonzero(results["violation"] == 0)
        lags = np.full(len(results), np.nan)
        self.scale.calibrate(results["values"])
        if len(feasible):
            self.scale.apply(results)
            lags[feasible] = self.archive.add(results.take(feasible))
            front = self.archive.values[self.archive.outline()]
            self.scale.follow(front, results["values"][feasible])
            self.archive.rescale(self.scale)
        self.scale.apply(results)
        self.subpopulations.rescale(self.scale)
        self.subpopulations.offer(results, owners)
        return lags


def _sizes(options: Options, n_objectives: int) -> tuple[int, int]:
    """The most weight vectors, and mu."""
    mu = options.subpopulation_size or SUBPOPULATION_SIZE
    if options.population_size:
        mu = min(mu, options.population_size // n_objectives)
        return options.population_size // mu, mu
    affordable = math.isqrt(options.budget or USUAL_BUDGET) // 4
    return max(min(affordable, 64), 8, 2 * n_objectives), mu


def _model_use(budget: int, dimension: int) -> tuple[bayesian.Effort, int]:
    """The Bayesian search's effort, and for how many proposals the other roles screen."""
    if dimension > MAX_MODELLED_VARIABLES:
        return bayesian.NO_EFFORT, 0
    effort = bayesian.FULL if budget < FEW else bayesian.LIGHT
    return effort, int(SOME * min(1, SOME / budget) ** 3)
