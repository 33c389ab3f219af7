"""What a run keeps in a study, so that the next one can pick up where a kill left off."""

import numpy as np

from ..problem.trials import Trial
from . import tables
from .stored import StoredMachine


def note_workers(stored: StoredMachine, workers: dict[int, str]) -> None:
    with stored.transaction() as db:
        rows = [(worker, trial_id) for trial_id, worker in workers.items()]
        db.executemany("UPDATE trials SET worker = ? WHERE id = ?", rows)


def workers(stored: StoredMachine) -> dict[int, str]:
    """Who was last given each trial that is out."""
    with stored.transaction() as db:
        rows = zip(stored.ledger.designs, tables.trials(db, stored.ledger.designs), strict=True)
        return {trial_id: row.worker for trial_id, row in rows if row.worker}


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
