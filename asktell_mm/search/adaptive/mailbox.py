"""A queue of rows, each with its note."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..state import Stateful
from ..strategy import Note


class Mailbox(Stateful):
    saved = ("rows", "notes")

    def __init__(self, no_rows: NDArray[Any]) -> None:
        self.rows = no_rows
        self.notes: list[Note] = []

    def __len__(self) -> int:
        return len(self.notes)

    def put(self, rows: NDArray[Any], notes: Sequence[Note]) -> None:
        joined = self.rows.tobytes() + rows.tobytes()  # on records, `concatenate` is far slower
        self.rows = np.frombuffer(joined, self.rows.dtype).reshape(-1, *self.rows.shape[1:])
        self.notes += notes

    def take(self, n: int) -> tuple[NDArray[Any], list[Note]]:
        rows, self.rows = self.rows[:n], self.rows[n:]
        notes, self.notes = self.notes[:n], self.notes[n:]
        return rows, notes

    def remove(self, notes: Sequence[Note]) -> None:
        gone = set(notes)
        self.rows = self.rows[[note not in gone for note in self.notes]]
        self.notes = [note for note in self.notes if note not in gone]
