"""Bring checkpoints and studies of format 1 up to date.

Format 1 kept evaluations only inside the strategy's state. Its layout is spelt out here, so that
the strategies are free to change.
"""

import sqlite3
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..problem.evaluations import NO_ID, Evaluations, among
from ..problem.problem import Problem
from ..search.state import export_array
from ..storage import checkpoint
from . import tables


def upgraded_snapshot(snapshot: dict[str, Any]) -> dict[str, Any]:
    parts = snapshot["parts"]
    kept = _kept(snapshot)
    no_designs = export_array(kept.x[:0])
    return {key: snapshot[key] for key in ("problem", "options", "budget")} | {
        "trials": parts["ledger"] | {"shelved": [], "queue": no_designs},
        "evaluations": {n: export_array(c) for n, c in kept._asdict().items()} | {"limit": 0},
        "best": export_array(np.ones(len(kept.x), dtype=bool)),
        "seen": parts["novelty"],
        "search": {"revision": "of format 1"},
    }


def migrate(db: sqlite3.Connection, source: str) -> None:
    """Within the caller's transaction. The snapshot stays, as any checkpoint can be restored."""
    [data] = db.execute("SELECT snapshot FROM study").fetchone()
    with checkpoint.decoded(data, source) as (_, snapshot):
        problem, kept = Problem.from_description(snapshot["problem"]), _kept(snapshot)
    space, goals = problem.space, problem.goals
    trials = db.execute(
        "SELECT x, id, outputs, reason, worker, asked_at, told_at FROM trials"
    ).fetchall()
    added = db.execute("SELECT x, id, outputs, told_at FROM added").fetchall()
    db.execute("DROP TABLE trials")
    db.execute("DROP TABLE added")
    tables.create(db)

    def columns(x: bytes, number: int, outputs: bytes | None, *rest: object) -> tuple[object, ...]:
        status, values = tables.outcome(goals, _row(outputs)) if outputs else ("pending", None)
        return number, status, tables.encode(space.params(_row(x))), values, *rest

    query = "INSERT INTO trials VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL)"
    db.executemany(query, (columns(*row) for row in trials))
    db.executemany("INSERT INTO added VALUES (?, ?, ?, ?, ?)", (columns(*row) for row in added))

    # What the optimizer had been told before it became a study.
    listed = _row(b"".join(row[0] for row in (*trials, *added) if row[2])).reshape(
        -1, len(space.names)
    )
    for _, x, values in zip(*kept.take(~among(kept.x, listed)), strict=True):
        tables.store_added(db, goals, space.params(x), values, at=None)


def _kept(snapshot: dict[str, Any]) -> Evaluations:
    state, n_variables = snapshot["parts"]["strategy"], len(snapshot["problem"]["variables"])
    if snapshot["options"]["strategy"] == "paper":
        rows = _members(state["population"])
    else:
        members = _members(state["subpopulations"]["population"])
        rows = np.vstack([members, _joined(state["archive"]), _joined(state["inbox"]["rows"])])
    added = np.array(snapshot["parts"]["ledger"]["added"]).reshape(-1, rows.shape[1])
    rows = np.unique(np.vstack([rows, added]), axis=0)  # one evaluation can be in several places
    return Evaluations(np.full(len(rows), NO_ID, dtype=np.int64), *np.hsplit(rows, [n_variables]))


def _members(population: dict[str, Any]) -> Floats:
    slots, sizes = _joined(population["slots"]), np.frombuffer(population["sizes"]["data"], "<i8")
    return slots[np.arange(slots.shape[1]) < sizes[:, None]]


def _joined(records: dict[str, Any]) -> Floats:
    """Designs and their values, side by side."""
    arrays = [
        _row(records[name]["data"]).reshape(records[name]["shape"]) for name in ("x", "values")
    ]
    return np.concatenate(arrays, axis=-1)


def _row(blob: bytes) -> Floats:
    return np.frombuffer(blob, "<f8").astype(np.float64)
