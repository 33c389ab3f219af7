"""The trials' folders."""

import shutil
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path

MAX_FAILED = 100
_FAILED = "reason.failed"


def new_folder(trials: Path, name: int | str) -> Path:
    """Never an old one: the simulator of a killed run may still be writing there."""
    for attempt in count(1):
        folder = _folder(trials, name, attempt)
        try:
            folder.mkdir(parents=True)
            break
        except FileExistsError:
            if not trials.is_dir():
                raise
    return folder


def latest_folder(trials: Path, trial_id: int) -> Path | None:
    """That of the trial's last attempt, if it was kept."""
    folders = (_folder(trials, trial_id, attempt) for attempt in count(1))
    return [None, *takewhile(Path.is_dir, folders)][-1]


def mark_as_failed(folder: Path, reason: str) -> None:
    """It stays until it is among the oldest, whichever run or worker made those."""
    (folder / _FAILED).write_text(f"{reason}\n", "utf-8", "replace")
    marked = []
    for mark in folder.parent.glob(f"*/{_FAILED}"):
        with suppress(OSError):  # another worker has just removed it
            marked.append((mark.stat().st_mtime_ns, mark.parent == folder, mark.parent))
    for *_, old in sorted(marked)[:-MAX_FAILED]:
        shutil.rmtree(old, ignore_errors=True)


def _folder(trials: Path, name: int | str, attempt: int) -> Path:
    return trials / (str(name) if attempt == 1 else f"{name}-{attempt}")
