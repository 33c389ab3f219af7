"""Which trials are out, and how many have come back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import checks
from .arrays import Floats
from .errors import AlreadyToldError, InputError, UnknownTrialError
from .state import Stateful, export_array, restore_array


class Ledger(Stateful):
    saved = ("n_asked", "n_failed")

    def __init__(self, n_variables: int, note_width: int) -> None:
        self.n_variables = n_variables
        self.width = n_variables + note_width
        self.n_asked = 0
        self.n_failed = 0
        self.out: dict[int, bytes] = {}  # id: the design, then the strategy's note

    def open(self, x: Floats, notes: Floats) -> range:
        ids = range(self.n_asked, self.n_asked + len(x))
        self._enter(ids, np.concatenate([x, notes], axis=1))
        self.n_asked = ids.stop
        return ids

    def look_up(self, ids: Sequence[int]) -> tuple[Floats, Floats]:
        """The designs and notes of trials that are out."""
        try:
            rows = np.frombuffer(b"".join([self.out[i] for i in ids])).reshape(-1, self.width)
        except KeyError as error:
            raise self._not_out(*error.args) from None
        return rows[:, : self.n_variables], rows[:, self.n_variables :]

    def close(self, ids: Sequence[int], n_failed: int) -> None:
        for i in ids:
            del self.out[i]
        self.n_failed += n_failed

    def state(self) -> dict[str, Any]:
        ids = list(self.out)
        return super().state() | {"ids": ids, "rows": export_array(np.hstack(self.look_up(ids)))}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        ids = [checks.whole(i, "a trial id", 0, self.n_asked - 1) for i in state["ids"]]
        self._enter(ids, restore_array(state["rows"], like=np.empty((0, self.width))))

    def _enter(self, ids: Sequence[int], rows: Floats) -> None:
        data, size = rows.tobytes(), self.width * rows.itemsize
        for i, start in zip(ids, range(0, len(data), size), strict=True):
            self.out[i] = data[start : start + size]

    def _not_out(self, trial_id: int) -> InputError:
        if 0 <= trial_id < self.n_asked:
            return AlreadyToldError(f"trial {trial_id} was already told; each is told once")
        return UnknownTrialError(
            f"trial {trial_id} was never asked for ({self.n_asked} trials so far, counted from 0); "
            "use add() for a design from elsewhere"
        )
