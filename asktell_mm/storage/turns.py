"""Wait for SQLite's locks in short steps, since Python handles no signal while SQLite waits."""

import logging
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

STEP_SECONDS = 0.25
WARN_SECONDS = 10
GRACE_SECONDS = 3  # that a run which is to stop still waits, so that a brief reader costs no result

logger = logging.getLogger("asktell_mm")
_is_stopping: ContextVar[Callable[[], object]] = ContextVar("is_stopping", default=lambda: False)


class _GaveUp(BaseException):
    """Unwinds as Ctrl-C does."""


@contextmanager
def waits_ended_by(is_stopping: Callable[[], object]) -> Iterator[None]:
    """For code that holds signals back. A wait that is given up ends the block."""
    token = _is_stopping.set(is_stopping)
    try:
        yield
    except _GaveUp as path:
        logger.warning(
            f"{path} is still locked, so any trial that has just ended stays pending. "
            "Close the program that locks it, and resume"
        )
    finally:
        _is_stopping.reset(token)


def in_turn(db: sqlite3.Connection, statement: str, path: Path, patience: float) -> list[Any]:
    """The statement's rows, once no other program is in its way."""
    started, has_warned, grace = time.monotonic(), False, GRACE_SECONDS / STEP_SECONDS
    while True:
        try:
            return db.execute(statement).fetchall()
        except sqlite3.OperationalError as error:
            waited = time.monotonic() - started
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or waited > patience:
                raise
        if (grace := grace - bool(_is_stopping.get()())) < 0:
            raise _GaveUp(path)
        if waited > WARN_SECONDS and not has_warned:
            has_warned = True
            logger.warning(f"waiting for another program that keeps {path} locked")
