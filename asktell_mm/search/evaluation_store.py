"""The evaluations that are kept in memory and in a checkpoint."""

from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..base import checks
from ..base.arrays import Floats, Mask
from ..base.spans import N_FIRST
from ..problem.evaluations import Evaluations, among
from ..problem.problem import Problem
from .state import export_array, restore_array

CAPACITY = 10_000  # evaluations
MAX_VALUES = 2_000_000  # evaluations times their variables and values


class EvaluationStore:
    """Holds every evaluation up to its capacity, and after that the useful and the latest ones."""

    def __init__(self, problem: Problem) -> None:
        self.widths = len(problem.space.names), len(problem.goals.recorded)
        self.capacity = self.limit = min(CAPACITY, MAX_VALUES // sum(self.widths))
        self.n_first = N_FIRST * problem.goals.is_single  # they define its range
        self._clear()

    def __len__(self) -> int:
        return len(self._ids)

    @property
    def is_full(self) -> bool:
        return len(self._ids) > self.limit

    def append(self, ids: Iterable[int], x: Floats, values: Floats) -> None:
        self._ids.extend(ids)
        self._x += x.tobytes()
        self._values += values.tobytes()

    def table(self) -> Evaluations:
        x, values = (
            np.frombuffer(bytes(data)).reshape(len(self), width)
            for data, width in zip((self._x, self._values), self.widths, strict=True)
        )
        values = np.where(np.isfinite(values), values, np.nan)  # as a study's file has them
        return Evaluations(np.array(self._ids, dtype=np.int64), x, values)

    def trim(self, useful: Floats) -> None:
        """Keep the first and the latest evaluations, and all of the `useful` designs."""
        table = self.table()
        latest = np.arange(len(self)) >= len(self) - self.capacity // 2
        latest[np.argsort(table.ids, kind="stable")[: self.n_first]] = True
        self.keep(latest | among(table.x, useful))
        self.limit = max(self.capacity, len(self) * 3 // 2)  # so that trimming stays rare

    def keep(self, rows: Mask) -> None:
        kept = self.table().take(rows)
        self._clear()
        self.append(*kept)

    def state(self) -> dict[str, Any]:
        columns = self.table()._asdict().items()
        return {name: export_array(column) for name, column in columns} | {"limit": self.limit}

    def restore(self, state: dict[str, Any]) -> None:
        columns = [
            restore_array(state[name], like) for name, like in self.table()._asdict().items()
        ]
        if len(set(map(len, columns))) > 1:
            raise ValueError("the columns of its evaluations differ in length")
        self.append(*columns)
        self.limit = max(self.capacity, checks.whole(state["limit"], "the limit on evaluations"))

    def _clear(self) -> None:
        self._ids, self._x, self._values = array("q"), bytearray(), bytearray()
