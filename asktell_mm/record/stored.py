"""The state machine, with every move on disk before it returns."""

import json
import logging
import secrets
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ..base.arrays import Floats
from ..base.errors import StudyError
from ..search.machine import Machine
from ..storage import checkpoint, database
from ..storage.files import PathLike
from . import journal
from .history import Evaluation, read_history

REPLAY_SECONDS = 0.25  # a snapshot is taken when replaying the journal would take this long

logger = logging.getLogger("asktell_mm")


class StoredMachine(Machine):
    def __init__(self, path: PathLike, given: Machine | None, read_only: bool) -> None:
        self._path = Path(path).resolve()
        self._db: sqlite3.Connection | None = None  # None when read-only or closed
        self._replay_seconds = self._snapshot_seconds = 0.0
        if not database.holds_study(self._path) and (given is None or read_only):
            raise StudyError(f"there is no study at {path}; pass an optimizer to create one")
        with ExitStack() as cleanup:
            if not read_only:
                self._db = database.open_for_writing(self._path, cleanup)
            if given is None or database.holds_study(self._path):
                self._load()
                if given is not None:
                    self._reconcile(given)
            else:
                self._create(given)
            self._cleanup = cleanup.pop_all()

    def history(self) -> list[Evaluation]:
        with database.reading(self._path) as db, self._reported_as_damage():
            return read_history(db, self.problem)

    def close(self) -> None:
        with self._cleanup:
            if self._db is not None and self._replay_seconds:
                with suppress(StudyError), self.transaction() as db:  # it only saves time
                    self._take_snapshot(db)
        self._db = None

    # The machine's moves, each made in memory and stored in one transaction.

    def issue(self, n: int) -> tuple[range, Floats]:
        with self._move("ask", [n]) as db:
            ids, x = super().issue(n)
            journal.store_trials(db, ids, x)
        return ids, x

    def settle(self, ids: list[int], values: Floats, reason: str = "") -> None:
        self.ledger.look_up(ids)  # refuse before the transaction begins
        with self._move("tell", ids) as db:
            super().settle(ids, values, reason)
            for trial_id, row in zip(ids, values, strict=True):
                why = self.problem.goals.failure_in(row, reason)
                journal.store_outcome(db, trial_id, row, why)

    def insert(self, x: Floats, values: Floats) -> None:
        with self.transaction() as db:
            added_id = journal.store_added(db, x, values)
            with self._move("add", [added_id]):
                super().insert(x, values)

    def plan(self, budget: int | None) -> None:
        with self._move("budget", [budget]):
            super().plan(budget)

    @contextmanager
    def _move(self, move: str, arguments: Iterable[int | None]) -> Iterator[sqlite3.Connection]:
        with self.transaction() as db:
            started = time.perf_counter()
            yield db
            journal.store_moves(db, move, arguments)
            self._replay_seconds += time.perf_counter() - started
            if self._replay_seconds > max(REPLAY_SECONDS, 10 * self._snapshot_seconds):
                self._take_snapshot(db)

    def transaction(self) -> AbstractContextManager[sqlite3.Connection]:
        """Store all that happens inside, or none of it: after an error, memory is the file's."""
        if self._db is None:
            raise StudyError(f"{self._path} is closed or read-only; open it again to change it")
        return nullcontext(self._db) if self._db.in_transaction else self._begin(self._db)

    @contextmanager
    def _begin(self, db: sqlite3.Connection) -> Iterator[sqlite3.Connection]:
        try:
            db.execute("BEGIN IMMEDIATE")
            yield db
            db.commit()
        except BaseException:
            with database.explained(self._path):
                self._db = None  # stays so if the file cannot be read back
                db.rollback()
                self._load()
                self._db = db
                raise

    # What the run loop keeps here, so that a restarted server knows who is computing what.

    @property
    def identity(self) -> str:
        return self._id

    def note_workers(self, workers: Mapping[int, str]) -> None:
        with self.transaction() as db:
            rows = [(worker, trial_id) for trial_id, worker in workers.items()]
            db.executemany("UPDATE trials SET worker = ? WHERE id = ?", rows)

    def workers(self) -> dict[int, str]:
        with self.transaction() as db:
            query = "SELECT id, worker FROM trials WHERE status = 'pending' AND worker IS NOT NULL"
            return dict(db.execute(query))

    # Creating and resuming.

    def _create(self, given: Machine) -> None:
        assert self._db is not None
        self._id, snapshot = secrets.token_hex(8), checkpoint.encode(given.snapshot())
        with checkpoint.decoded(snapshot, "the optimizer") as state:
            self.restore(state)
        with database.explained(self._path), self._db as db:
            db.execute("BEGIN IMMEDIATE")
            database.create_tables(db)
            problem = json.dumps(self.problem.describe())
            db.execute("INSERT INTO study VALUES (?, ?, ?)", (self._id, problem, snapshot))
            journal.store_trials(db, ids := list(self.ledger.designs), self.ledger.look_up(ids))
            for row in self.ledger.added:
                journal.store_added(db, *np.split(np.array(row), [self.ledger.n_variables]))

    def _take_snapshot(self, db: sqlite3.Connection) -> None:
        started = time.perf_counter()
        db.execute("UPDATE study SET snapshot = ?", (checkpoint.encode(self.snapshot()),))
        db.execute("DELETE FROM journal")
        self._replay_seconds, self._snapshot_seconds = 0.0, time.perf_counter() - started

    def _load(self) -> None:
        with database.reading(self._path) as db, self._reported_as_damage():
            self._id, snapshot = db.execute("SELECT id, snapshot FROM study").fetchone()
            with checkpoint.decoded(snapshot, f"the snapshot in {self._path}") as state:
                machine = Machine.from_snapshot(state)
            self._replay_seconds = journal.replay(machine, db)
        self.restore(machine.snapshot())

    def _reconcile(self, given: Machine) -> None:
        if differences := self.problem.differences(given.problem):
            raise StudyError(
                f"{self._path} holds a different problem: {'; '.join(differences)}. "
                "Undo the change, or use a new file"
            )
        for name, value in asdict(given.options).items():
            stored = getattr(self.options, name)
            if name != "budget" and value not in (None, stored):
                logger.warning(f"{self._path} keeps its {name} {stored!r}; {value!r} is ignored")
        if given.budget not in (None, self.budget) and self._db is not None:
            self.plan(given.budget)

    @contextmanager
    def _reported_as_damage(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, LookupError) as error:
            raise StudyError(f"{self._path} cannot be read: {error}") from error
