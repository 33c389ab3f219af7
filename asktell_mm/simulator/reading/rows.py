"""Split a line into cells, and tell whether it is a row of a table."""

import csv
import re
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from .numbers import NO_NUMBER

WIDEST_FIELD = 26  # a longer run of stars is a ruled line

# Also 1,234.5 and 3-1000, which are not read, but must not pass for text.
_NUMERIC = re.compile(
    r"[+-]?(?:\d[\d,]*+(?:\.[\d,]*+)?|\.\d++)(?:[edq][+-]?\d++|[+-]\d++)?%?"
    rf"|{NO_NUMBER}|(?-i:NA|N/A|n/a)",
    re.IGNORECASE,
)
_CELL = re.compile(r"[+-]?nan\(\w*+\)|[^\s()|\0]++")  # brackets are around a vector's components
# Fixed-width fields that touch: 1.5E+00-2.5E+00, and 1.5*******
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*+\.\d|\*{2})|(?<=\*\*)(?=-?[\d.])")
_FLAG = re.compile(r"[*#!?]|<-*")  # at the end of a row, it draws the eye
_SPACED_CELLS = re.compile(
    r'\s*+(?:[-+.\deE]++\s++|[^\s"]++(?:\t|  )\s*+)[-+]?\d[-+.\deE]*+(?:\s|$)'
)
_DECIMAL_COMMA = re.compile(r"[+-]?\d++,\d++(?:[eE][+-]?\d+)?")
_SUMMARY = re.compile(r"(?:grand |sub)?totals?\b|(?:sum|mean|average|avg)\W*$", re.IGNORECASE)


class Row(NamedTuple):
    number: int
    text: str
    separator: str  # empty for spaces
    cells: list[str]

    def shape(self) -> list[bool]:
        """Which cells stand for numbers, even if spoilt."""
        return list(map(is_numeric, self.cells))

    def is_all_numbers(self) -> bool:
        return all(map(is_numeric, filter(None, self.cells)))

    def is_mostly_numbers(self) -> bool:
        return 2 * sum(self.shape()) > len(list(filter(None, self.cells)))

    def spans(self) -> list[tuple[int, int]]:
        """Where each cell is, if spaces separate them."""
        spans: list[tuple[int, int]] = []
        for cell in _CELL.finditer(self.text):
            cuts = (cell.start() + cut.start() for cut in _TOUCHING.finditer(cell[0]))
            spans += pairwise([cell.start(), *cuts, cell.end()])
        return spans[: len(self.cells)]


class Kind(Enum):
    ROW = auto()
    REMARKED = auto()  # a row with words after it
    RAGGED = auto()  # meant as a row, with other cells than the first
    TEXT = auto()


class Layout:
    """What the rows of a table look like, as its first one shows."""

    def __init__(self, first: Row) -> None:
        self.first, self.shape = first, first.shape()

    def classify(self, number: int, text: str) -> tuple[Kind, Row]:
        row = split(number, text, self.first.separator)
        if not any(row.cells) or is_ruled_line(text, "") or _SUMMARY.match(row.cells[0]):
            return Kind.TEXT, row
        if len(row.cells) != len(self.shape) and not row.separator:
            row = self._in_fields(row)
        if len(row.cells) == len(self.shape):
            is_row = is_numeric(row.cells[0]) or (self._may_label(row) and any(row.shape()))
            return Kind.ROW if is_row else Kind.TEXT, row
        shape = row.shape()
        if not any(map(str.isdigit, text)) or (self.shape[0] and not shape[0]):
            return Kind.TEXT, row
        starts_alike = len(shape) > 1 and shape[: len(self.shape)] == self.shape[: len(shape)]
        if starts_alike and len(shape) > len(self.shape) and not shape[-1]:
            return Kind.REMARKED, row
        return Kind.RAGGED if starts_alike or row.is_mostly_numbers() else Kind.TEXT, row

    def was_a_title(self, kind: Kind, second: Row) -> bool:
        """Whether the first row was a count of rows, or a header with numbers in it."""
        if kind is Kind.TEXT or not second.is_all_numbers():
            return False
        is_count = len(self.shape) == 1 and kind is Kind.RAGGED
        return is_count or not (self.shape[0] or _is_id(self.first.cells[0]))

    def _may_label(self, row: Row) -> bool:
        return not self.shape[0] or bool(row.separator) or _is_id(row.cells[0])

    def _in_fields(self, row: Row) -> Row:
        """In a fixed-width table, a blank field between two others is a cell too."""
        fields = [end for _, end in self.first.spans()]
        own = dict(zip((end for _, end in row.spans()), row.cells, strict=False))
        is_nested = own.keys() < {*fields} or own.keys() > {*fields}
        if is_nested and (min(own), max(own)) == (fields[0], fields[-1]):
            return row._replace(cells=[own.get(end, "") for end in fields])
        return row


def is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def is_ruled_line(text: str, above: str) -> bool:
    stars = text.strip()
    is_underline = len(stars) == len(above.strip())
    return not stars.strip("* ") and (is_underline or "*" * WIDEST_FIELD in stars)


def split(number: int, text: str, separator: str | None = None) -> Row:
    if separator is None:
        separator = ";" if ";" in text else "," if "," in text else ""
        if separator and any(map(_SPACED_CELLS.match, text.split(separator))):
            separator = ""  # 1,5 2,5
    if not separator:
        cells = _CELL.findall(_TOUCHING.sub(" ", text))
        return Row(number, text, "", cells[:-1] if cells and _FLAG.fullmatch(cells[-1]) else cells)
    try:
        [cells] = csv.reader([text.strip()], delimiter=separator, skipinitialspace=True)
    except csv.Error:
        cells = text.split(separator)
    cells = [cell.strip() for cell in cells]
    if separator == ";":
        cells = [c.replace(",", ".") if _DECIMAL_COMMA.fullmatch(c) else c for c in cells]
    return Row(number, text, separator, cells)


def _is_id(cell: str) -> bool:
    """Such as J3, among the ids 1, 2 and 4."""
    return not cell or (cell[-1].isdigit() and not any(sign in cell for sign in "=:"))
