"""Split a table's line into cells, and find a header's column."""

import csv
import re
from typing import NamedTuple

from .numbers import NO_NUMBER

WIDEST_FIELD = 26  # a longer run of stars is a ruled line

_NUMERIC = re.compile(
    rf"[+-]?(?:\d++(?:[.,]\d*+)?|\.\d++)(?:[edq][+-]?\d++|[+-]\d{{3}})?%?|{NO_NUMBER}",
    re.IGNORECASE,
)
_CELL = re.compile(r"[^\s()|\0]+")  # brackets are around a vector's components
# Fixed-width fields that touch: 1.5E+00-2.5E+00, and 1.5*******
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*\.\d|\*{2})|(?<=\*\*)(?=-?[\d.])")
_TWO_NUMBERS = re.compile(r"\s*[-+.\deE]*\d\s+[-+]?\d[-+.\deE]*(?:\s|$)")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?")
_UNIT = re.compile(r"\s*(?:\[[^\]]*\]|\([^)]*\))$")
_WIDE_GAP_TITLE = re.compile(r"[^\s|]+(?: [^\s|]+)*")
_TITLE = re.compile(r'"[^"]*"|[^\s|]+(?: ?(?:\[[^\]]*\]|\([^)]*\)))?')


class Row(NamedTuple):
    number: int
    text: str
    separator: str  # empty for spaces
    cells: list[str]

    def shape(self) -> list[bool]:
        """Which cells stand for numbers, even if spoilt."""
        return list(map(is_numeric, self.cells))


def is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def is_ruled_line(text: str, above: str) -> bool:
    stars = text.strip()
    return not stars.strip("* ") and (
        "*" * WIDEST_FIELD in stars or len(stars) == len(above.strip())
    )


def split(number: int, text: str, separator: str | None = None) -> Row:
    if separator is None:
        separator = ";" if ";" in text else "," if "," in text else ""
        if separator and any(map(_TWO_NUMBERS.match, text.split(separator))):
            separator = ""  # 1,5 2,5
    if not separator:
        return Row(number, text, "", _CELL.findall(_TOUCHING.sub(" ", text)))
    try:
        [cells] = csv.reader([text.strip()], delimiter=separator, skipinitialspace=True)
    except csv.Error:
        cells = text.split(separator)
    cells = [cell.strip() for cell in cells]
    if separator == ";":
        cells = [c.replace(",", ".") if _DECIMAL_COMMA.fullmatch(c) else c for c in cells]
    return Row(number, text, separator, cells)


def in_the_fields_of(first: Row, row: Row) -> Row:
    """In a fixed-width table, a blank field is a cell too. Other rows stay as they are."""
    if row.separator or len(row.cells) == len(first.cells):
        return row
    fields, own = ({c.end(): c[0] for c in _CELL.finditer(r.text)} for r in (first, row))
    nested = len(own) == len(row.cells) and (
        own.keys() < fields.keys() or own.keys() > fields.keys()
    )
    if not nested or (min(own, default=0), max(own, default=0)) != (min(fields), max(fields)):
        return row
    return row._replace(cells=[own.get(end, "") for end in fields])


def column_of(name: str, header: str, row: Row) -> int | None:
    """The index of the cell under that name. Raises LookupError if that cannot be told."""
    header = re.sub(r"^\s*(?:[#%!]+|//)", lambda mark: " " * len(mark[0]), header)
    if row.separator:
        titles = split(0, header, row.separator).cells
        found = _named(name, titles)
        if found and _n_filled(titles) != _n_filled(row.cells) and len(titles) != len(row.cells):
            raise LookupError
    else:
        ways = [list(way.finditer(header)) for way in (_WIDE_GAP_TITLE, _TITLE)]
        fitting = [way for way in ways if len(way) == len(row.cells)]
        found = _named(name, [title[0] for title in fitting[0]]) if fitting else []
        for way in () if found else ways:
            if titled := _named(name, [title[0] for title in way]):
                found = [cell for index in titled for cell in _below(way[index], row)] or [0, 0]
                break
    if len(found) > 1:
        raise LookupError
    return found[0] if found else None


def _n_filled(cells: list[str]) -> int:
    return len(cells) - (cells[-1:] == [""])  # a line may end with its separator


def _named(name: str, titles: list[str]) -> list[int]:
    """The closest spellings: exact, then without a unit, then in any letter case."""
    titles = [title.strip('"') for title in titles]
    bare = [_UNIT.sub("", title) for title in titles]
    for wanted, among in (name, titles), (name, bare):
        if found := [i for i, title in enumerate(among) if title == wanted]:
            return found
    lowered = zip(map(str.lower, titles), map(str.lower, bare), strict=True)
    return [i for i, spellings in enumerate(lowered) if name.lower() in spellings]


def _below(title: re.Match[str], row: Row) -> list[int]:
    """Where some columns have no title, only the layout tells, and only if it is aligned."""
    cells = list(_CELL.finditer(row.text))
    if "\t" in title.string + row.text or "  " not in row.text or len(cells) != len(row.cells):
        return []
    return [i for i, c in enumerate(cells) if c.start() < title.end() and title.start() < c.end()]
