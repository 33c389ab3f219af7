"""The trials' folders."""

from itertools import count, takewhile
from pathlib import Path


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


def _folder(trials: Path, name: int | str, attempt: int) -> Path:
    return trials / (str(name) if attempt == 1 else f"{name}-{attempt}")
