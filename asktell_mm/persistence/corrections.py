"""Take outcomes back. They stay on record, and the search is rebuilt without them."""

import json
import sqlite3
from collections.abc import Iterable, Mapping, Sequence

from ..base.errors import InputError
from ..space.variables import Params, design_key
from . import tables
from .rebuild import rebuilt, table_of
from .stored import StoredMachine


def reopen(stored: StoredMachine, ids: Sequence[int]) -> None:
    """These trials were all told."""
    with stored.transaction() as db:
        rows = tables.trials(db, ids)
        statuses, designs = {row.id: row.status for row in rows}, [row.params for row in rows]
        for trial_id in ids:
            if trial_id not in statuses:
                raise InputError(
                    f"trial {trial_id} is from before the study, and not on its record"
                )
            tables.reopen(db, trial_id)
        stored.forget_reruns(lambda rerun: rerun.design in designs)
        stored.trials.forget_failures({i for i in ids if statuses[i] != "ok"})
        _rebuild(stored, db)


def withdraw(stored: StoredMachine, designs: Iterable[Params]) -> None:
    """Take back all that was added for these designs."""
    wanted = set(map(design_key, designs))
    with stored.transaction() as db:
        rows = db.execute("SELECT id, params FROM added WHERE status != 'withdrawn'")
        added = {i: json.loads(params) for i, params in rows}
        stored.problem.space.conditions.fill(list(added.values()))
        found = [(i,) for i, params in added.items() if design_key(params) in wanted]
        if not found:
            raise InputError("nothing was added for that design; for a trial, use reopen")
        db.executemany("UPDATE added SET status = 'withdrawn' WHERE id = ?", found)
        _rebuild(stored, db)


def carry_over(stored: StoredMachine, trial_id: int, values: Mapping[str, float]) -> None:
    """Let a corrected trial keep those of its values that the problem no longer names."""
    if dropped := {n: v for n, v in values.items() if n not in stored.problem.goals.recorded}:
        with stored.transaction() as db:
            [row] = tables.trials(db, [trial_id])
            outputs = tables.encode(row.values | dropped)
            db.execute("UPDATE trials SET outputs = ? WHERE id = ?", (outputs, trial_id))


def _rebuild(stored: StoredMachine, db: sqlite3.Connection) -> None:
    stored.take_over(rebuilt(stored, table_of(db, stored.problem), stored.options))
