"""The ask/tell state machine.

It trusts its input, and changes only by its moves: `issue`, `settle`, `insert` or `plan`.
"""

import copy
import hashlib
from dataclasses import asdict
from typing import Any

import numpy as np

from ..base.arrays import Floats, Records, is_tame
from ..problem.problem import Problem
from .ledger import Ledger
from .novelty import Novelty
from .options import STRATEGIES, checked, checked_budget
from .state import export, restore
from .strategy import Note, Options, Strategy


class Machine:
    def __init__(self, problem: Problem, options: Options) -> None:
        self._build(problem, options)

    def _build(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        self.options = checked(options, problem)
        self.budget = self.options.budget
        self._rng = np.random.default_rng(self.options.seed)
        self.strategy = STRATEGIES[options.strategy](problem, self.options, self._rng)
        self.ledger = Ledger(len(problem.space.names))
        self._novelty = Novelty(problem.space, self._rng)
        self._avoid_repeats = self.strategy.avoids_repeats or bool(problem.space.discrete.any())

    @classmethod
    def from_snapshot(cls, snapshot: dict[str, Any]) -> "Machine":
        machine = Machine.__new__(Machine)
        machine.restore(snapshot)
        return machine

    @property
    def identity(self) -> str:
        """The same after a checkpoint is loaded, so that remote workers can carry on."""
        settings = repr((self.problem.describe(), self.options))
        return hashlib.sha256(settings.encode()).hexdigest()[:16]

    def plan(self, budget: int | None) -> None:
        self.budget = budget

    def issue(self, n: int) -> tuple[range, Floats]:
        self._adopt_added()
        points, notes = self.strategy.propose(n)
        if len(notes) < n:
            batches, notes = [points], list(notes)
            while len(notes) < n:
                points, more = self.strategy.propose(n - len(notes))
                batches.append(points)
                notes += more
            points = np.vstack(batches)
        x = self.problem.space.to_designs(points)
        if self._avoid_repeats:
            self._novelty.replace_repeats(x)
        return self.ledger.open(x, notes), x

    def settle(self, ids: list[int], values: Floats, reason: str = "") -> None:
        """Close trials. A row that is not finite is a failure."""
        x = self.ledger.look_up(ids)
        notes = self.ledger.close(ids)
        if ids:
            self._adopt_added()
        start = 0
        for row in () if is_tame(values) else _failed_rows(values):
            self._accept(x[start:row], values[start:row], notes[start:row])
            why = self.problem.goals.failure_in(values[row], reason)
            self.ledger.count_failure(ids[row], str(why))
            self.strategy.reject(self.problem.records(x[[row]], values[[row]]), notes[row])
            start = row + 1
        if start:
            x, values, notes = x[start:], values[start:], notes[start:]
        self._accept(x, values, notes)

    def _accept(self, x: Floats, values: Floats, notes: list[Note]) -> None:
        if notes:
            self.strategy.accept(self.problem.records(x, values), notes)

    def insert(self, x: Floats, values: Floats) -> None:
        if self._avoid_repeats:
            self._novelty.remember(x)
        if np.isfinite(values).all():
            self.ledger.added.append([*x.tolist(), *values.tolist()])

    def _adopt_added(self) -> None:
        """Added designs wait until they are needed: together they show where each belongs."""
        if self.ledger.added:
            self.strategy.adopt(self._added_records())
            self.ledger.added = []

    def _added_records(self) -> Records:
        x, values = np.hsplit(np.array(self.ledger.added), [self.ledger.n_variables])
        return self.problem.records(x, values)

    def with_added(self) -> Strategy:
        """The strategy as it will be once it has adopted the added designs, only to look at."""
        if not self.ledger.added:
            return self.strategy
        strategy = copy.deepcopy(self.strategy)
        strategy.adopt(self._added_records())
        return strategy

    def snapshot(self) -> dict[str, Any]:
        """Everything, as plain data."""
        return {
            "problem": self.problem.describe(),
            "options": asdict(self.options),
            "budget": self.budget,
            "parts": {name: export(part) for name, part in self._parts().items()},
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._build(Problem.from_description(snapshot["problem"]), Options(**snapshot["options"]))
        self.budget = checked_budget(snapshot["budget"])
        for name, part in self._parts().items():
            restore(snapshot["parts"][name], like=part)

    def _parts(self) -> dict[str, object]:
        return {
            "rng": self._rng,
            "ledger": self.ledger,
            "novelty": self._novelty,
            "strategy": self.strategy,
        }


def _failed_rows(values: Floats) -> list[int]:
    return [int(row) for row in np.flatnonzero(~np.isfinite(values).all(axis=1))]
