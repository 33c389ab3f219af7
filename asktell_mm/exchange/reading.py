"""Read a file of evaluations, and check all of it against the problem."""

import logging
import math
from contextlib import nullcontext, suppress
from functools import lru_cache
from itertools import filterfalse
from typing import Any

import numpy as np

from ..base import checks
from ..base.containers import Value
from ..base.errors import InputError, blamed_on
from ..problem.problem import Problem
from ..sheets import Row, Sheet, Wanted, cells, read_sheet, rounding, source_name, text
from ..sheets.missing import is_missing, is_nan
from ..space.variables import Choice, Integer, Params, Real, grid_of
from ..storage import csv_text
from .entries import Columns, Entry

_STATUS_FAILS = {
    **dict.fromkeys(["ok", "pending", "done", "complete", "completed", "success"], False),
    **dict.fromkeys(["failed", "fail", "error", "crashed"], True),
}
_NONE = frozenset[str]()  # shared by most rows

logger = logging.getLogger("asktell_mm")


def read_entries(
    source: str,
    problem: Problem,
    decimal: str | None,
    *,
    by_id: bool,
    encoding: str | None = None,
    tab: str | None = None,
    left_out: list[str] | None = None,
) -> list[Entry]:
    """Each row needs either an id or the whole design.

    A row that cannot be read is an error, unless there is a list `left_out` to take its fault.
    """
    reader = _RowReader(problem, by_id)
    wanted, entries = reader.wanted(), []
    wanted.left_out = left_out
    wanted.row_advice = "" if by_id else "\nTo leave out such rows, give --skip-unusable"
    with blamed_on(source_name(source)):
        sheet = read_sheet(source, wanted, encoding, tab)
        _warn_of_guess(sheet, reader.columns, source)
        reader.is_json = sheet.is_json
        fix = "give --decimal point or --decimal comma"
        reader.convention = (
            cells.CONVENTIONS[decimal]
            if decimal
            else cells.convention_of(sheet, wanted.numeric, fix)
        )
        sheet.rows.reverse()  # each is let go as it is read
        while sheet.rows:
            try:
                entries.append(reader.entry(sheet.rows.pop()))
            except InputError as error:
                wanted.refuse_row(error)
    return [entry for entry in entries if entry]


def _warn_of_guess(sheet: Sheet, columns: Columns, source: str) -> None:
    """Names and choices are checked against the study's. Free text cannot be."""
    for row in sheet.rows if sheet.guessed_encoding else ():
        if not (reason := str(row.cells.get(columns.reason, ""))).isascii():
            logger.warning(
                f"{source_name(source)} is not UTF-8, so its encoding was guessed: as "
                f"{sheet.guessed_encoding}, {row.place} has {checks.brief(reason)}. "
                "If that is wrong, give --correct and --encoding, such as cp1251 or cp932"
            )
            return


