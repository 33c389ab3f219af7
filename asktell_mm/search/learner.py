"""A strategy that is kept in step with the evaluations, and can be rebuilt from them."""

import copy
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base import checks
from ..base.arrays import Floats, Records
from ..model.estimates import Estimator
from ..problem.evaluations import among, combine
from ..problem.problem import Problem
from . import repeats
from .evaluation_store import EvaluationStore
from .options import STRATEGIES
from .state import Stateful
from .strategy import Note, Options, Strategy

MAX_INHERITED = 5000  # designs
ALWAYS_ESTIMATED = 200  # noisy evaluations; beyond them, an ever smaller share of the trials is
REBUILD_PAUSE = 0.1  # trials between two rebuilds for retests, as a share of the evaluations


class Learner(Stateful):
    """Feeds the strategy its evaluations, and rebuilds it when some of them turn out wrong.

    It is all of the search that is a cache: a change to `saved` is a new revision of each strategy.
    An evaluation that the strategy did not propose has no note. Such ones wait until the next
    proposal, and are adopted together: together they show where each belongs.
    """

    saved = ("rng", "strategy", "unadopted", "inherited", "rebuilt", "misled", "pause")

    def __init__(self, problem: Problem, options: Options, store: EvaluationStore) -> None:
        self.problem, self.options, self.evaluations = problem, options, store
        self.rng = np.random.default_rng(options.seed)
        self.estimator = Estimator(problem)
        self._start()
        self.revision = f"{options.strategy} {self.strategy.revision}"

    def _start(self) -> None:
        self.strategy = STRATEGIES[self.options.strategy](self.problem, self.options, self.rng)
        self.notes: dict[int, Note] = {}  # of its trials that are out
        self.unadopted: list[int] = []  # rows of the store
        self.inherited = np.zeros((0, len(self.problem.space.names)))  # from an earlier strategy
        self.rebuilt = False  # if so, the store may hold good designs that the strategy dropped
        self.misled = False  # a retest has changed the values of a design that the strategy keeps
        self.pause = 0  # proposals until it may be rebuilt for that

    def best_designs(self) -> Floats:
        """Those from which a result is drawn, without the ones that wait to be adopted."""
        return np.vstack([self.strategy.kept()["x"], self.inherited])

    def start_over(self, n_asked: int, best: Floats) -> None:
        """Rebuild the strategy from the store. The `best` designs so far stay in the results."""
        x = self.evaluations.table().x
        # The same seed must not draw the first designs again.
        entropy = [self.options.seed or 0, n_asked, zlib.crc32(x.tobytes())]
        self.rng.bit_generator.state = np.random.default_rng(entropy).bit_generator.state
        outsiders = self.strategy.outsiders()
        self._start()
        if outsiders is not None:
            self.strategy.heed(outsiders)
        self.inherited = x[among(x, best)][-MAX_INHERITED:]
        self.pause = int(REBUILD_PAUSE * len(x))
        self.unadopted = list(range(len(x)))
        self._adopt()
        self.rebuilt = not self.evaluations.is_full
        if self.evaluations.is_full:
            self.evaluations.trim(self.best_designs())

    def reconsider(self, n: int, share: float) -> Floats:
        """Before `n` noisy trials: estimate anew, and give the designs that some should repeat."""
        n_results, none = len(self.evaluations), self.inherited[:0]
        rate = min(1, n * ALWAYS_ESTIMATED / max(n_results, 1))
        if n_results < repeats.OPENING or self.rng.random() > rate:
            return none
        estimates = self.estimator(self.evaluations.table())
        self._adopt()
        self.strategy.believe(estimates.records)
        n_repeats = self.rng.binomial(n, share)
        return repeats.worth_repeating(self.problem.goals, estimates, n_repeats, self.rng)

    def propose(self, ids: range) -> Floats:
        """A point for each of these new trials."""
        self._adopt()
        if self.misled and not self.pause:
            self.start_over(ids.start, self.best_designs())
        if self.evaluations.is_full:  # by now the strategy has had time to replace what it dropped
            self.inherited, self.rebuilt = self.inherited[:0], False
            self.evaluations.trim(self.best_designs())
        self.pause = max(0, self.pause - len(ids))
        points, notes = self.strategy.propose(len(ids))
        if len(notes) < len(ids):
            batches, notes = [points], list(notes)
            while len(notes) < len(ids):
                points, more = self.strategy.propose(len(ids) - len(notes))
                batches.append(points)
                notes += more
            points = np.vstack(batches)
        self.notes.update(zip(ids, notes, strict=True))
        return points

    def learn(self, ids: Sequence[int], x: Floats, values: Floats) -> None:
        """Enter evaluations in the store, and hand the strategy those that it proposed."""
        first = len(self.evaluations)
        self.evaluations.append(ids, x, values)
        notes = [self.notes.pop(i, None) for i in ids]
        if None in notes:
            self.unadopted += [row for row, note in enumerate(notes, first) if note is None]
            own = [row for row, note in enumerate(notes) if note is not None]
            x, values, notes = x[own], values[own], [notes[row] for row in own]
        if notes:
            self.strategy.accept(self.problem.records(x, values), notes)

    def abandon(self, trial_id: int) -> None:
        if trial_id in self.notes:
            self.strategy.abandon(self.notes.pop(trial_id))

    def caught_up(self) -> Strategy:
        """The strategy as it will be once it has adopted what is waiting, only to look at."""
        if not self.unadopted:
            return self.strategy
        strategy = copy.deepcopy(self.strategy)
        strategy.adopt(self._unadopted_records())
        return strategy

    def state(self) -> dict[str, Any]:
        return super().state() | {"notes": list(self.notes.items())}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.notes = dict(state["notes"])
        last = len(self.evaluations) - 1
        self.unadopted = [
            checks.whole(row, "an evaluation's row", 0, last) for row in self.unadopted
        ]

    def _adopt(self) -> None:
        if self.unadopted:
            records, kept = self._unadopted_records(), self.strategy.kept()
            if self.problem.is_noisy:  # a repeat reaches the strategy through the estimates
                records = records[~among(records["x"], kept["x"])]
            retested = records[among(records["x"], kept["x"])]
            self.misled |= not among(_flat(retested), _flat(kept)).all()
            self.strategy.adopt(records)
            self.unadopted = []

    def _unadopted_records(self) -> Records:
        table = self.evaluations.table()
        measurements = table.take(among(table.x, table.x[self.unadopted]))
        _, x, values = combine(measurements, self.problem.goals).table
        return self.problem.records(x, values)


def _flat(records: Records) -> Floats:
    return np.hstack([records["x"], records["values"]])
