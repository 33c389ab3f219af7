"""Store the machine's moves, and repeat them on a snapshot."""

import sqlite3
import time
from collections.abc import Iterable

from ..base import checks
from ..base.arrays import Floats
from ..search.machine import Machine
from ..search.options import checked_budget
from .history import from_blob, to_blob


def store_trials(db: sqlite3.Connection, ids: Iterable[int], x: Floats) -> None:
    now = time.time()
    rows = [(trial_id, to_blob(row), now) for trial_id, row in zip(ids, x, strict=True)]
    db.executemany("INSERT INTO trials (id, x, asked_at) VALUES (?, ?, ?)", rows)


def store_outcome(db: sqlite3.Connection, trial_id: int, values: Floats, why: str | None) -> None:
    row = "failed" if why else "ok", to_blob(values), why, time.time(), trial_id
    db.execute(
        "UPDATE trials SET status = ?, outputs = ?, reason = ?, told_at = ? WHERE id = ?", row
    )


def store_added(db: sqlite3.Connection, x: Floats, values: Floats) -> int | None:
    row = to_blob(x), to_blob(values), time.time()
    return db.execute("INSERT INTO added (x, outputs, told_at) VALUES (?, ?, ?)", row).lastrowid


def store_moves(db: sqlite3.Connection, move: str, arguments: Iterable[int | None]) -> None:
    rows = [(move, argument) for argument in arguments]
    db.executemany("INSERT INTO journal (move, argument) VALUES (?, ?)", rows)


def replay(machine: Machine, db: sqlite3.Connection) -> float:
    """Repeat the moves since the snapshot; return the seconds that they took."""
    started = time.perf_counter()
    moves = db.execute("SELECT move, argument FROM journal ORDER BY step").fetchall()
    for move, argument in moves:
        _replay_move(machine, db, move, argument)
    return time.perf_counter() - started if moves else 0.0


def _replay_move(machine: Machine, db: sqlite3.Connection, move: str, argument: int) -> None:
    n_variables, n_values = machine.ledger.n_variables, len(machine.problem.goals.names)
    if move == "ask":
        ids, _ = machine.issue(checks.whole(argument, "a batch size", 1, 10**8))
        # Another release or processor may propose other designs. The stored ones are the truth.
        query = "SELECT id, x FROM trials WHERE id BETWEEN ? AND ?"
        stored = dict(db.execute(query, (ids[0], ids[-1])))
        for trial_id in ids:
            machine.ledger.designs[trial_id] = from_blob(stored[trial_id], n_variables).tobytes()
    elif move == "tell":
        query = "SELECT outputs, reason FROM trials WHERE id = ?"
        outputs, reason = db.execute(query, (argument,)).fetchone()
        machine.settle([argument], from_blob(outputs, n_values)[None], reason or "")
    elif move == "add":
        x, outputs = db.execute("SELECT x, outputs FROM added WHERE id = ?", (argument,)).fetchone()
        machine.insert(from_blob(x, n_variables), from_blob(outputs, n_values))
    elif move == "budget":
        machine.plan(checked_budget(argument))
    else:
        raise ValueError(f"its journal has the unknown move {checks.brief(move)}")
