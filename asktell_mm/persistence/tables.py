"""The tables of a study file (docs/formats.md).

Designs and values are stored by name, so they keep their meaning when the problem is revised.
"""

import json
import math
import sqlite3
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..problem.goals import Goals
from ..space.variables import Params
from ..storage import database

_TABLES = {
    "study": "id TEXT NOT NULL, problem TEXT NOT NULL, snapshot BLOB NOT NULL",
    "simulator": "part TEXT PRIMARY KEY, digest TEXT NOT NULL",
    "journal": "step INTEGER PRIMARY KEY, move TEXT NOT NULL, argument INTEGER",
    "trials": """id INTEGER PRIMARY KEY, status TEXT NOT NULL, params TEXT NOT NULL, outputs TEXT,
        reason TEXT, worker TEXT, asked_at REAL, told_at REAL, asked TEXT""",
    "streak": "id INTEGER PRIMARY KEY",
    "added": """id INTEGER PRIMARY KEY, status TEXT NOT NULL, params TEXT NOT NULL, outputs TEXT,
        told_at REAL""",
    "reopened": """id INTEGER NOT NULL, status TEXT NOT NULL, params TEXT NOT NULL, outputs TEXT,
        reason TEXT, worker TEXT, asked_at REAL, told_at REAL, asked TEXT""",
}
AS_CONSTRAINT = " (constraint)"  # ends a name that was told another value as an objective

encode = json.JSONEncoder(separators=(",", ":")).encode


class StoredRow(NamedTuple):
    id: int | None
    status: str  # pending, ok, failed, skipped (a failure that breaks a constraint) or withdrawn
    params: Params
    values: dict[str, float]
    reason: str
    worker: str
    asked_at: float | None
    told_at: float | None
    asked: Params | None  # if another design was run


def create(db: sqlite3.Connection) -> None:
    for name, columns in _TABLES.items():
        db.execute(f"CREATE TABLE IF NOT EXISTS {name} ({columns})")
    db.execute(f"PRAGMA application_id = {database.APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {database.VERSION}")


def trials(db: sqlite3.Connection, ids: Iterable[int] | None = None) -> list[StoredRow]:
    """By default all. An id that has no row is left out."""
    if ids is None:
        return _rows(db.execute("SELECT * FROM trials ORDER BY id"))
    return _rows(row for i in ids for row in db.execute("SELECT * FROM trials WHERE id = ?", (i,)))


def added(db: sqlite3.Connection, number: int | None = None) -> list[StoredRow]:
    query = "SELECT NULL, status, params, outputs, NULL, NULL, NULL, told_at, NULL FROM added"
    if number is None:
        return _rows(db.execute(f"{query} ORDER BY id"))
    return _rows(db.execute(f"{query} WHERE id = ?", (number,)))


def reopened(db: sqlite3.Connection) -> list[StoredRow]:
    return _rows(db.execute("SELECT * FROM reopened ORDER BY rowid"))


def store_trial(db: sqlite3.Connection, trial_id: int, params: Params, at: float | None) -> None:
    query = "INSERT INTO trials (id, status, params, asked_at) VALUES (?, 'pending', ?, ?)"
    db.execute(query, (trial_id, encode(params), at))


def store_as_run(db: sqlite3.Connection, trial_id: int, params: Params) -> None:
    query = "UPDATE trials SET asked = coalesce(asked, params), params = ? WHERE id = ?"
    db.execute(query, (encode(params), trial_id))


def store_outcome(
    db: sqlite3.Connection, goals: Goals, trial_id: int, values: Floats, reason: str
) -> None:
    db.execute(
        "UPDATE trials SET status = ?, outputs = ?, reason = ?, told_at = ? WHERE id = ?",
        (*outcome(goals, values), goals.failure_in(values, reason), time.time(), trial_id),
    )


def store_added(
    db: sqlite3.Connection, goals: Goals, params: Params, values: Floats, at: float | None
) -> int | None:
    query = "INSERT INTO added (status, outputs, params, told_at) VALUES (?, ?, ?, ?)"
    return db.execute(query, (*outcome(goals, values), encode(params), at)).lastrowid


def reopen(db: sqlite3.Connection, trial_id: int) -> None:
    db.execute("INSERT INTO reopened SELECT * FROM trials WHERE id = ?", (trial_id,))
    db.execute("DELETE FROM streak WHERE id = ?", (trial_id,))
    db.execute(
        """UPDATE trials SET status = 'pending', outputs = NULL, reason = NULL, worker = NULL,
           told_at = NULL WHERE id = ?""",
        (trial_id,),
    )


def outcome(goals: Goals, values: Floats) -> tuple[str, str]:
    """The `status` and `outputs` columns."""
    status = "ok"
    if goals.failure_in(values):
        status = "skipped" if goals.skipped(values[None])[0] else "failed"
    by_name: dict[str, float | None] = {}
    for name, value in zip(goals.recorded, values.tolist(), strict=True):
        known = value if math.isfinite(value) else None
        if by_name.setdefault(name, known) != known:
            by_name[name + AS_CONSTRAINT] = known
    by_name = {n: v for n, v in by_name.items() if v is not None or n.endswith(AS_CONSTRAINT)}
    return status, encode(by_name)


def as_values(goals: Goals, rows: Sequence[Mapping[str, float]]) -> Floats:
    """A row of values for each dict of them."""
    columns = []
    for column, name in enumerate(goals.recorded):
        own = name + AS_CONSTRAINT if column >= len(goals.objectives) else name
        columns.append([row.get(own, row.get(name, math.nan)) for row in rows])
    return np.array(columns, dtype=np.float64).T.copy()


def _rows(stored: Iterable[sqlite3.Row]) -> list[StoredRow]:
    rows = []
    for trial_id, status, params, outputs, reason, worker, asked_at, told_at, asked in stored:
        facts = json.loads(params), json.loads(outputs or "{}"), reason or "", worker or ""
        rows.append(
            StoredRow(trial_id, status, *facts, asked_at, told_at, asked and json.loads(asked))
        )
    return rows
