"""The sheet of measurements with which a simulator's curve is compared."""

import math
from pathlib import Path
from typing import NamedTuple

from ...base.errors import InputError, blamed_on
from ...sheets import Wanted, cells, read_sheet
from ...sheets.missing import is_missing, is_nan
from ..files import not_found

_DECIMAL_FIX = "give one decimal a further 0 at its end, or write thousands without a separator"


class Measurements(NamedTuple):
    sheet: str
    by: str
    column: str
    points: list[tuple[float, float]]  # sorted, so that the order of the rows changes nothing
    n_blank: int  # rows without a measurement


def read_measurements(path: Path, columns: list[str | int]) -> Measurements:
    """The sheet need not be laid out like the output, so it calls the output's column 3 `c3`."""
    if not path.is_file():
        raise not_found(path)
    by, column = names = [c if isinstance(c, str) else f"c{c}" for c in columns]
    wanted = Wanted(names, (), names, (), names, lambda _, cell: cells.is_number(cell))
    numbered = [f"{n} for column {c}" for n, c in zip(names, columns, strict=True) if n != c]
    with blamed_on(path.name + f" (with the heading {', '.join(numbered)})" * bool(numbered)):
        sheet = read_sheet(str(path), wanted, None, None)
        convention, points = cells.convention_of(sheet, names, _DECIMAL_FIX), []
        for place, row in sheet.rows:
            if (cell := row.get(column)) is None or is_missing(cell) or is_nan(cell):
                continue
            with blamed_on(place):
                x, y = (cells.number(row.get(name), name, convention) for name in names)
                if not (math.isfinite(x) and math.isfinite(y)):
                    name = column if math.isfinite(x) else by
                    raise InputError(f"{name} needs a finite number; give one, or remove the row")
            points.append((x, y))
        if not points:
            raise InputError(f"no row has a value for {column!r}; add the measurements")
    return Measurements(path.name, by, column, sorted(points), len(sheet.rows) - len(points))
