"""What a run keeps in a study, so that the next one can pick up where a kill left off."""

import numpy as np

from ..base.arrays import Floats
from ..problem.goals import Goals
from ..problem.trials import Trial
from ..space.variables import Params
from . import editions, tables
from .rebuild import rebuilt, table_of
from .stored import StoredMachine


class Shelved(Trial):
    """Outside the space by now. It is never started, but a worker may still have it."""


def note_workers(stored: StoredMachine, workers: dict[int, str]) -> None:
    with stored.transaction() as db:
        rows = [(worker, trial_id) for trial_id, worker in workers.items()]
        db.executemany("UPDATE trials SET worker = ? WHERE id = ?", rows)


def workers(stored: StoredMachine) -> dict[int, str]:
    """Who was last given each trial that is out."""
    with stored.transaction() as db:
        query = "SELECT id, worker FROM trials WHERE status = 'pending' AND worker != ''"
        return dict(db.execute(query))


def durations(stored: StoredMachine, n: int) -> list[float]:
    """The seconds between ask and tell, of the latest results."""
    with stored.transaction() as db:
        query = "SELECT told_at - asked_at FROM trials WHERE status = 'ok' ORDER BY id DESC LIMIT ?"
        return [seconds for [seconds] in db.execute(query, [n]) if seconds is not None]


def designs_as_stored(stored: StoredMachine) -> dict[int, Params]:
    """Of the trials that are out. In memory, a `when` added since has fixed their unused values."""
    ids = list(stored.trials.designs) if stored.problem.space.conditions else []
    with stored.transaction() as db:
        return {i: row.params for i, row in zip(ids, tables.trials(db, ids), strict=True)}


def earlier_editions(stored: StoredMachine) -> list[editions.Edition]:
    with stored.transaction() as db:
        return editions.earlier(db)


def shelved(stored: StoredMachine) -> dict[int, Shelved]:
    """Each in an earlier space that holds it."""
    trials: dict[int, Shelved] = {}
    ids = sorted(stored.trials.shelved)
    designs = list(map(stored.params_of, ids))
    for space in (edition.problem.space for edition in earlier_editions(stored) if ids):
        pairs = zip(ids, space.locate(designs), strict=True)
        trials |= {i: Shelved(i, x.tobytes(), space) for i, x in pairs if not np.isnan(x).any()}
    return trials


def settle_as_asked(
    stored: StoredMachine, trial_id: int, goals: Goals | None, values: Floats, reason: str
) -> None:
    """Store an outcome as if it had been told before the revisions since these `goals`, if any."""
    if goals is None:
        stored.settle([trial_id], values, reason)
        return
    with stored.transaction() as db:
        tables.store_outcome(db, goals, trial_id, values[0], reason)
        if failure := goals.failure_in(values[0], reason):
            stored.trials.count_failure(trial_id, failure)
        stored.take_over(rebuilt(stored, table_of(db, stored.problem), stored.options))


def note_streak(stored: StoredMachine, ids: list[int]) -> None:
    with stored.transaction() as db:
        db.execute("DELETE FROM streak")
        db.executemany("INSERT INTO streak VALUES (?)", zip(ids))


def streak(stored: StoredMachine) -> list[Trial]:
    """The failures that may yet turn out to be an outage's."""
    with stored.transaction() as db:
        ids = [trial_id for (trial_id,) in db.execute("SELECT id FROM streak")]
        x = stored.problem.space.locate([row.params for row in tables.trials(db, ids)])
    pairs = zip(ids, x, strict=True)
    return [Trial(i, x.tobytes(), stored.problem.space) for i, x in pairs if not np.isnan(x).any()]


def n_reopened(stored: StoredMachine) -> dict[int, int]:
    """By trial, how many of its results were taken back."""
    with stored.transaction() as db:
        return dict(db.execute("SELECT id, count(*) FROM reopened WHERE status = 'ok' GROUP BY id"))
