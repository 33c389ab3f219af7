"""Which trials are out, how many have come back, and what was added since."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base import checks
from ..base.arrays import Floats
from ..base.errors import AlreadyToldError, InputError, UnknownTrialError
from .state import Stateful, export_array, restore_array
from .strategy import Note

REASONS_KEPT = 1000


class Ledger(Stateful):
    saved = ("n_asked", "n_failed", "failures", "added")

    def __init__(self, n_variables: int) -> None:
        self.n_variables = n_variables
        self.n_asked = 0
        self.n_failed = 0
        self.failures: list[list[Any]] = []  # the latest, as [id, reason]
        self.designs: dict[int, bytes] = {}  # of the trials that are out, by id
        self.notes: dict[int, Note] = {}
        self.added: list[list[float]] = []  # designs with their values, not yet adopted

    @property
    def n_evaluated(self) -> int:
        return self.n_asked - len(self.designs)

    def open(self, x: Floats, notes: Sequence[Note]) -> range:
        first = self.n_asked
        for row, note in enumerate(notes):
            self.designs[first + row] = x[row].tobytes()
            self.notes[first + row] = note
        self.n_asked += len(notes)
        return range(first, self.n_asked)

    def look_up(self, ids: Sequence[int]) -> Floats:
        """The designs of trials that are out."""
        try:
            rows = b"".join(map(self.designs.__getitem__, ids))
        except KeyError as error:
            raise self._not_out(*error.args) from None
        return np.ndarray((len(ids), self.n_variables), np.float64, rows)

    def close(self, ids: Sequence[int]) -> list[Note]:
        for i in ids:
            del self.designs[i]
        return list(map(self.notes.pop, ids))

    def count_failure(self, trial_id: int, reason: str) -> None:
        self.n_failed += 1
        self.failures.append([trial_id, reason])
        del self.failures[:-REASONS_KEPT]

    def state(self) -> dict[str, Any]:
        ids, notes = list(self.designs), list(self.notes.values())
        return super().state() | {"ids": ids, "x": export_array(self.look_up(ids)), "notes": notes}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        ids = [checks.whole(i, "a trial id", 0, self.n_asked - 1) for i in state["ids"]]
        x = restore_array(state["x"], like=np.empty((0, self.n_variables)))
        self.designs = {i: row.tobytes() for i, row in zip(ids, x, strict=True)}
        self.notes = dict(zip(ids, state["notes"], strict=True))

    def _not_out(self, trial_id: int) -> InputError:
        if 0 <= trial_id < self.n_asked:
            return AlreadyToldError(f"trial {trial_id} was already told; each is told once")
        return UnknownTrialError(
            f"trial {trial_id} was never asked for ({self.n_asked} trials so far, counted from 0); "
            "use add() for a design from elsewhere"
        )
