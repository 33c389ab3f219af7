"""Split a line of a table into cells."""

import csv
import re
from typing import NamedTuple

from ...sheets.missing import NO_NUMBER
from .numbers import IMAGINARY
from .streams import loosely

WIDEST_FIELD = 26  # a longer run of stars is a ruled line

# Also 1,234.5, 3-1000 and 0.2471061.536 (two fields), which are not read, but are no text either.
_NUMERIC = re.compile(
    r"[+-]?(?:\d[\d,]*+(?:\.[\d,]*+)?|\.\d++)(?:[edq][+-]?\d++|[+-]\d++(?![.ij]))?%?"
    rf"(?: *{IMAGINARY})?|{NO_NUMBER}|-?\d*+\.\d{{4,}}+\.[\d.]++|(?-i:NA|<NA>|N/A|n/a)",
    re.IGNORECASE,
)
_CELL = re.compile(
    r"(?<!\S)(?![nN]a[nN]|[iI]nf)[^\W\d]\w*+(?: [^\W\d]\w*+){1,5}+(?=  |\t)"  # a label of words
    rf"|[-+.\deE]++ ++{IMAGINARY}"
    r"|[+-]?nan\(\w*+\)|[^\s()\[\]|\0]++"  # brackets are around a vector's components
)
# Fixed-width fields that touch: 1.5E+00-2.5E+00, and 1.5*******
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*+\.\d|\*{2})|(?<=\*\*)(?=-?[\d.])")
_FLAG = re.compile(r"[*#!?]|<-*")  # at the end of a row, it draws the eye
_SPACED_CELLS = re.compile(
    r'\s*+(?:[-+.\deE]++\s++|[^\s"]++(?:\t|  )\s*+)[-+]?\d[-+.\deE]*+(?:\s|$)'
)
_DECIMAL_COMMA = re.compile(r"[+-]?\d++,\d++(?:[eE][+-]?\d+)?")
_NEUTRAL = re.compile(r"|\d+:\d\d(?::\d\d)?")  # blank, or a time of day
_TWO_NUMBERS = re.compile(r"\d +[-+.\d]")


class PrintedRow(NamedTuple):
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
        return 2 * sum(self.shape()) > sum(not _NEUTRAL.fullmatch(cell) for cell in self.cells)

    def label(self) -> str:
        """Its first cell of text, unless more than an index comes before."""
        return next((cell for cell in self.cells[:2] if not is_numeric(cell)), "")

    def spans(self) -> list[tuple[int, int]]:
        """Where each cell is, if spaces separate them. A blank one has no width."""
        spans, end = [], 0
        for cell in (split(0, self.text, "") if self.separator else self).cells:
            first, *others = cell.split(" ")
            start = self.text.find(first, end)
            end = start + len(first)
            for word in others:  # one by one, since they may touch in the text
                end = self.text.find(word, end) + len(word)
            spans.append((start, end))
        return spans


def is_statement(row: PrintedRow) -> bool:
    return any("=" in cell or cell.endswith(":") for cell in row.cells)


def is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def starts_with(text: str, label: str) -> bool:
    """Whether these words are a line's whole label, and not the start of a longer one."""
    end = r"""(?:["':\]]| ?\.\.|[,;|\t]|  | (?![^\W\d])|$)"""
    return re.match(rf"""[\s|"'\[]*+{loosely(label)}{end}""", text) is not None


def is_ruled_line(text: str, above: str) -> bool:
    stars = text.strip()
    is_underline = len(stars) == len(above.strip())
    return not stars.strip("* ") and (is_underline or "*" * WIDEST_FIELD in stars)


def shared_separator(text: str, header: str) -> str | None:
    """Tabs and bars count as spaces, unless a row and its header agree on them."""
    for mark in "\t|":
        if mark in text and mark in header and not _TWO_NUMBERS.search(text):
            titles, cells = (split(0, line, mark).cells for line in (header, text))
            if all(titles[1:]) and len(titles) == len(cells):
                return mark
    return None


def split(number: int, text: str, separator: str | None = None) -> PrintedRow:
    if separator is None:
        ways = [
            split(number, text, mark)
            for mark in ";,"
            if mark in text
            and ",]" not in text
            and not any(map(_SPACED_CELLS.match, text.split(mark)))  # 1,5 2,5
        ]
        return max(ways, key=lambda row: sum(row.shape())) if ways else split(number, text, "")
    if not separator:
        cells = _CELL.findall(_TOUCHING.sub(" ", text))
        return PrintedRow(
            number, text, "", cells[:-1] if cells and _FLAG.fullmatch(cells[-1]) else cells
        )
    try:
        [cells] = csv.reader(
            [text.strip(" \f").strip("|")], delimiter=separator, skipinitialspace=True
        )
    except csv.Error:
        cells = text.split(separator)
    cells = [cell.strip() for cell in cells]
    if separator == ";":
        cells = [c.replace(",", ".") if _DECIMAL_COMMA.fullmatch(c) else c for c in cells]
    return PrintedRow(number, text, separator, cells)
