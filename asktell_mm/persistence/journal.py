"""The moves since a study's snapshot: store them, and repeat them."""

import json
import sqlite3
from collections.abc import Iterable
from typing import Any

from ..base import checks
from ..intake.designs import read_design
from ..problem.scatter import Rerun
from ..search.machine import Machine
from ..search.options import checked_budget
from . import tables


def store_moves(db: sqlite3.Connection, move: str, arguments: Iterable[int | str | None]) -> None:
    rows = [(move, argument) for argument in arguments]
    db.executemany("INSERT INTO journal (move, argument) VALUES (?, ?)", rows)


def replay(machine: Machine, db: sqlite3.Connection) -> int:
    """Return the number of moves."""
    moves = db.execute("SELECT move, argument FROM journal ORDER BY step").fetchall()
    for move, argument in moves:
        _replay_move(machine, db, move, argument)
    pending = {i for (i,) in db.execute("SELECT id FROM trials WHERE status = 'pending'")}
    [n_stored] = db.execute("SELECT coalesce(max(id) + 1, 0) FROM trials").fetchone()
    trials = machine.trials
    if pending != trials.designs.keys() | trials.shelved or n_stored > trials.n_asked:
        raise ValueError("its trials do not match its journal")
    return len(moves)


def _replay_move(machine: Machine, db: sqlite3.Connection, move: str, argument: Any) -> None:
    space, goals = machine.problem.space, machine.problem.goals
    if move == "ask":
        ids, _ = machine.issue(checks.whole(argument, "a batch size", 1, 10**8))
        # Another release or processor may propose other designs. The stored ones are the truth.
        stored = space.locate([row.asked or row.params for row in tables.trials(db, ids)])
        machine.trials.designs.update(zip(ids, (x.tobytes() for x in stored), strict=True))
    elif move == "tell":
        [row] = tables.trials(db, [argument])
        [values] = tables.as_values(goals, [row.values])
        machine.settle_as_run(argument, row.params, values, row.reason)
    elif move == "add":
        [row] = tables.added(db, argument)
        machine.insert(read_design(space, row.params), tables.as_values(goals, [row.values])[0])
    elif move == "enqueue":
        machine.enqueue(read_design(space, json.loads(argument)))
    elif move == "rerun":
        machine.keep_rerun(Rerun.restored(json.loads(argument)))
    elif move == "budget":
        machine.plan(checked_budget(argument))
    else:
        raise ValueError(f"its journal has the unknown move {checks.brief(move)}")
