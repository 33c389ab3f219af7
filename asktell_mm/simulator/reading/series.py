"""Make one value of all the places where an output was found."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ...base.containers import Value
from ...expressions.arithmetic import as_number, tidied
from ...expressions.expression import Expression
from .numbers import MAX_WORD, UnreadableError, number
from .streams import Line

TAKES = ("last", "first", "min", "max", "sum", "mean")
BATCH = 1000  # rows that a formula is computed for at once
SHOWN = 200  # characters of a line


class Reading(NamedTuple):
    value: float
    line: Line | None = None  # the one that gave it; for a sum or mean, the first
    how: str = ""  # such as "max of 300, lines 12 to 311"
    note: str = ""  # of rows that were left out
    label: str = ""  # what its column and row are called


class Formula(NamedTuple):
    """What to compute from each row."""

    expression: Expression
    cells: Sequence[str]  # the names of a row's words
    known: Mapping[str, Value]  # its other names


class Series:
    """A word that is no number spoils the value, unless its row is one that is not taken.

    Where it is unclear whether a row counts, the value is worked out both ways, which must agree.
    """

    def __init__(self, name: str, take: str = "last", formula: Formula | None = None) -> None:
        self.name, self.take, self.formula = name, take, formula
        self.clear()

    def clear(self) -> None:
        self.count = 0
        self.note = self.label = self._doubt = ""
        self._rival: Series | None = None  # has the doubtful rows too
        self.span = [0, 0]  # line numbers
        self._waiting: list[tuple[Line, Sequence[str]]] = []
        self._so_far: Reading | None = None
        self._flaw: UnreadableError | None = None

    @property
    def is_spoilt(self) -> bool:
        return self._flaw is not None

    @property
    def is_settled(self) -> bool:
        return self.is_spoilt or (self.take == "first" and self.count > 0)

    def add(self, line_number: int, text: str, words: Sequence[str], doubt: str = "") -> None:
        """`doubt` says why the row may not count, and what would settle that."""
        if doubt and not self._rival:
            rival = copy(self)
            vars(rival).update({name: copy(value) for name, value in vars(self).items()})
            self._rival, self._doubt = rival, doubt
        for series in filter(None, [self._rival, None if doubt else self]):
            series.count_in(line_number, text, words)

    def count_in(self, line_number: int, text: str, words: Sequence[str]) -> None:
        if self.is_settled:
            return
        self.span = [self.span[0] or line_number, line_number]
        self.count += 1
        if self.take == "last":
            self._waiting.clear()
        line = Line(line_number, text.strip()[:SHOWN])
        self._waiting.append((line, [word[: MAX_WORD + 1] for word in words]))
        if len(self._waiting) >= BATCH:
            self._work_in()

    def spoil(self, reason: str) -> None:
        if not self.is_settled:
            self._flaw = UnreadableError(f"{self.name} cannot be read: {reason}")

    def refuse(self, doubt: str) -> None:
        self._flaw = UnreadableError(f"{self.name} is unclear: {doubt}")

    def reading(self) -> Reading | None:
        """None if it was found nowhere."""
        reading = self.worked_out()
        if self._rival:
            try:
                other = self._rival.worked_out()
            except UnreadableError:
                other = None
            if not (reading and other and reading.value == other.value):
                both = f" ({reading.value:.10g} or {other.value:.10g})" if reading and other else ""
                raise UnreadableError(f"{self.name} is unclear{both}: {self._doubt}")
        return reading

    def worked_out(self) -> Reading | None:
        """Of the rows that were counted in."""
        self._work_in()
        if self._flaw:
            raise self._flaw
        if self._so_far is None:
            return None
        value, line, *_ = self._so_far
        if not math.isfinite(value):
            raise UnreadableError(f"the sum for {self.name} is too large")
        first, last = self.span
        how = f"{self.take} of {self.count:,}, lines {first} to {last}" * (self.count > 1)
        if self.take in ("sum", "mean"):
            with np.errstate(all="ignore"):
                value = float(tidied(value / self.count if self.take == "mean" else value))
        return Reading(value, line, how, self.note, self.label)

    def _work_in(self) -> None:
        rows, self._waiting = self._waiting, []
        if not rows or self._flaw:
            return
        try:
            readings = list(map(Reading, self._values(rows), (line for line, _ in rows)))
        except UnreadableError as error:
            self._flaw = error
            return
        readings[:0] = [self._so_far] if self._so_far else []
        if self.take in ("sum", "mean"):
            self._so_far = Reading(sum(r.value for r in readings), readings[0].line)
        elif self.take in ("min", "max"):
            self._so_far = (min if self.take == "min" else max)(readings, key=lambda r: r.value)
        else:
            self._so_far = readings[-1]

    def _values(self, rows: list[tuple[Line, Sequence[str]]]) -> list[float]:
        table = []
        for line, words in rows:
            try:
                table.append([number(word, self.name) for word in words])
            except UnreadableError as error:
                raise UnreadableError(f"{error} (line {line.number})") from None
        if self.formula is None:
            return [row[0] for row in table]
        expression, cells, known = self.formula
        computed = expression({**known, **dict(zip(cells, np.transpose(table), strict=True))})
        values: list[float] = np.broadcast_to(as_number(computed), len(rows)).tolist()
        for value, (line, _) in zip(values, rows, strict=True):
            if not math.isfinite(value):
                raise UnreadableError(f"{self.name} is {value} for line {line.number}: {line.text}")
        return values