class _RowReader:
    def __init__(self, problem: Problem, by_id: bool) -> None:
        self.problem, self.columns, self.by_id = problem, Columns(problem), by_id
        self.variables = problem.space.variables
        self.choices = {
            name: cells.Choices(name, v)
            for name, v in self.variables.items()
            if isinstance(v, Choice)
        }
        self.convention, self.is_json = cells.CONVENTIONS["point"], False
        self.hints = [self.columns.niche, self.columns.error]  # together, they mark estimates
        if not by_id:
            self.hints += [self.columns.id, self.columns.measurements]

    def wanted(self) -> Wanted:
        columns = self.columns
        quantities = [*columns.variables, *columns.values]
        return Wanted(
            required=[*([columns.id] if self.by_id else columns.variables), *columns.goals],
            optional=[columns.status, columns.reason, *quantities],
            quantities=quantities,
            hints=self.hints,
            words=[*quantities, *(str(c) for cs in columns.choices.values() for c in cs)],
            is_data=self._is_data,
            texts=[n for n, cs in columns.choices.items() if any(isinstance(c, str) for c in cs)],
        )

    def _is_data(self, name: str, cell: object) -> bool:
        if is_missing(cell):
            return False
        if name == self.columns.status:
            return text.folded(str(cell)) in _STATUS_FAILS
        if name in self.choices and self.choices[name].spell(cell):
            return True
        return cells.is_number(cell)

    def entry(self, row: Row) -> Entry | None:
        """None if it has only missing values."""
        columns = self.columns
        given = {name: cell for name, cell in row.cells.items() if not self._lacks(name, cell)}
        if is_nan(row.cells.get(columns.reason)) and not self.is_json:
            # As MATLAB writes every empty cell, so here it does not stand for a failure.
            given = {n: cell for n, cell in given.items() if n in self.choices or not is_nan(cell)}
        if not (self.is_json or given.keys() - self.hints):
            return None
        with blamed_on(row.place):
            if columns.niche in given and columns.error in given:
                raise InputError(
                    "these are estimates, and no measurements; take those from export --all"
                )
            trial_id = self._id(given)
            params, misfits = self._design(given)
            remark = checks.text(csv_text.unescaped(str(given.get(columns.reason) or "")))
            values, reason = self._outcome(given, remark)
        is_blank = not (reason or self.is_json or values.keys() & columns.goals)
        cleared = frozenset((given.keys() & self.problem.goals.outputs) - values.keys()) or _NONE
        marked = (name for name in columns.goals if name in row.cells and name not in given)
        mark = next((f"{name} is {checks.brief(row.cells[name])}" for name in marked), "")
        count = cells.as_number(given.get(columns.measurements)) if columns.niche in given else 1
        facts = reason, is_blank, cleared, remark, mark, (count or 1) > 1, not self.is_json
        return Entry(row.place, trial_id, params, misfits, values, *facts)

    def _lacks(self, name: str, cell: object) -> bool:
        if name in self.choices:
            return self.choices[name].lack(cell)
        if cell is None or is_nan(cell):
            return name not in self.columns.values  # there it is a failure
        return is_missing(cell)

    def _id(self, given: dict[str, object]) -> int | None:
        """For import it is only a hint, and may be the user's own."""
        name = self.columns.id
        with nullcontext() if self.by_id else suppress(InputError):
            if name not in given:
                raise InputError(f"no value for {name!r}")
            return checks.whole(cells.number(given[name], name, self.convention), name)
        return None

    def _design(self, given: dict[str, object]) -> tuple[Params, dict[str, str]]:
        params: Params = {}
        misfits: dict[str, str] = {}
        errors: dict[str, InputError] = {}
        for name in filter(given.__contains__, self.variables) if self.by_id else self.variables:
            try:
                if name in given or (name in self.choices and not self.choices[name].lack("")):
                    params[name], misfits[name] = self._param(given.get(name, ""), name)
                else:
                    misfits[name] = f"no value for {name!r}"
            except InputError as error:
                errors[name] = error
        [unused] = self.problem.space.conditions.unused([params])  # their cells may hold anything
        for name in filterfalse(unused.__contains__, errors):
            raise errors[name]
        params |= unused
        misfits = {name: why for name, why in misfits.items() if why and name not in unused}
        if not self.by_id:  # import reports only the first, and a large file could be full of them
            misfits |= dict.fromkeys(list(misfits)[1:], "")
        return {name: params[name] for name in self.variables if name in params}, misfits

    def _param(self, cell: Any, name: str) -> tuple[Value, str]:
        """The value, and why it does not fit: it may be from before a revision."""
        variable = self.variables[name]
        if not isinstance(variable, Choice):
            cell = _onto_allowed(cells.number(cell, name, self.convention), variable)
            if self.by_id:
                checks.number(cell, name)
        try:
            if isinstance(variable, Choice):
                return self.choices[name].read(cell, self.convention), ""
            return variable.value(variable.position(cell, name)), ""
        except InputError as error:
            number = self.convention.value(cell) if isinstance(cell, str) else None
            kept = cell if isinstance(cell, Value) else str(cell)
            return kept if number is None else number, str(error)

    def _outcome(self, given: dict[str, object], reason: str) -> tuple[dict[str, float], str]:
        columns = self.columns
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
            shown = {n: given[n] if "**" in str(given[n]) else told[n] for n in told}
            unusable = [
                f"{n} is {shown[n]}" for n in columns.goals if n in told and n not in values
            ]
            return values, reason or checks.text(", ".join(unusable[:5]))
        if isinstance(given.get(columns.reason), str) and self.convention.form.fullmatch(reason):
            raise InputError(f"the reason is {reason}; did a decimal comma split a cell?")
        return values, ""


def _onto_allowed(number: float, variable: Real | Integer) -> float:
    """A bound or a step of which a spreadsheet has dropped digits."""
    if isinstance(variable, Integer) or not math.isfinite(number):
        return number
    nearest = min(max(number, variable.low), variable.high)
    if grid := _grid(variable):
        [nearest] = grid.at(grid.level_of(np.array([nearest]))).tolist()
        if abs(number - nearest) > grid.step / 100:
            return number
    return nearest if rounding.same(number, nearest) else number


_grid = lru_cache(maxsize=1000)(grid_of)
