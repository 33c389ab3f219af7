"""Read a file of evaluations, and check all of it against the problem."""

import logging
import math
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

from ..base import checks
from ..base.errors import InputError, blamed_on
from ..problem.problem import Problem
from ..problem.variables import Choice, Integer, Params, Real, Value, Variable
from ..storage.tables import own_column
from . import cells, text
from .sheets import Row, read_sheet

MAX_BYTES = 100_000_000
SAME = 1e-6  # relative: a spreadsheet drops digits when it saves
_STATUS_FAILS = {
    **dict.fromkeys(["ok", "pending", "done", "complete", "completed", "success"], False),
    **dict.fromkeys(["failed", "fail", "error", "crashed"], True),
}

logger = logging.getLogger("asktell_mm")


class Columns:
    """The names under which evaluations are written and read."""

    def __init__(self, problem: Problem) -> None:
        self.variables = problem.space.names
        self.goals = tuple(dict.fromkeys(problem.goals.names))
        self.values = (*self.goals, *problem.goals.outputs)
        self.own = lambda name: own_column(name, [*self.variables, *self.values])
        self.id, self.status, self.reason = map(self.own, ("id", "status", "reason"))


class Entry(NamedTuple):
    place: str
    id: int | None
    params: Params
    misfits: dict[str, str]  # for each variable that cannot take its value, why not
    values: dict[str, float]  # the finite ones
    reason: str  # why it failed; empty if it did not
    is_blank: bool  # not filled in yet
    cleared: set[str]  # outputs that it says are not known
    remark: str  # a reason beside a whole result

    def agrees(self, values: Mapping[str, float], failed: bool) -> bool:
        """Whether it says nothing new about an outcome."""
        if self.reason or failed:
            return bool(self.reason) == failed
        if self.cleared & values.keys():
            return False
        pairs = ((value, values.get(name, math.nan)) for name, value in self.values.items())
        return all(math.isclose(*pair, rel_tol=SAME) for pair in pairs)

    def gap(self, columns: Columns) -> str | None:
        """What a result lacks."""
        missing = [name for name in columns.goals if name not in self.values]
        if self.reason or self.is_blank or not missing:
            return None
        return (
            f"no value for {checks.listing(missing)}; "
            f"fill it in, or give a {columns.reason!r} if the evaluation failed"
        )


def source_name(source: str) -> str:
    return "standard input" if source == "-" else source


def read_entries(source: str, problem: Problem, decimal: str | None, *, by_id: bool) -> list[Entry]:
    """Each row needs either an id or the whole design."""
    columns, variables = Columns(problem), problem.space.variables
    keys = [columns.id] if by_id else list(columns.variables)
    optional = [columns.status, columns.reason, *columns.variables, *problem.goals.outputs]
    choices = [str(c) for v in variables.values() if isinstance(v, Choice) for c in v.choices]
    with blamed_on(source_name(source)):
        data = text.read_bytes(source, MAX_BYTES)
        content, _ = text.decode(data, [*columns.variables, *columns.values, *choices])
        sheet = read_sheet(content, [*keys, *columns.goals], optional)
        for other, ours in sheet.misspelt.items():
            logger.warning(f"{checks.brief(other)} is ignored; if {ours!r} is meant, rename it")
        numeric = [name for name, v in variables.items() if not _has_text(v)]
        convention = (
            cells.CONVENTIONS[decimal]
            if decimal
            else cells.convention_of(sheet, [*numeric, *columns.values])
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
            params, misfits = {}, {}
            for name in filter(given.__contains__, variables):
                params[name], misfit = self._param(given[name], name, variables[name])
                if misfit:
                    misfits[name] = misfit
            values, reason = self._outcome(given)
            is_blank = not (reason or self.is_json or values.keys() & self.columns.goals)
            cleared = (given.keys() & self.problem.goals.outputs) - values.keys()
            remark = "" if reason else str(given.get(self.columns.reason) or "")
            return Entry(
                row.place, trial_id, params, misfits, values, reason, is_blank, cleared, remark
            )

    def _param(self, cell: Any, name: str, variable: Variable) -> tuple[Value, str]:
        """The value, and why it does not fit: it may be from before a revision."""
        if not isinstance(variable, Choice):
            cell = _onto_bounds(cells.number(cell, name, self.convention), variable)
            checks.number(cell, name)
        try:
            if isinstance(variable, Choice):
                return cells.choice(cell, name, variable, self.convention), ""
            return variable.value(variable.position(cell, name)), ""
        except InputError as error:
            number = self.convention.read(cell) if isinstance(cell, str) else None
            return cell if number is None else number, str(error)

    def _outcome(self, given: dict[str, object]) -> tuple[dict[str, float], str]:
        columns, reason = self.columns, checks.text(given.get(self.columns.reason) or "")
        status = text.folded(str(given.get(columns.status) or "ok"))
        marked = checks.one_of(status, _STATUS_FAILS, columns.status)
        told = {}
        for name in filter(given.__contains__, columns.values):
            with suppress(InputError) if marked else nullcontext():
                told[name] = cells.number(given[name], name, self.convention)
        values = {name: value for name, value in told.items() if math.isfinite(value)}
        is_complete = values.keys() >= set(columns.goals)
        if marked:  # if it has every value all the same, they are not to be trusted
            return {} if is_complete else values, reason or "marked as failed"
        if not is_complete:
            unusable = [f"{n} is {told[n]}" for n in columns.goals if n in told and n not in values]
            return values, reason or ", ".join(unusable[:5])
        if self.convention.read(reason) is not None:
            raise InputError(f"the reason is {reason}; did a decimal comma split a cell?")
        return values, ""


def _onto_bounds(number: float, variable: Real | Integer) -> float:
    nearest = min(max(number, variable.low), variable.high)
    return (
        nearest
        if isinstance(variable, Real) and math.isclose(number, nearest, rel_tol=SAME)
        else number
    )


def _has_text(variable: Variable) -> bool:
    return isinstance(variable, Choice) and any(isinstance(c, str) for c in variable.choices)
