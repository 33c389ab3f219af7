"""Tell a file's format by its content, and take its rows up to the limits."""

import re
from collections.abc import Iterator

from ..base.errors import InputError
from . import cells, limits, text
from .delimited import delimited_rows
from .json_rows import json_rows
from .table import Row, Sheet, Wanted
from .workbook import workbook_rows

_JSON_START = re.compile(r"\s*(\{|\[\s*[{\]])")
_HEAD = 100_000  # characters


def read_sheet(source: str, wanted: Wanted, encoding: str | None, tab: str | None) -> Sheet:
    """`tab` names one of a workbook's sheets."""
    wanted.source = source_name(source)
    sheet = _sheet(source, wanted, encoding, tab)
    cells.check_percentages(sheet, wanted)
    return sheet


def source_name(source: str) -> str:
    return "standard input" if source == "-" else source


def _sheet(source: str, wanted: Wanted, encoding: str | None, tab: str | None) -> Sheet:
    data = text.read_bytes(source, limits.MAX_BYTES)
    if data.startswith(text.WORKBOOKS):
        return Sheet(_taken(workbook_rows(data, wanted, tab)))
    if tab is not None:
        raise InputError("it is not a workbook; leave out --sheet")
    encoded = text.Encoded(data, wanted.words, encoding)
    guess = encoded.encoding if encoded.is_guessed else None
    head = encoded.open().read(_HEAD)
    if len(head) < _HEAD and not head.strip():
        raise InputError("it is empty")
    if _JSON_START.match(head):
        return Sheet(_taken(json_rows(encoded.open(), wanted)), guess, is_json=True)
    separator, rows = delimited_rows(encoded, wanted)
    return Sheet(_taken(rows), guess, separator)


def _taken(rows: Iterator[Row]) -> list[Row]:
    taken, n_values = [], 0
    for row in rows:
        taken.append(row)
        n_values += len(row.cells)
        limits.check(len(taken), limits.MAX_ROWS, "rows")
        limits.check(n_values, limits.MAX_VALUES, "values")
    return taken
