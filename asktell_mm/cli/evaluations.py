"""Read a file of evaluations, and check all of it against the problem."""

import math
from typing import NamedTuple

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..problem.problem import Problem
from ..problem.variables import Choice, Real, Value, Variable
from ..storage.tables import own_column
from . import cells, text
from .sheets import Row, read_sheet
from .study_file import blamed_on

MAX_BYTES = 100_000_000
SAME = 1e-6  # relative: a spreadsheet drops digits when it saves
_STATUS_FAILS = {
    **dict.fromkeys(["ok", "pending", "done", "complete", "completed", "success"], False),
    **dict.fromkeys(["failed", "fail", "error", "crashed"], True),
}


class Columns:
    """The names under which evaluations are written and read."""

    def __init__(self, problem: Problem) -> None:
        self.variables = problem.space.names
        self.outputs = tuple(dict.fromkeys(problem.goals.names))
        self.own = lambda name: own_column(name, [*self.variables, *self.outputs])
        self.id, self.status, self.reason = map(self.own, ("id", "status", "reason"))


class Entry(NamedTuple):
    place: str
    id: int | None
    params: dict[str, Value]
    values: dict[str, float] | None  # None if it failed, or is not filled in
    reason: str  # why it failed

    @property
    def is_blank(self) -> bool:
        return self.values is None and not self.reason

    def agrees(self, other: "Entry") -> bool:
        if self.values is None or other.values is None:
            return self.values == other.values
        return bool(np.allclose([*self.values.values()], [*other.values.values()], SAME, atol=0))


def source_name(source: str) -> str:
    return "standard input" if source == "-" else source


def read_entries(source: str, problem: Problem, decimal: str | None, *, by_id: bool) -> list[Entry]:
    """Each row needs its outputs, and either an id or the whole design."""
    columns, variables = Columns(problem), problem.space.variables
    keys = [columns.id] if by_id else list(columns.variables)
    optional = [columns.status, columns.reason, *columns.variables]
    choices = [str(c) for v in variables.values() if isinstance(v, Choice) for c in v.choices]
    with blamed_on(source_name(source)):
        data = text.read_bytes(source, MAX_BYTES)
        content, _ = text.decode(data, [*columns.variables, *columns.outputs, *choices])
        sheet = read_sheet(content, [*keys, *columns.outputs], optional)
        numeric = [name for name, v in variables.items() if not _has_text(v)]
        convention = (
            cells.CONVENTIONS[decimal]
            if decimal
            else cells.convention_of(sheet, [*numeric, *columns.outputs])
        )
        reader = _RowReader(problem, convention, keys, is_json=sheet.separator is None)
        return [reader.entry(row) for row in sheet.rows]


class _RowReader:
    def __init__(
        self, problem: Problem, convention: cells.Convention, keys: list[str], is_json: bool
    ) -> None:
        self.problem, self.columns = problem, Columns(problem)
        self.convention = convention
        self.keys = keys
        self.is_json = is_json

    def entry(self, row: Row) -> Entry:
        given, variables = row.cells, self.problem.space.variables
        with blamed_on(row.place):
            if missing := [name for name in self.keys if name not in given]:
                raise InputError(f"no value for {checks.listing(missing)}")
            trial_id = None
            if (name := self.columns.id) in self.keys:
                trial_id = checks.whole(cells.number(given[name], name, self.convention), name)
            params = {n: self._param(given[n], n, v) for n, v in variables.items() if n in given}
            return Entry(row.place, trial_id, params, *self._outcome(given))

    def _param(self, cell: object, name: str, variable: Variable) -> Value:
        if isinstance(variable, Choice):
            return cells.choice(cell, name, variable, self.convention)
        number = cells.number(cell, name, self.convention)
        for bound in (variable.low, variable.high) if isinstance(variable, Real) else ():
            if not variable.low <= number <= variable.high and math.isclose(
                number, bound, rel_tol=SAME
            ):
                number = bound
        return variable.value(variable.position(number, name))

    def _outcome(self, given: dict[str, object]) -> tuple[dict[str, float] | None, str]:
        outputs = self.columns.outputs
        reason = str(given.get(self.columns.reason) or "")
        status = text.folded(str(given.get(self.columns.status) or "ok"))
        if checks.one_of(status, _STATUS_FAILS, self.columns.status):
            return None, reason or "marked as failed"
        values = {n: cells.number(given[n], n, self.convention) for n in outputs if n in given}
        if unusable := [f"{n} is {v}" for n, v in values.items() if not math.isfinite(v)]:
            return None, reason or ", ".join(unusable[:5])
        if len(values) == len(outputs):
            if self.convention.read(reason) is not None:
                raise InputError(f"the reason is {reason}; did a decimal comma split a cell?")
            return values, ""
        if reason or not (values or self.is_json):
            return None, reason
        raise InputError(
            f"no value for {checks.listing([name for name in outputs if name not in values])}; "
            f"fill it in, or give a {self.columns.reason!r} if the evaluation failed"
        )


def _has_text(variable: Variable) -> bool:
    return isinstance(variable, Choice) and any(isinstance(c, str) for c in variable.choices)
