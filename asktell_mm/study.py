"""An optimizer whose every move is on disk before the call returns."""

import json
import logging
import secrets
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import asdict
from pathlib import Path
from typing import NoReturn, Self

import numpy as np

from .base import checks
from .base.arrays import Floats
from .base.errors import InputError, StudyError
from .optimizer import Optimizer
from .record import journal
from .record.history import Evaluation, read_history
from .search.machine import Machine
from .storage import checkpoint, database
from .storage.files import PathLike

REPLAY_SECONDS = 0.25  # a snapshot is taken when replaying the journal would take this long

logger = logging.getLogger("asktell_mm")


class Study(Optimizer):
    """A durable `Optimizer` in one SQLite file. Get one with `Study.open`.

    The file holds every trial and result, a snapshot of the optimizer, and a journal of the
    moves since that snapshot. Opening it replays the journal.
    """

    _path: Path
    _id: str
    _db: sqlite3.Connection | None  # None when read-only or closed
    _cleanup: ExitStack
    _replay_seconds: float
    _snapshot_seconds: float

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise InputError("a study is made with Study.open(path, Optimizer(...))")

    @classmethod
    def load(cls, path: PathLike) -> NoReturn:
        raise InputError("use Study.open(path) for a study, Optimizer.load(path) for a checkpoint")

    @classmethod
    def open(
        cls, path: PathLike, optimizer: Optimizer | None = None, *, read_only: bool = False
    ) -> Self:
        """Resume the study at `path`, or create it from a copy of `optimizer`.

        On a resume, `optimizer` must have the same problem; its budget replaces the stored one.
        With `read_only`, look at the study as it is now, also while another process runs it.
        """
        if not isinstance(optimizer, Optimizer | None):
            raise InputError(f"expected an Optimizer, got {checks.brief(optimizer)}")
        study = cls.__new__(cls)
        study._path, study._db = Path(path).resolve(), None
        study._replay_seconds = study._snapshot_seconds = 0.0
        if not database.holds_study(study._path) and (optimizer is None or read_only):
            raise StudyError(f"there is no study at {path}; pass an optimizer to create one")
        with ExitStack() as cleanup:
            if not read_only:
                study._db = database.open_for_writing(study._path, cleanup)
            if optimizer is None or database.holds_study(study._path):
                study._load()
                if optimizer is not None:
                    study._reconcile(optimizer)
            else:
                study._create(optimizer)
            study._cleanup = cleanup.pop_all()
        return study

    def history(self) -> list[Evaluation]:
        """Every evaluation now in the file: the added designs, then the trials by id."""
        with database.reading(self._path) as db, self._reported_as_damage():
            return read_history(db, self._problem)

    def close(self) -> None:
        """Release the file. `result` and `history` still work."""
        with self._cleanup:
            if self._db is not None and self._replay_seconds:
                with suppress(StudyError), self._transaction() as db:  # it only saves time
                    self._take_snapshot(db)
        self._db = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # The machine's moves, each made in memory and stored in one transaction.

    def _issue(self, n: int) -> tuple[range, Floats]:
        with self._move("ask", [n]) as db:
            ids, x = super()._issue(n)
            journal.store_trials(db, ids, x)
        return ids, x

    def _settle(self, ids: list[int], values: Floats, reason: str = "") -> None:
        self._ledger.look_up(ids)  # refuse before the transaction begins
        with self._move("tell", ids) as db:
            super()._settle(ids, values, reason)
            for trial_id, row in zip(ids, values, strict=True):
                why = self._problem.goals.failure_in(row, reason)
                journal.store_outcome(db, trial_id, row, why)

    def _insert(self, x: Floats, values: Floats) -> None:
        with self._transaction() as db:
            added_id = journal.store_added(db, x, values)
            with self._move("add", [added_id]):
                super()._insert(x, values)

    def _plan(self, budget: int | None) -> None:
        with self._move("budget", [budget]):
            super()._plan(budget)

    @contextmanager
    def _move(self, move: str, arguments: Iterable[int | None]) -> Iterator[sqlite3.Connection]:
        with self._transaction() as db:
            started = time.perf_counter()
            yield db
            journal.store_moves(db, move, arguments)
            self._replay_seconds += time.perf_counter() - started
            if self._replay_seconds > max(REPLAY_SECONDS, 10 * self._snapshot_seconds):
                self._take_snapshot(db)

    def _transaction(self) -> AbstractContextManager[sqlite3.Connection]:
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

    def _identity(self) -> str:
        return self._id

    def _note_workers(self, workers: Mapping[int, str]) -> None:
        with self._transaction() as db:
            rows = [(worker, trial_id) for trial_id, worker in workers.items()]
            db.executemany("UPDATE trials SET worker = ? WHERE id = ?", rows)

    def _workers(self) -> dict[int, str]:
        with self._transaction() as db:
            query = "SELECT id, worker FROM trials WHERE status = 'pending' AND worker IS NOT NULL"
            return dict(db.execute(query))

    # Creating and resuming.

    def _create(self, optimizer: Optimizer) -> None:
        assert self._db is not None
        self._id, snapshot = secrets.token_hex(8), checkpoint.encode(optimizer)
        checkpoint.decode(snapshot, into=self, source="the optimizer")
        with database.explained(self._path), self._db as db:
            db.execute("BEGIN IMMEDIATE")
            database.create_tables(db)
            problem = json.dumps(self._problem.describe())
            db.execute("INSERT INTO study VALUES (?, ?, ?)", (self._id, problem, snapshot))
            journal.store_trials(db, self.pending.ids.tolist(), self.pending.x)
            for row in self._ledger.added:
                journal.store_added(db, *np.split(np.array(row), [self._ledger.n_variables]))

    def _take_snapshot(self, db: sqlite3.Connection) -> None:
        started = time.perf_counter()
        db.execute("UPDATE study SET snapshot = ?", (checkpoint.encode(self),))
        db.execute("DELETE FROM journal")
        self._replay_seconds, self._snapshot_seconds = 0.0, time.perf_counter() - started

    def _load(self) -> None:
        machine = Machine.__new__(Machine)
        with database.reading(self._path) as db, self._reported_as_damage():
            self._id, snapshot = db.execute("SELECT id, snapshot FROM study").fetchone()
            checkpoint.decode(snapshot, into=machine, source=f"the snapshot in {self._path}")
            self._replay_seconds = journal.replay(machine, db)
        vars(self).update(vars(machine))

    def _reconcile(self, given: Optimizer) -> None:
        if differences := self._problem.differences(given._problem):
            raise StudyError(
                f"{self._path} holds a different problem: {'; '.join(differences)}. "
                "Undo the change, or use a new file"
            )
        for name, value in asdict(given._options).items():
            stored = getattr(self._options, name)
            if name != "budget" and value not in (None, stored):
                logger.warning(f"{self._path} keeps its {name} {stored!r}; {value!r} is ignored")
        if given.budget not in (None, self.budget) and self._db is not None:
            self.budget = given.budget

    @contextmanager
    def _reported_as_damage(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, LookupError) as error:
            raise StudyError(f"{self._path} cannot be read: {error}") from error
