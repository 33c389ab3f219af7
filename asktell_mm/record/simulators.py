"""Notice that a study's results come from another simulator than the one that is to run."""

import logging
import sqlite3
from collections.abc import Mapping

from ..base.errors import StudyError
from ..base.words import counted, few
from .stored import StoredMachine

Fingerprint = Mapping[str, str]  # a digest for each part; empty for a file that is not watched

logger = logging.getLogger("asktell_mm")


def take_fingerprint(stored: StoredMachine, given: Fingerprint) -> None:
    """Store it, unless that needs its user's decision."""
    with stored.transaction() as db:
        before, n_results = _on_record(db)
        changes = _changes(before, given)
        if changes and n_results and not stored.is_revising:
            raise StudyError(
                f"{_in_words(changes, n_results)}. Undo that, or decide:\n"
                "  to keep those results and go on:  asktell-mm run STUDY.toml --revise\n"
                "  to evaluate their designs again:  asktell-mm reopen STUDY.toml --all\n"
                "In Python, give Study.open revise=True, or reopen every trial."
            )
        if before and not changes:
            return
        db.execute("DELETE FROM simulator")
        rows = [
            (part, "" if n_results and before.get(part) == "" else given[part]) for part in given
        ]
        db.executemany("INSERT INTO simulator VALUES (?, ?)", rows)
        if changes:
            stored.dismiss_workers()
    if changes and n_results:
        logger.warning(f"{_in_words(changes, n_results)}. Those results are kept, and still count.")


def stop_watching(stored: StoredMachine, parts: list[str]) -> None:
    with stored.transaction() as db:
        db.executemany("UPDATE simulator SET digest = '' WHERE part = ?", zip(parts))


def change_of_simulator(stored: StoredMachine, given: Fingerprint) -> str:
    """In words; empty if there is none that matters."""
    with stored.reading() as db:
        before, n_results = _on_record(db)
    changes = _changes(before, given)
    return _in_words(changes, n_results) if changes and n_results else ""


def _on_record(db: sqlite3.Connection) -> tuple[Fingerprint, int]:
    [n_results] = db.execute("SELECT count(*) FROM trials WHERE status = 'ok'").fetchone()
    return dict(db.execute("SELECT part, digest FROM simulator")), n_results


def _changes(before: Fingerprint, now: Fingerprint) -> list[str]:
    changes = []
    for part in {**now, **before} if before else ():
        old, new = before.get(part), now.get(part)
        if old != "" and (old or new) and old != new:
            what = "has changed" if old and new else "is new" if new else "is gone"
            changes.append(f"{part} {what}")
    return changes


def _in_words(changes: list[str], n_results: int) -> str:
    results = counted(n_results, "result")
    return f"the simulator is not the one that gave {results}: {few(changes, '; ')}"
