"""Designs that wait for their evaluation."""

from collections.abc import Sequence
from typing import overload

import numpy as np

from ..base import checks
from ..base.arrays import Floats, Ints, Mask, read_only
from ..base.containers import Value
from ..space.space import Space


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
        return isinstance(other, Trial) and (self.id, self._design) == (other.id, other.x.tobytes())

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        return f"Trial(id={self.id}, params={self.params})"


class Trials(Sequence[Trial]):
    """A sequence of trials that is also a table: `ids`, and `x` with a row for each."""

    def __init__(self, ids: Ints, x: Floats, space: Space) -> None:
        self._ids = ids
        self._x = x
        self._space = space

    @property
    def ids(self) -> Ints:
        return read_only(self._ids)

    @property
    def x(self) -> Floats:
        return read_only(self._x)

    def __len__(self) -> int:
        return len(self._ids)

    @overload
    def __getitem__(self, index: int) -> Trial: ...
    @overload
    def __getitem__(self, index: slice | list[int] | Ints | Mask) -> "Trials": ...
    def __getitem__(self, index: int | slice | list[int] | Ints | Mask) -> "Trial | Trials":
        if not isinstance(index, int | slice) and np.ndim(index) == 0:
            index = checks.whole(index, "a trial's position", -checks.MAX_WHOLE)
        if isinstance(index, int):
            return Trial(int(self._ids[index]), self._x[index].tobytes(), self._space)
        return Trials(self._ids[index], self._x[index], self._space)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Trials):
            return np.array_equal(self._ids, other.ids) and np.array_equal(self._x, other.x)
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Trials(ids={self.ids})"
