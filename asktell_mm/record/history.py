"""A study's evaluations, read straight from its tables."""

import sqlite3
from typing import Literal, NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..problem.problem import Problem
from ..problem.variables import Value


class Evaluation(NamedTuple):
    id: int | None  # None for a design given to add()
    status: Literal["pending", "ok", "failed"]
    params: dict[str, Value]
    values: dict[str, float]  # objectives and constraints; empty unless the status is "ok"
    reason: str  # why it failed
    worker: str  # the remote worker that was given it last
    asked_at: float | None  # seconds since 1970
    told_at: float | None


def to_blob(row: Floats) -> bytes:
    return row.astype("<f8", copy=False).tobytes()


def from_blob(blob: bytes, width: int) -> Floats:
    return np.frombuffer(blob, "<f8").astype(np.float64).reshape(width)


def read_history(db: sqlite3.Connection, problem: Problem) -> list[Evaluation]:
    rows = db.execute(
        """SELECT NULL, 'ok', x, outputs, NULL, NULL, NULL, told_at FROM added UNION ALL
           SELECT id, status, x, outputs, reason, worker, asked_at, told_at FROM trials"""
    ).fetchall()
    db.rollback()  # let the writer go on while the rows are decoded

    names, history = problem.goals.names, []
    for trial_id, status, x, outputs, reason, worker, asked_at, told_at in rows:
        values = {}
        if status == "ok":
            numbers = from_blob(outputs, len(names))
            if np.isfinite(numbers).all():
                values = dict(zip(names, numbers.tolist(), strict=True))
            else:
                status = "failed"
        params = problem.space.params(from_blob(x, len(problem.space.names)))
        history.append(
            Evaluation(
                trial_id, status, params, values, reason or "", worker or "", asked_at, told_at
            )
        )
    return history
