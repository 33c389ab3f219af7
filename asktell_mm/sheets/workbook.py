"""An .xlsx workbook: the sheet that has our columns, with the values that were saved in it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ..base import checks
from ..base.errors import InputError, blamed_on
from ..base.extras import require
from . import limits
from .percentages import Percent
from .table import CellLine, Row, Wanted, rows_under
from .unpacking import OTHER_FORMAT, UNCALCULATED, slimmed

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_MAX_CELLS = 50_000_000  # with the gaps between them


def workbook_rows(data: bytes, wanted: Wanted, tab: str | None) -> Iterator[Row]:
    if not data.startswith(b"PK"):
        locked = "the workbook has a password; save it without one, or as CSV"
        raise InputError(locked if _ENCRYPTED in data else OTHER_FORMAT)
    with _blamed_on_damage():
        slim = slimmed(data)
    require("openpyxl", "xlsx")
    import openpyxl

    with _blamed_on_damage():
        book = openpyxl.load_workbook(slim, read_only=True, data_only=True, keep_links=False)
        sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
        by_title = {sheet.title: sheet for sheet in sheets}
        sheet, n_titles = _choose(
            [checks.one_of(tab, by_title, "sheet")] if tab else sheets, wanted
        )
        with blamed_on(f"sheet {sheet.title!r}"):
            lines = _lines(sheet)
            header = next(islice(lines, n_titles, None), CellLine("", []))
            below = (CellLine(place, cells[: len(header.cells)]) for place, cells, _ in lines)
            yield from _checked(rows_under(header, below, wanted, lambda *_: None), wanted)


@contextmanager
def _blamed_on_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of features that we do not read
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl raise all kinds
        raise InputError(
            f"the workbook is damaged or cut short ({checks.brief(str(error))}); "
            "open it and save it again, as .xlsx or CSV"
        ) from None


def _choose(sheets: list[Any], wanted: Wanted) -> tuple[Any, int]:
    """The first with all our columns, or else that with the most; and the lines above them."""
    found = [(sheet, *wanted.header_of(_lines(sheet))) for sheet in sheets]
    whole = [each for each in found if each[2].issuperset(wanted.required)]
    if not found:
        raise InputError("the workbook has no sheet of cells; save it again, as .xlsx or CSV")
    sheet, n_titles, _ = whole[0] if whole else max(found, key=lambda each: len(each[2]))
    if others := [other.title for other, _, _ in whole[1:]]:
        wanted.warn(
            f"only sheet {sheet.title!r} is read; for {checks.listing(others)}, "
            "give --sheet NAME to tell or import, or else move it to the front"
        )
    return sheet, n_titles


def _lines(sheet: Any) -> Iterator[CellLine]:
    sheet.reset_dimensions()  # many programs declare them wrong
    n_cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        n_cells += len(row)
        limits.check(number, limits.MAX_LINES, "lines")
        limits.check(len(row), limits.MAX_COLUMNS, "columns", "remove those not needed")
        limits.check(n_cells, _MAX_CELLS, "cells", "remove the columns that are not needed")
        cells = ["" if cell.value is None else _value(cell) for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield CellLine(f"row {number}", cells)


def _value(cell: Any) -> object:
    value = cell.value
    if isinstance(value, str):
        return value.replace("_x000D_", "").strip()  # Excel's carriage return
    if type(value) in (int, float) and cell.has_style:
        shown = "".join(cell.number_format.replace("\\%", "").split('"')[::2])
        return Percent(value) if "%" in shown else value
    return value


def _checked(rows: Iterator[Row], wanted: Wanted) -> Iterator[Row]:
    for row in rows:
        if names := [name for name, cell in row.cells.items() if cell == UNCALCULATED]:
            wanted.refuse_row(
                InputError(
                    f"{row.place}: {names[0]} is a formula that was never calculated; "
                    "open the workbook in a spreadsheet program, recalculate it and save it"
                )
            )
        else:
            yield row
