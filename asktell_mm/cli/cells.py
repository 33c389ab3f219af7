"""Turn a sheet's cells into numbers and choices."""

import json
import math
import re
from collections.abc import Collection

from ..base import checks
from ..base.errors import InputError
from ..problem.variables import Choice, Value
from .sheets import Names, Sheet

_NOT_FINITE = {"nan", "-nan", "inf", "+inf", "-inf", "infinity", "-infinity"}
_SPACES = " \u00a0\u202f'\u2019"  # group digits in either convention


class Convention:
    """One way to write numbers."""

    def __init__(self, mark: str, grouping: str) -> None:
        whole = rf"\d*|[1-9]\d{{0,2}}(?:[{grouping}{_SPACES}]\d{{3}})+"
        self.form = re.compile(rf"[+-]?(?=[{mark}]?\d)(?:{whole})(?:[{mark}]\d*)?(?:[ed][+-]?\d+)?")
        self.to_plain = str.maketrans(f"{mark}d", ".e", grouping + _SPACES)

    def read(self, cell: str) -> float | None:
        cell = cell.lower().replace("\u2212", "-")
        if cell in _NOT_FINITE:
            return float(cell)
        return float(cell.translate(self.to_plain)) if self.form.fullmatch(cell) else None


CONVENTIONS = {"point": Convention(".", ","), "comma": Convention(",", ".")}


def convention_of(sheet: Sheet, columns: Collection[str]) -> Convention:
    """The one that the numbers in these columns show."""
    point, comma = CONVENTIONS.values()
    proof: dict[Convention, str] = {}
    doubtful: dict[str, str] = {}  # by the mark in it, a cell such as 1,234
    for row in sheet.rows if sheet.separator else ():
        for name in columns:
            cell = str(row.cells.get(name, ""))
            if "." not in cell and "," not in cell:
                continue
            readers = [c for c in (point, comma) if c.read(cell) is not None]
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
        raise InputError(
            f"{doubtful[other]} can be a decimal or a number of thousands; "
            "give --decimal point or --decimal comma"
        )
    return usual


def number(cell: object, name: str, convention: Convention) -> float:
    """JSON's null counts as NaN."""
    value = convention.read(cell) if isinstance(cell, str) else math.nan if cell is None else cell
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or 1e308 < abs(value) < math.inf
    ):
        raise InputError(f"{name} is {checks.brief(cell)}, which is not a number")
    return float(value)


def choice(cell: object, name: str, variable: Choice, convention: Convention) -> Value:
    if isinstance(cell, str):
        by_text = {_as_text(c): c for c in variable.choices}
        if (spelling := Names(by_text).find(cell)) is not None:
            return by_text[spelling]
        if (numeric := convention.read(cell)) is None or numeric not in variable.choices:
            raise checks.unknown(cell, by_text, f"choice of {name}:")
        cell = numeric
    return variable.value(variable.position(cell, name))


def spells(cell: str, value: Value) -> bool:
    return Names([_as_text(value)]).find(cell) is not None


def _as_text(value: Value) -> str:
    return value if isinstance(value, str) else json.dumps(value)
