"""Earlier forms of a study, for the results that remote workers bring back from them."""

import json
import logging
import secrets
import sqlite3
from typing import NamedTuple

from ..base.words import few
from ..problem.problem import Problem

logger = logging.getLogger("asktell_mm")


class Edition(NamedTuple):
    study_id: str
    problem: Problem
    has_this_simulator: bool = True


def positions(problem: Problem) -> object:
    """What the values mean that a worker exchanges by position."""
    return problem.space.named, problem.space.names, problem.goals.names


def keep(db: sqlite3.Connection, study_id: str, problem: Problem) -> None:
    """A study that never had workers needs none, and so has no such table."""
    if db.execute("SELECT 1 FROM trials WHERE worker IS NOT NULL LIMIT 1").fetchall():
        db.execute(
            """CREATE TABLE IF NOT EXISTS editions (id TEXT NOT NULL, problem TEXT NOT NULL,
               same_simulator INTEGER NOT NULL)"""
        )
        row = study_id, json.dumps(problem.describe())
        db.execute("INSERT INTO editions VALUES (?, ?, 1)", row)


def earlier(db: sqlite3.Connection) -> list[Edition]:
    """The latest first."""
    rows = db.execute("SELECT * FROM editions ORDER BY rowid DESC") if _has_any(db) else ()
    return [Edition(i, Problem.from_description(json.loads(p)), bool(same)) for i, p, same in rows]


def new_id(db: sqlite3.Connection) -> str:
    db.execute("UPDATE study SET id = ?", (study_id := secrets.token_hex(8),))
    return study_id


def leave_simulator(db: sqlite3.Connection, is_revising: bool) -> None:
    """What workers hold shares the fate of the stored results: revising keeps it."""
    [[are_all_reopened]] = db.execute(
        """SELECT EXISTS (SELECT 1 FROM reopened WHERE status = 'ok')
           AND NOT EXISTS (SELECT 1 FROM trials WHERE status = 'ok')"""
    )
    held = "status = 'pending' AND worker IS NOT NULL"
    if are_all_reopened or not is_revising:
        db.execute(f"UPDATE trials SET worker = NULL WHERE {held}")
        if _has_any(db):
            db.execute("DELETE FROM editions")
    elif _has_any(db):
        db.execute("UPDATE editions SET same_simulator = 0")
        if ids := [str(i) for (i,) in db.execute(f"SELECT id FROM trials WHERE {held}")]:
            logger.warning(
                "the simulator has changed, and workers may still bring results of the old one, "
                f"which are kept. If those are wrong, reopen their trials: {few(ids)}"
            )


def _has_any(db: sqlite3.Connection) -> bool:
    return bool(db.execute("SELECT 1 FROM sqlite_master WHERE name = 'editions'").fetchall())
