"""Notice that a study's results come from another simulator than the one that is to run."""

import logging
import sqlite3
from collections.abc import Collection, Mapping

from ..base.errors import StudyError
from ..base.words import counted, few
from . import runs
from .stored import StoredMachine

Fingerprint = Mapping[str, str]  # a digest for each part; empty for a file without content

# On record, a file that the simulator may write has a state in the place of a plain digest.
IN_DOUBT = "?"  # before the digest that it had at first: no trial has left it alone yet
LEFT_AS = "~"  # before the digest of the simulator's own file, which the latest trial left alone
IN_FLUX = ""  # the simulator's own, and being written

logger = logging.getLogger("asktell_mm")


def take_fingerprint(
    stored: StoredMachine, given: Fingerprint, named: Collection[str] = ()
) -> dict[str, str]:
    """Store it, unless that needs its user's decision. Returns the states of the `named` files."""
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
        if changes:
            stored.dismiss_workers()
        has_results = bool(n_results or runs.workers(stored))  # here, or still with a worker
        rows, states = dict(given), {}
        for part in named:
            old = None if part in changes else before.get(part)
            if old is not None and (old == IN_FLUX or old.startswith(LEFT_AS)):
                # Without results it may be an input that was missing, and has just been supplied.
                old = old if has_results else None
            elif not has_results or changes or (stored.is_revising and old != given[part]):
                old = None
            if old is None:
                states[part] = given[part] and IN_DOUBT + given[part]
            else:
                rows[part] = states[part] = old
        if rows != before:
            db.execute("DELETE FROM simulator")
            db.executemany("INSERT INTO simulator VALUES (?, ?)", rows.items())
    if changes and n_results:
        logger.warning(
            f"{_in_words(changes, n_results)}. Those results are kept, and still count. "
            "If they are wrong now: asktell-mm reopen STUDY.toml --all"
        )
    return states


def note_states(stored: StoredMachine, states: Mapping[str, str]) -> None:
    with stored.transaction() as db:
        db.executemany("REPLACE INTO simulator VALUES (?, ?)", states.items())


def change_of_simulator(stored: StoredMachine, given: Fingerprint) -> str:
    """In words; empty if there is none that matters."""
    with stored.reading() as db:
        before, n_results = _on_record(db)
    changes = _changes(before, given)
    return _in_words(changes, n_results) if changes and n_results else ""


def _on_record(db: sqlite3.Connection) -> tuple[Fingerprint, int]:
    [n_results] = db.execute("SELECT count(*) FROM trials WHERE status = 'ok'").fetchone()
    return dict(db.execute("SELECT part, digest FROM simulator")), n_results


def _changes(before: Fingerprint, now: Fingerprint) -> dict[str, str]:
    changes = {}
    for part in {**now, **before} if before else ():
        state, new = before.get(part, LEFT_AS), now.get(part, "")
        if state[:1] in (IN_FLUX, IN_DOUBT) or (state.startswith(LEFT_AS) and not new):
            continue  # the simulator may have written it, or will make it again
        if (old := state.removeprefix(LEFT_AS)) != new:
            changes[part] = "has changed" if old and new else "is new" if new else "is gone"
    return changes


def _in_words(changes: Mapping[str, str], n_results: int) -> str:
    words = few([f"{part} {what}" for part, what in changes.items()], "; ")
    return f"the simulator is not the one that gave {counted(n_results, 'result')}: {words}"
