"""Put a deck's files into trials' folders, the large ones without a copy for each trial.

A link to the original would let a simulator that writes to it spoil every other trial. So a large
file has spare copies, each lent to one trial at a time by a hard link, and dropped if it changes.
"""

import shutil
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ..base.errors import RunError
from ..storage import locks
from .deck import Deck
from .edits import changed_during_the_run
from .files import mode_for_copy, writing
from .fingerprint import Stamp, digest_of_file, fresh_stamp_of, stamp_of

LARGE_BYTES = 2**20


class Spare(NamedTuple):
    path: Path
    stamp: Stamp | None


class Copies:
    def __init__(self, deck: Deck) -> None:
        self.deck = deck
        self._versions = dict(deck.file_versions)
        self._spares: defaultdict[Path, list[Spare]] = defaultdict(list)
        self._can_link = True
        self._store: Path | None = None
        self._numbers = count()
        self._lock = threading.Lock()
        self._cleanup = ExitStack()

    @contextmanager
    def placed_in(self, folder: Path) -> Iterator[None]:
        lent = {}
        try:
            for name, source in self.deck.files.items():
                if source.is_dir():
                    (folder / name).mkdir(parents=True, exist_ok=True)
                elif spare := self._lend(name, folder / name):
                    lent[name] = spare
                else:
                    self._copy(name, folder / name)
            yield
        finally:
            with self._lock:
                for name, spare in lent.items():
                    self._spares[name].append(spare)

    def close(self) -> None:
        self._cleanup.close()

    def _lend(self, name: Path, target: Path) -> Spare | None:
        if self.deck.files[name].stat().st_size < LARGE_BYTES or not self._can_link:
            return None
        if (spare := self._unchanged_spare(name)) is None:
            path = self._place_for_a_spare()
            self._copy(name, path)
            spare = Spare(path, stamp_of(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            target.hardlink_to(spare.path)
        except OSError:  # this file system has no links, or no more for this file
            self._can_link = spare.path.stat().st_nlink > 1
            spare.path.unlink()
            return None
        return spare

    def _unchanged_spare(self, name: Path) -> Spare | None:
        with self._lock:
            while self._spares[name]:
                spare = self._spares[name].pop()
                with suppress(OSError):
                    if stamp_of(spare.path) == spare.stamp:
                        return spare
                    spare.path.unlink()
        return None

    def _copy(self, name: Path, target: Path) -> None:
        """It keeps the original's time, so a write shows even within one tick of the clock."""
        before = fresh_stamp_of(source := self.deck.files[name])
        with writing(target, mode_for_copy(source)):
            shutil.copy2(source, target)
        known_stamp, digest = self._versions.get(name, (None, ""))
        if fresh_stamp_of(source) != known_stamp:
            if digest_of_file(target) != digest:
                raise RunError(changed_during_the_run(source))
            if before == fresh_stamp_of(source):
                self._versions[name] = before, digest

    def _place_for_a_spare(self) -> Path:
        with self._lock:
            if self._store is None or not self._store.is_dir():
                _remove_orphans(self.deck.folder)
                self._store = Path(tempfile.mkdtemp(prefix=".spares-", dir=self.deck.folder))
                self._cleanup.callback(shutil.rmtree, self._store, ignore_errors=True)
                with suppress(OSError):  # without locks, a killed run's spares just stay
                    locks.lock_exclusively(self._store / "new", self._cleanup)
                    (self._store / "new").rename(self._store / "lock")
            return self._store / str(next(self._numbers))


def _remove_orphans(trials: Path) -> None:
    """The spares of runs that were killed."""
    for lock in trials.glob(".spares-*/lock"):
        with suppress(OSError), ExitStack() as cleanup:
            if locks.lock_exclusively(lock, cleanup):
                shutil.rmtree(lock.parent)
