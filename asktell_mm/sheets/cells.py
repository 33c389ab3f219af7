"""Turn a sheet's cells into numbers and choices."""

import datetime
import json
import math
import re
from collections.abc import Collection

import numpy as np

from ..base import checks
from ..base.containers import Value
from ..base.errors import InputError
from ..space.variables import Choice
from ..storage import csv_text
from . import percentages, rounding
from .missing import NO_NUMBER, is_missing, is_nan
from .names import Names
from .table import Sheet, Wanted

MAX_HINTS = 20  # for a column's misspelt choices; each searches them all

_NOT_FINITE = re.compile(rf"(?:{NO_NUMBER})(?:e\+0+)?|[+-]?∞")
# Fortran leaves out the E of a three-digit exponent. Anything looser could be a range or a date.
_BARE_EXPONENT = re.compile(r"[+-]?\d?\.\d{2,}[+-][1-3]\d\d")
_SPACES = " \u00a0\u202f\u2009'\u2019"  # group digits in either convention
_BOOLEANS = {
    **dict.fromkeys(["t", ".true.", "wahr", "vrai", "verdadero", "vero", "waar", "истина"], True),
    **dict.fromkeys(["f", ".false.", "falsch", "faux", "falso", "onwaar", "ложь"], False),
}


class Convention:
    """One way to write numbers."""

    def __init__(self, mark: str, grouping: str) -> None:
        grouped = rf"[1-9]\d{{0,2}}(?:[{grouping}{_SPACES}]\d{{3}})+(?:[{mark}]\d*)?"
        plain = rf"(?=[{mark}]?\d)\d*+(?:[{mark}]\d*+)?(?:[edq][+-]?\d+)?"
        self.form = re.compile(rf"[+-]?(?:{plain}|{grouped})")
        self.to_plain = str.maketrans(f"{mark}dq", ".ee", grouping + _SPACES)
        self.has_point = mark == "."

    def read(self, cell: str) -> float | None:
        cell = cell.lower().replace("\u2212", "-")
        if self.form.fullmatch(cell):
            return float(cell.translate(self.to_plain))
        if _NOT_FINITE.fullmatch(cell):
            sign = -1 if cell.startswith("-") else 1
            return sign * math.inf if "inf" in cell or "∞" in cell else math.nan
        if self.has_point and _BARE_EXPONENT.fullmatch(cell):
            value = float(f"{cell[:-4]}e{cell[-4:]}")
            return value if math.isfinite(value) else None
        return None

    def value(self, cell: str) -> float | None:
        """Also of a percentage."""
        bare = percentages.without_sign(cell)
        number = self.read(bare)
        return number if number is None or bare == cell else percentages.share(number)


CONVENTIONS = {"point": Convention(".", ","), "comma": Convention(",", ".")}


def is_number(cell: object) -> bool:
    """In either convention."""
    return any(convention.value(str(cell)) is not None for convention in CONVENTIONS.values())


def convention_of(sheet: Sheet, columns: Collection[str], fix: str) -> Convention:
    """The one that the numbers in these columns show. `fix` is the advice if they leave it open."""
    point, comma = CONVENTIONS.values()
    proof: dict[Convention, str] = {}
    doubtful: dict[str, str] = {}  # by the mark in it, a cell such as 1,234
    numeric = set(columns)
    for row in () if sheet.is_json else sheet.rows:
        for name, cell in row.cells.items():
            if not (name in numeric and isinstance(cell, str) and ("." in cell or "," in cell)):
                continue
            readers = [c for c in (point, comma) if c.form.fullmatch(_signed(cell))]
            if len(readers) == 1:
                proof.setdefault(readers[0], f"{cell} ({row.place})")
            elif readers:
                doubtful.setdefault("," if "," in cell else ".", f"{cell} ({row.place})")
    if len(proof) == 2:
        raise InputError(
            f"it has both decimal points and decimal commas: {proof[point]} and {proof[comma]}; "
            "use one kind"
        )
    if proof:
        return next(iter(proof))
    usual, other = (comma, ".") if sheet.separator == ";" else (point, ",")
    if other in doubtful:
        raise InputError(f"{doubtful[other]} can be a decimal or a number of thousands; {fix}")
    return usual


def check_percentages(sheet: Sheet, wanted: Wanted) -> None:
    """Say how they are read. Beside 45%, a plain 50 may have lost its sign."""
    for name in sorted(wanted.numeric):
        column = [(row.cells[name], row.place) for row in sheet.rows if name in row.cells]
        if (first := next((cell for cell, _ in column if _is_percentage(cell)), None)) is None:
            continue
        shown = f"{first * 100:g}%" if isinstance(first, float) else str(first)
        for cell, place in column if isinstance(first, str) else ():
            if not _is_percentage(cell) and 1 < abs(_in_either(cell) or 0) < math.inf:
                raise InputError(
                    f"{place}: {name} is {cell}, beside percentages such as {shown}; "
                    "write all of that column with % or all without"
                )
        wanted.warn(f"{name} is in percent, so {shown} is read as {_in_either(first):g}")


