"""The study file: what marks it as ours, and how to read it without changing it."""

import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path, PurePath
from urllib.parse import quote

from ..base.errors import StudyError
from . import leftovers, locks, turns
from .checkpoint import NEWEST

APPLICATION_ID = int.from_bytes(b"ATMM")
VERSION = 2
BUSY_SECONDS = 120  # that a reader waits for its turn

_PAGE_BYTES = 4096  # all that a file has before its log is first folded in
_ADVICE = {
    sqlite3.SQLITE_FULL: "free some disk space and resume; everything told before is intact",
    sqlite3.SQLITE_IOERR: "check the disk's space and quota, and resume",
    sqlite3.SQLITE_NOTADB: "this is not an asktell-mm study; choose another path",
    sqlite3.SQLITE_CANTOPEN: "check that its folder exists and can be written",
    sqlite3.SQLITE_READONLY: "check the permissions of the file and its folder",
    sqlite3.SQLITE_BUSY: "another program is keeping it locked; close that one and resume",
}


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ours."""
    try:
        yield
    except (sqlite3.Error, UnicodeDecodeError) as error:  # a message can quote damaged bytes
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        advice = _ADVICE.get(code) or f"it is damaged: {advice_on_damage(path)}"
        raise StudyError(f"{path}: {error}; {advice}") from error


def connect(path: Path, mode: str) -> sqlite3.Connection:
    uri = f"{_uri(path)}?mode={mode}"
    return sqlite3.connect(
        uri, timeout=turns.STEP_SECONDS, uri=True, isolation_level=None, check_same_thread=False
    )


def _uri(path: PurePath) -> str:
    """Not `as_uri`, which makes a host of a network drive's server: SQLite refuses any host."""
    if str(path).startswith("\\\\?\\"):  # Windows takes an extended path only with its backslashes
        return f"file:{quote(os.fsencode(path))}"
    name = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file:///{name.removeprefix('/')}"


def holds_study(path: Path) -> bool:
    """False if there is no file or an empty one. Any other file than a study is an error."""
    if not path.exists():
        return False
    with _committed(path) as db:
        return version_of(db, path) > 0


def version_of(db: sqlite3.Connection, path: Path) -> int:
    """0 for an empty file."""
    application, version, n_tables = db.execute(
        """SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)
           FROM pragma_application_id, pragma_user_version"""
    ).fetchone()
    if (application, n_tables) == (0, 0) and path.stat().st_size != 1:  # SQLite ignores one byte
        return 0
    if application != APPLICATION_ID or version < 1:
        raise StudyError(f"{path} is not an asktell-mm study; choose another path")
    if version > NEWEST:
        raise StudyError(
            f"{path} has study format {version}, and this release reads up to {NEWEST}; "
            "upgrade to the newer asktell-mm that wrote it"
        )
    return int(version)


def check_integrity(db: sqlite3.Connection, path: Path) -> None:
    [finding] = db.execute("PRAGMA quick_check(1)").fetchone()
    if finding != "ok":
        raise StudyError(
            f"{path} is damaged ({finding.splitlines()[-1]}); {advice_on_damage(path)}"
        )


def advice_on_damage(path: Path) -> str:
    beside = [f.name for f in (leftovers.log_of(path), leftovers.journal_of(path)) if f.exists()]
    return f"if it is a backup, move {beside[0]} away" if beside else "restore it from a copy"


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A private copy in memory. Readers and the writer take turns, and this keeps a turn short."""
    with explained(path), closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
        with _committed(path) as db:
            db.backup(copy)
        yield copy


@contextmanager
def _committed(path: Path) -> Iterator[sqlite3.Connection]:
    """The file as of its last commit. Nothing in its folder is written."""
    deadline = time.monotonic() + BUSY_SECONDS
    while time.monotonic() < deadline:
        with locks.among_threads(path), explained(path), ExitStack() as cleanup:
            try:
                db = _in_place(path, cleanup) or _recovered(path, cleanup)
            except OSError as error:
                raise StudyError(f"cannot read {path}: {error.strerror}") from None
            if db is not None:
                yield db
                return
    raise StudyError(f"{path} keeps changing while it is read; stop the program that writes it")


def _in_place(path: Path, cleanup: ExitStack) -> sqlite3.Connection | None:
    """None if SQLite would have to write: to undo a killed commit, or for a write-ahead log."""
    # A look at the header would end the POSIX locks of a writer in another thread.
    is_ours = locks.is_held_here(locks.writer_lock_of(path))
    if not is_ours and (leftovers.log_of(path).exists() or leftovers.is_in_wal_mode(path)):
        return None
    db = cleanup.enter_context(closing(connect(path, "ro")))
    try:
        db.execute("BEGIN")
        turns.in_turn(db, "SELECT count(*) FROM sqlite_master", path, BUSY_SECONDS)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_READONLY_ROLLBACK:
            raise
        return None
    return db


def _recovered(path: Path, cleanup: ExitStack) -> sqlite3.Connection | None:
    """A temporary copy of the file and its leftovers. None if they changed meanwhile."""
    folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    files = [path, leftovers.log_of(path), leftovers.journal_of(path)]
    before = _signatures(files)
    for file in before:
        with suppress(FileNotFoundError):
            shutil.copyfile(file, folder / file.name)
    if _signatures(files) != before:
        return None
    copy = folder / path.name
    leftovers.set_foreign_aside(copy)
    uses_log, has_log = leftovers.is_in_wal_mode(copy), leftovers.log_of(copy).exists()
    db = cleanup.enter_context(closing(connect(copy, "rw")))
    if uses_log and not has_log and not version_of(db, path):
        raise StudyError(
            f"{path} is empty: it was copied from a running study of an earlier release, which "
            f"kept the results in {files[1].name}. Copy that too, or delete this to start anew"
        )
    check_integrity(db, path)
    if uses_log and before[path][0] > _PAGE_BYTES and not version_of(db, path):
        raise StudyError(f"{path} does not match its log; {advice_on_damage(path)}")
    return db


def _signatures(files: list[Path]) -> dict[Path, tuple[int, int]]:
    signatures = {}
    for file in files:
        with suppress(FileNotFoundError):
            status = file.stat()
            signatures[file] = status.st_size, status.st_mtime_ns
    return signatures
