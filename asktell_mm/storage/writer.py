"""The one writer of a study file. After each commit, that file alone holds everything."""

import gc
import logging
import secrets
import sqlite3
import sys
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from ..base.errors import StudyError
from . import database, leftovers, locks, turns

PATIENCE = 3600  # seconds: a reader that hangs, such as a database browser, only delays a run

logger = logging.getLogger("asktell_mm")


class Writer:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.patience: float = PATIENCE
        self.is_lost = False  # whether the file is no longer the one that was opened
        self._rescued: Path | None = None
        with database.explained(path), ExitStack() as cleanup:
            with locks.among_threads(path):
                _become_the_writer(path, cleanup)
                foreign = leftovers.set_foreign_aside(path)
            for file in foreign:
                logger.warning(
                    f"{path} was replaced after a kill, so it is used as it is. "
                    f"What that kill left beside it is now in {file.name}"
                )
            self._connect(cleanup)
            self.db.execute("BEGIN")
            self._in_turn("SELECT count(*) FROM sqlite_master")
            database.check_integrity(self.db, path)
            self.db.rollback()
            self._cleanup = cleanup.pop_all()
        # Nobody can close a study that has no name any more.
        weakref.finalize(self, self._cleanup.close).atexit = False

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Store all that happens inside, or none of it."""
        with database.explained(self.path):
            self.check_in_place()
            try:
                self._in_turn("BEGIN IMMEDIATE")
                if self._data_version() != self._seen_version:
                    self.is_lost = True
                    raise StudyError(
                        f"{self.path} was overwritten or edited while it was open; "
                        "open it again to go on from what it now holds"
                    )
                before = self._own_changes()
                yield self.db
                # Even an empty commit would wait for readers, and lock them out.
                self._in_turn("ROLLBACK" if self._own_changes() == before else "COMMIT")
            except BaseException:
                self.db.rollback()
                raise

    def is_in_place(self) -> bool:
        with suppress(OSError):
            return _identity(self.path) == self._identity
        return False

    def check_in_place(self) -> None:
        """A deleted file lives on while it is open, so it can be written anew."""
        if self.is_in_place():
            return
        if self.path.exists() or not self._copy_to(self.path):
            raise StudyError(self.rescue())
        self.db.close()
        self._connect(self._cleanup)
        logger.warning(f"{self.path} was deleted or moved while it was open, and is written anew")

    def rescue(self) -> str:
        """Save a file that has lost its place under another name, once; return what to say."""
        if not self.is_lost:
            name = f"{self.path.stem}-rescued-{secrets.token_hex(2)}{self.path.suffix}"
            places = self.path.with_name(name), Path(tempfile.gettempdir(), name)
            self.is_lost, self._rescued = True, next(filter(self._copy_to, places), None)
        where = f"; its evaluations so far are in {self._rescued}" if self._rescued else ""
        return f"{self.path} was deleted, moved or replaced while it was open{where}"

    def close(self) -> None:
        self._cleanup.close()

    def _connect(self, cleanup: ExitStack) -> None:
        self.db = cleanup.enter_context(closing(database.connect(self.path, "rwc")))
        self._identity = _identity(self.path)
        self._in_turn("PRAGMA journal_mode = DELETE")  # which also folds in a write-ahead log
        self._in_turn("PRAGMA synchronous = EXTRA")  # so that power loss cannot revive a journal
        self._in_turn("PRAGMA fullfsync = ON")  # macOS needs this to survive power loss
        self._in_turn("PRAGMA cache_spill = OFF")  # readers are locked out only for the commit
        self._seen_version = self._data_version()

    def _data_version(self) -> object:
        """It changes when another program changes the file."""
        return self._in_turn("PRAGMA data_version")

    def _own_changes(self) -> object:
        return self.db.total_changes, self._in_turn("PRAGMA schema_version")

    def _in_turn(self, statement: str) -> object:
        return turns.in_turn(self.db, statement, self.path, self.patience)

    def _copy_to(self, target: Path) -> bool:
        try:
            with closing(database.connect(target, "rwc")) as copy:
                self.db.backup(copy)
        except sqlite3.Error:
            return False
        return True


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    # Windows lets nobody replace an open file, and its network drives have no steady numbers.
    is_known = sys.platform != "win32" and status.st_ino
    return (status.st_dev, status.st_ino) if is_known else (0, 0)


def _become_the_writer(path: Path, cleanup: ExitStack) -> None:
    lock = locks.writer_lock_of(path)
    if locks.is_held_here(lock):
        gc.collect()
    if locks.is_held_here(lock):
        raise StudyError(
            f"{path} is in use: another writer in this very process has it open, as when a "
            "notebook's cell is run again. Call close() on the earlier study, or go on with it; "
            "`with Study.open(...) as study:` closes it for you"
        )
    try:
        locked = locks.lock_exclusively(lock, cleanup)
    except OSError as error:
        raise StudyError(
            f"cannot lock {path}: {error.strerror}; check that its folder exists, "
            "can be written, and is on a file system with locks"
        ) from None
    if not locked:
        raise StudyError(
            f"{path} is in use: another writer has it open, in another process. Stop that one, "
            "or only look at the study, with status or read_only=True"
        )
