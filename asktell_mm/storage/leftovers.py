"""What a killed writer leaves beside a study: a rollback journal, or format 1's write-ahead log.

SQLite applies either to whatever file has the study's name. If that is a backup by now, it is
silently corrupted. The offsets are those of sqlite.org/fileformat2.html.
"""

import secrets
import struct
from contextlib import suppress
from pathlib import Path

_JOURNAL_MAGIC = bytes.fromhex("d9d505f920a163d7")
_JOURNAL_HEADER = struct.Struct(">8s5I")
_HEADER_BYTES = 100
_CHANGE_COUNTER = slice(24, 28)


def journal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-journal")


def log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def is_in_wal_mode(path: Path) -> bool:
    header = _header(path)
    return header.startswith(b"SQLite format 3\0") and header[18:19] == b"\2"


def set_foreign_aside(path: Path) -> list[Path]:
    """Rename those that belong to another file than the one now at `path`; return the new names.

    No writer may be at work.
    """
    log, journal = log_of(path), journal_of(path)
    foreign = [log] if log.exists() and not is_in_wal_mode(path) else []
    if journal.exists() and _is_foreign(journal, _header(path)):
        foreign.append(journal)
    suffix = secrets.token_hex(2)
    return [file.rename(f"{file}.unused-{suffix}") for file in foreign]


def _header(path: Path) -> bytes:
    with suppress(FileNotFoundError), path.open("rb") as file:
        return file.read(_HEADER_BYTES)
    return b""


def _is_foreign(journal: Path, header: bytes) -> bool:
    """A journal has the header from before its commit, which adds 1 to the change counter."""
    before = _header_in(journal)
    if before is None or before == header:
        return False
    return int.from_bytes(header[_CHANGE_COUNTER]) != int.from_bytes(before[_CHANGE_COUNTER]) + 1


def _header_in(journal: Path) -> bytes | None:
    """None if the journal does not say, as when it was never completed."""
    with journal.open("rb") as file:
        start = file.read(_JOURNAL_HEADER.size).ljust(_JOURNAL_HEADER.size)
        magic, n_records, _, n_pages, sector_size, page_size = _JOURNAL_HEADER.unpack(start)
        if magic != _JOURNAL_MAGIC:
            return None
        if n_pages == 0:  # the file was being created
            return b""
        offsets = range(sector_size, journal.stat().st_size, page_size + 8)
        for offset in offsets[:n_records]:  # a record is a page number, that page and a checksum
            file.seek(offset)
            if int.from_bytes(file.read(4)) == 1:
                return file.read(_HEADER_BYTES)
    return None
