"""Designs that wait for their evaluation."""

from collections.abc import Sequence
from typing import overload

import numpy as np

from .arrays import Floats, Ints, read_only
from .space import Space
from .variables import Value


class Trial:
    """One design to evaluate. Tell its result with the trial itself or with its `id`."""

    __slots__ = ("_design", "_id", "_space")

    def __init__(self, id: int, design: bytes, space: Space) -> None:
        self._id = id
        self._design = design  # bytes, so that no caller can change it
        self._space = space

    @property
    def id(self) -> int:
        return self._id

    @property
    def x(self) -> Floats:
        """The design in the user's units, read-only. A choice is its index."""
        return np.frombuffer(self._design)

    @property
    def params(self) -> dict[str, Value]:
        """The design by name, as plain Python values."""
        return self._space.params(self.x)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trial) and (self.id, self._design) == (other.id, other._design)

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        return f"Trial(id={self.id}, params={self.params})"


class Trials(Sequence[Trial]):
    """A sequence of trials that is also a table: `ids`, and `x` with a row for each."""

    def __init__(self, ids: Ints, x: Floats, space: Space) -> None:
        self.ids = read_only(ids)
        self.x = read_only(x)
        self._space = space

    def __len__(self) -> int:
        return len(self.ids)

    @overload
    def __getitem__(self, index: int) -> Trial: ...
    @overload
    def __getitem__(self, index: slice) -> "Trials": ...
    def __getitem__(self, index: int | slice) -> "Trial | Trials":
        if isinstance(index, slice):
            return Trials(self.ids[index], self.x[index], self._space)
        return Trial(int(self.ids[index]), self.x[index].tobytes(), self._space)

    def __repr__(self) -> str:
        return f"Trials(ids={self.ids})"
