"""See the stored evaluations as one problem does, and rebuild a search from them."""

import sqlite3
from collections.abc import Sequence
from itertools import compress

import numpy as np

from ..problem.evaluations import NO_ID, Evaluations
from ..problem.problem import Problem
from ..search.machine import Machine
from ..search.strategy import Options
from .tables import StoredRow, added, as_values, trials


class StoredTable:
    """A study's rows as one problem sees them: which lie in its space, and which count for it."""

    def __init__(self, problem: Problem, rows: Sequence[StoredRow]) -> None:
        self.problem, goals = problem, problem.goals
        self.table = Evaluations(
            np.array([NO_ID if row.id is None else row.id for row in rows], dtype=np.int64),
            problem.space.locate([row.params for row in rows]),
            as_values(goals, [row.values for row in rows]),
        )
        self.status = status = np.array([row.status for row in rows], dtype=str)
        self.inside = ~np.isnan(self.table.x).any(axis=1)
        complete = ~np.isnan(self.table.values[:, : len(goals.names)]).any(axis=1)
        self.designs = [row.params for row in rows]
        self.is_outcome = (
            ((status == "ok") & complete)
            # A design that failed for a reason which is gone deserves another try.
            | ((status == "failed") & ~complete)
            | ((status == "skipped") & goals.skipped(self.table.values))
        )
        self.applies = self.inside & (self.is_outcome | (status == "pending"))


def table_of(db: sqlite3.Connection, problem: Problem) -> StoredTable:
    return StoredTable(problem, [*added(db), *trials(db)])


def rebuilt(old: Machine, view: StoredTable, options: Options) -> Machine:
    """A machine for the view's problem. What was spent stays spent, whether it applies or not."""
    machine = Machine(view.problem, options)
    machine.plan(old.budget)
    machine.reruns = old.reruns
    trials, out = machine.trials, view.status == "pending"
    trials.n_asked, trials.n_failed = old.trials.n_asked, old.trials.n_failed
    trials.failures, trials.revised_at = list(old.trials.failures), old.trials.revised_at
    ids, x, _ = view.table.take(out & view.inside)
    trials.designs = {i: row.tobytes() for i, row in zip(ids.tolist(), x, strict=True)}
    trials.shelved = set(view.table.ids[out & ~view.inside].tolist())
    queue = view.problem.space.locate(old.enqueued())
    trials.queue = [x.tobytes() for x in queue if not np.isnan(x).any()]
    best = view.problem.space.locate(
        list(map(old.problem.space.params, old.learner.best_designs()))
    )
    outside = view.is_outcome & ~view.inside
    machine.heed(list(compress(view.designs, outside)), view.table.values[outside])
    machine.start_from(view.table.take(view.applies & ~out), best)
    return machine
