"""Replace a file so that a kill or power loss leaves either the old one or the new one."""

import os
import secrets
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

PathLike = str | os.PathLike[str]


def replace_file(path: PathLike, data: bytes) -> None:
    if Path(path).exists() and not Path(path).is_file():  # a pipe or device must stay one
        Path(path).write_bytes(data)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _rename(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
    _sync_folder(target.parent)


def _rename(draft: Path, target: Path) -> None:
    """Windows refuses while either is open, as for a moment in a reader or a virus scanner."""
    for pause in (0.01, 0.05, 0.25, 1.0) if sys.platform == "win32" else ():
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
