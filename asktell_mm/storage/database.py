"""The study file: its tables (docs/formats.md), its lock and its durability settings."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from ..base.errors import StudyError
from . import locks
from .mounts import is_known_local

APPLICATION_ID = int.from_bytes(b"ATMM")
VERSION = 1
BUSY_SECONDS = 120  # without WAL, readers and the writer take turns

_SCHEMA = (
    "CREATE TABLE study (id TEXT NOT NULL, problem TEXT NOT NULL, snapshot BLOB NOT NULL)",
    """CREATE TABLE trials (
        id INTEGER PRIMARY KEY, x BLOB NOT NULL, status TEXT NOT NULL DEFAULT 'pending',
        outputs BLOB, reason TEXT, worker TEXT, asked_at REAL NOT NULL, told_at REAL)""",
    """CREATE TABLE added (
        id INTEGER PRIMARY KEY, x BLOB NOT NULL, outputs BLOB NOT NULL, told_at REAL NOT NULL)""",
    "CREATE TABLE journal (step INTEGER PRIMARY KEY, move TEXT NOT NULL, argument INTEGER)",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)
_ADVICE = {
    sqlite3.SQLITE_FULL: "free some disk space and resume; everything told before is intact",
    sqlite3.SQLITE_IOERR: "check the disk's space and quota, and resume",
    sqlite3.SQLITE_NOTADB: "this is not an asktell-mm study; choose another path",
    sqlite3.SQLITE_CORRUPT: "the file is damaged; restore it from a copy",
    sqlite3.SQLITE_CANTOPEN: "check that its folder exists and can be written",
    sqlite3.SQLITE_READONLY: "check the permissions of the file and its folder",
    sqlite3.SQLITE_BUSY: "another program is keeping it locked; close that one and resume",
}


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ours."""
    try:
        yield
    except sqlite3.Error as error:
        advice = _ADVICE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, "it may be damaged")
        raise StudyError(f"{path}: {error}; {advice}") from error


def holds_study(path: Path) -> bool:
    """False if there is no file or an empty one. Any other file than a study is an error."""
    if not path.exists():
        return False
    with reading(path) as db:
        application, version, n_pages = (
            db.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "page_count")
        )
    if n_pages <= 1 and application == 0 and path.stat().st_size != 1:  # SQLite ignores one byte
        return False
    if application != APPLICATION_ID:
        raise StudyError(f"{path} is not an asktell-mm study; choose another path")
    if version > VERSION:
        raise StudyError(
            f"{path} has study format {version}, and this release reads up to {VERSION}; "
            "upgrade to the newer asktell-mm that wrote it"
        )
    return True


def create_tables(db: sqlite3.Connection) -> None:
    for statement in _SCHEMA:
        db.execute(statement)


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """One consistent view. Not mode=ro: that could not roll back after a writer's kill."""
    with explained(path), closing(_connect(path, "rw")) as db:
        db.execute("PRAGMA query_only = ON")
        db.execute("BEGIN")
        yield db


def open_for_writing(path: Path, cleanup: ExitStack) -> sqlite3.Connection:
    with explained(path):
        _become_the_writer(path, cleanup)
        db = cleanup.enter_context(closing(_connect(path, "rwc")))
        cleanup.callback(_fold_into_one_file, db)
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA fullfsync = ON")  # macOS needs this to survive power loss
        # WAL commits several times faster, but needs memory shared by all who open the file.
        wanted = "wal" if is_known_local(path) else "truncate"
        if db.execute(f"PRAGMA journal_mode = {wanted}").fetchone() == ("wal",):
            db.execute("SELECT * FROM sqlite_master").fetchall()  # a read creates the log
            locks.protect_wal(path, cleanup)
        return db


def _become_the_writer(path: Path, cleanup: ExitStack) -> None:
    try:
        locked = locks.lock_exclusively(path.with_name(f".{path.name}.lock"), cleanup)
    except OSError as error:
        raise StudyError(
            f"cannot lock {path}: {error.strerror}; check that its folder exists, "
            "can be written, and is on a file system with locks"
        ) from None
    if not locked:
        raise StudyError(
            f"{path} is in use: another writer has it open. Stop that one, "
            "or only look at the study, with status or read_only=True"
        )


def _fold_into_one_file(db: sqlite3.Connection) -> None:
    with suppress(sqlite3.Error):  # a reader may be at work; the file is whole either way
        db.execute("PRAGMA busy_timeout = 0")
        db.execute("PRAGMA journal_mode = DELETE")


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    uri = f"{path.as_uri()}?mode={mode}"
    return sqlite3.connect(
        uri, BUSY_SECONDS, uri=True, isolation_level=None, check_same_thread=False
    )
