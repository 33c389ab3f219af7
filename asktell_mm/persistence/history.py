"""A study's evaluations, as its user sees them."""

import sqlite3
from collections import defaultdict
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Literal, NamedTuple

from ..problem.problem import Problem
from ..space.variables import Params
from . import tables
from .rebuild import StoredTable


class Fields(NamedTuple):
    id: int | None  # None for a design given to add()
    status: Literal["pending", "ok", "failed"]
    params: Params
    values: dict[str, float]  # all that are known, by name; empty unless the status is "ok"
    reason: str  # why it failed
    worker: str  # the remote worker that was given it last
    asked_at: float | None  # seconds since 1970
    told_at: float | None


class Evaluation(Fields):
    """It unpacks into the eight fields. These attributes are beside them."""

    applies: bool = True  # whether it counts for the problem as it is now
    asked: Params | None = None  # the design that was asked for, if another was run
    partial: Mapping[str, float] = MappingProxyType({})  # the values that a failure did give
    earlier: Sequence["Evaluation"] = ()  # outcomes that were taken back, the oldest first


def read_history(db: sqlite3.Connection, problem: Problem) -> list[Evaluation]:
    earlier = defaultdict(list)
    for row in tables.reopened(db):
        earlier[row.id].append(_evaluation(row, problem, applies=False))
    # Those without a time were only in the snapshot of a format 1 study, not in its history.
    rows = [row for row in tables.added(db) if row.told_at is not None] + tables.trials(db)
    history = []
    for row, applies in zip(rows, StoredTable(problem, rows).applies.tolist(), strict=True):
        if row.status == "withdrawn":
            evaluation = _evaluation(row._replace(values={}, reason="withdrawn"), problem, applies)
            evaluation.earlier = (_evaluation(row._replace(status="ok"), problem, applies),)
        else:
            evaluation = _evaluation(row, problem, applies)
            if row.id in earlier:
                evaluation.earlier = tuple(earlier[row.id])
        history.append(evaluation)
    return history


def _evaluation(row: tables.StoredRow, problem: Problem, applies: bool) -> Evaluation:
    status = row.status if row.status in ("pending", "ok") else "failed"
    params = {name: row.params[name] for name in problem.space.names}
    known = {
        n.removesuffix(tables.AS_CONSTRAINT): v for n, v in row.values.items() if v is not None
    }
    values = known if status == "ok" else {}
    evaluation = Evaluation(row.id, status, params, values, *row[4:8])  # type: ignore[arg-type]
    if not applies:
        evaluation.applies = False
    if row.asked not in (None, params):
        evaluation.asked = row.asked
    if status == "failed" and known:
        evaluation.partial = known
    return evaluation