def _is_percentage(cell: object) -> bool:
    if isinstance(cell, str):
        return percentages.without_sign(cell) != cell and is_number(cell)
    return isinstance(cell, percentages.Percent)


def _in_either(cell: object) -> float | None:
    """The smaller, if the conventions differ."""
    if not isinstance(cell, str):
        return as_number(cell)
    readings = (convention.value(cell) for convention in CONVENTIONS.values())
    return min((x for x in readings if x is not None), key=abs, default=None)


def number(cell: object, name: str, convention: Convention) -> float:
    """JSON's null counts as NaN."""
    value = convention.value(cell) if isinstance(cell, str) else math.nan if cell is None else cell
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise InputError(
            f"{name} is a date or time, {cell}; format the cell as a number, and type it again"
        )
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or 1e308 < abs(value) < math.inf
    ):
        raise InputError(f"{name} is {checks.brief(cell)}, which is not a number")
    return float(value)


class Choices:
    """Recognises a variable's choices as we write them, and as other programs write them again."""

    def __init__(self, name: str, variable: Choice) -> None:
        self.name, self.variable = name, variable
        self._own = {c: c for c in variable.choices}
        self._texts = {csv_text.as_read(_as_text(c)): c for c in variable.choices}
        self._names = Names(self._texts)
        self._texts |= {
            csv_text.as_read(s): c for c, s in csv_text.spellings(variable.choices).items()
        }
        self._numbers = np.array([as_number(c) for c in variable.choices], dtype=np.float64)
        self._n_hints = 0

    def spell(self, cell: object) -> bool:
        return isinstance(cell, str) and self._spelling(cell) is not None

    def _spelling(self, cell: str) -> str | None:
        if cell not in self._texts:
            cell = csv_text.as_read(cell)
        return cell if cell in self._texts else self._names.find(cell)

    def lack(self, cell: object) -> bool:
        """Whether it is a missing value that is no choice."""
        is_absent = cell is None or is_missing(cell) or is_nan(cell)
        return is_absent and None not in self._own and not self.spell(cell)

    def read(self, cell: object, convention: Convention) -> Value:
        if isinstance(cell, Value) and not isinstance(cell, str) and cell in self._own:
            return self._own[cell]
        text = json.dumps(cell) if isinstance(cell, bool) else str(cell)
        if (spelling := self._spelling(text)) is not None:
            return self._texts[spelling]
        if None in self._own and (is_missing(cell) or is_nan(cell)):
            return None
        if (flag := _BOOLEANS.get(text.lower())) is not None and self._own.get(flag) is flag:
            return flag
        x = convention.value(cell) if isinstance(cell, str) else as_number(cell)
        if x is not None and x in self._own:
            return self._own[x]
        alike = [] if x is None else self._alike(x)
        if len(alike) == 1:
            return alike[0]
        if alike:
            options = checks.listing([_as_text(c) for c in alike])
            raise InputError(f"{self.name} is {text}, which can be {options}; write it as text")
        self._n_hints += 1
        if isinstance(cell, str) and self._n_hints <= MAX_HINTS:
            known = [_as_text(c) for c in self.variable.choices]
            raise checks.unknown(cell, known, f"choice of {self.name}:")
        return self.variable.value(self.variable.position(cell, self.name))

    def _alike(self, x: float) -> list[Value]:
        """A spreadsheet makes 7 of "007", and drops digits."""
        choices = self.variable.choices
        if equal := [choices[i] for i in np.flatnonzero(self._numbers == x).tolist()]:
            return equal
        close = np.flatnonzero(np.isclose(self._numbers, x, rtol=1e-5, atol=0)).tolist()
        return [c for i in close if isinstance(c := choices[i], float) and rounding.same(x, c)]


def as_number(value: object) -> float | None:
    """What a spreadsheet would make of it, if that is a number."""
    x = CONVENTIONS["point"].value(value.strip()) if isinstance(value, str) else value
    is_number = isinstance(x, int | float) and not isinstance(x, bool) and abs(x) < 1e308
    return float(x) if is_number else None  # type: ignore[arg-type]


def spells(cell: str, value: Value) -> bool:
    return Names([_as_text(value)]).find(cell) is not None


def _signed(cell: str) -> str:
    return percentages.without_sign(cell).lower().replace("\u2212", "-")


def _as_text(value: Value) -> str:
    return value if isinstance(value, str) else json.dumps(value)
