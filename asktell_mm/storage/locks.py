"""File locks that end with their process, and with nothing else.

SQLite's own POSIX locks vanish when the process closes any descriptor of the file, for instance by
copying its folder. The locks here belong to one open file instead. A forked child closes its
copies, so that it cannot keep them after its parent is killed.
"""

import os
import struct
import sys
from contextlib import ExitStack
from pathlib import Path

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

# Where each SQLite connection shows that it uses a file in WAL mode: suffix, offset, length.
_SQLITE_READ_LOCKS = [("", 0x40000002, 510), ("-shm", 128, 1)]

_descriptors: set[int] = set()


def lock_exclusively(path: Path, cleanup: ExitStack) -> bool:
    """False if somebody else has the lock."""
    descriptor = _open(path, os.O_RDWR | os.O_CREAT, cleanup)
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def protect_wal(path: Path, cleanup: ExitStack) -> None:
    """Keep a reader from taking itself for the last user and deleting the live log."""
    if sys.platform == "linux":
        for suffix, offset, length in _SQLITE_READ_LOCKS:
            request = struct.pack("hhqqi4x", fcntl.F_RDLCK, os.SEEK_SET, offset, length, 0)
            descriptor = _open(Path(f"{path}{suffix}"), os.O_RDONLY, cleanup)
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLKW, request)


def _open(path: Path, flags: int, cleanup: ExitStack) -> int:
    descriptor = os.open(path, flags, 0o666)
    _descriptors.add(descriptor)
    cleanup.callback(_close, descriptor)
    return descriptor


def _close(descriptor: int) -> None:
    if descriptor in _descriptors:
        _descriptors.remove(descriptor)
        os.close(descriptor)


def _close_all() -> None:
    for descriptor in list(_descriptors):
        _close(descriptor)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_all)
