"""File locks that end with their process, and with nothing else.

SQLite's own POSIX locks last for one transaction, and vanish when the process closes any descriptor
of the file. The locks here belong to one open file instead. A forked child closes its copies, so
that it cannot keep them after its parent is killed.
"""

import os
import sys
import threading
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_descriptors: dict[int, Path] = {}
_mutexes: dict[Path, AbstractContextManager[object]] = {}


def writer_lock_of(study: Path) -> Path:
    return study.with_name(f".{study.name}.lock")


def among_threads(study: Path) -> AbstractContextManager[object]:
    """Held to read a study or to become its writer.

    Both can open and close the file themselves, which would end another thread's SQLite lock.
    """
    return _mutexes.setdefault(study, threading.RLock())


def is_held_here(path: Path) -> bool:
    return path in list(_descriptors.values())


def lock_exclusively(path: Path, cleanup: ExitStack) -> bool:
    """False if somebody else has the lock."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    _descriptors[descriptor] = path
    cleanup.callback(_close, descriptor, os.getpid())
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _close(descriptor: int, process: int) -> None:
    if process == os.getpid() and descriptor in _descriptors:  # a child reuses the numbers
        del _descriptors[descriptor]
        os.close(descriptor)


def _close_all() -> None:
    _mutexes.clear()  # the threads that hold them are not in the child
    for descriptor in list(_descriptors):
        _close(descriptor, os.getpid())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_all)
