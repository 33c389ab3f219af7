"""The files that each trial gets untouched, and their names in its folder."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from fnmatch import fnmatch
from pathlib import Path

from ..base import checks
from ..base.errors import InputError
from .processes import STARTING

MAX_FILES = 100_000

_LITTER = ("__pycache__", ".git", ".DS_Store", "Thumbs.db")  # these change by themselves


def listed(patterns: Sequence[str], here: Path, trials: Path) -> dict[Path, Path]:
    """For each name in a trial's folder, the file or folder to copy."""
    found: dict[Path, Path] = {}
    for pattern in patterns:
        for name in _matches(pattern, here, trials):
            for target, source in _with_contents(name_in_trial(name), here / name):
                if found.setdefault(target, source) != source:
                    raise InputError(f"{found[target]} and {source} would both be {target}")
                if len(found) > MAX_FILES:
                    raise InputError(
                        f"there are over {MAX_FILES:,}; refer to them with {{{{here}}}}"
                    )
    return found


def name_in_trial(name: Path) -> Path:
    return Path(name.name) if name.is_absolute() or ".." in name.parts else name


def inside_trial(given: object, what: str) -> Path:
    name = os.fspath(given) if isinstance(given, str | os.PathLike) else ""
    path = Path(name)
    if re.search(r"\{\{|\0", name) or not path.parts or path.is_absolute() or ".." in path.parts:
        raise InputError(
            f"{what} must be a plain file name inside the trial's folder, got {given!r}; "
            "with a shared file, trials would read each other's results"
        )
    return path


def not_found(path: Path) -> InputError:
    beside = [other.name for other in path.parent.glob("*")]
    return checks.unknown(path.name, beside, f"file in {path.parent}:")


def mode_for_copy(source: Path) -> int:
    """A trial may write to its copy of a file that is read-only."""
    return source.stat().st_mode & 0o777 | 0o200


@contextmanager
def writing(target: Path, mode: int) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    with STARTING if mode & 0o111 else nullcontext():
        yield target
    target.chmod(mode)


def _matches(pattern: str, here: Path, trials: Path) -> list[Path]:
    is_name = (here / pattern).exists()
    names = [pattern] if is_name else sorted(glob.glob(pattern, root_dir=here, recursive=True))  # noqa: PTH207
    if not names:
        is_glob = glob.escape(pattern) != pattern
        raise InputError(f"nothing matches {pattern!r}") if is_glob else not_found(here / pattern)
    trials = trials.resolve()
    takes_trials = fnmatch(str(trials), str(here / pattern))
    if takes_trials or any(trials.is_relative_to((here / name).resolve()) for name in names):
        raise InputError(
            f"{pattern!r} takes in the study's own results; name the files, or put them in a folder"
        )
    return [Path(name) for name in names if not (here / name).resolve().is_relative_to(trials)]


def _with_contents(target: Path, source: Path) -> Iterator[tuple[Path, Path]]:
    if not (source.is_file() or source.is_dir()):
        raise InputError(f"{source} is no file or folder; is it a broken link?")
    yield target, source
    if source.is_dir():
        if any(source.samefile(above) for above in source.parents):
            raise InputError(f"{source} is a link to a folder that holds it")
        for entry in sorted(os.listdir(source)):  # noqa: PTH208
            if entry not in _LITTER:
                yield from _with_contents(target / entry, source / entry)
