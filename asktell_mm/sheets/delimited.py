"""Text whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TextIO

from ..base.errors import InputError
from . import limits
from .table import CellLine, Row, Wanted, rows_under
from .text import NUL_BYTES, Encoded

SEPARATORS = ",;\t| "
N_SEARCHED = 10_000  # lines, with the empty ones
_NO_HEADING = re.compile(r"[#%!]+|\[.*\]|\(.*\)")  # between spaces: a comment sign or a unit


def delimited_rows(encoded: Encoded, wanted: Wanted) -> tuple[str, Iterator[Row]]:
    n_lines = max(map(encoded.data.count, (b"\n", b"\r")))
    limits.check(n_lines, limits.MAX_LINES, "lines")
    separator, n_titles = _find_header(encoded, wanted)
    lines = _lines(_physical(encoded.open(), separator), separator)
    header = next(islice(lines, n_titles, None), CellLine("", []))
    if any("\0" in str(cell) for cell in header.cells):
        raise InputError(NUL_BYTES)
    if separator == " ":
        lines = (line for line in lines if line.cells != header.cells)
        titles = [cell for cell in header.cells if not _NO_HEADING.fullmatch(str(cell))]
        return separator, rows_under(CellLine("", titles), lines, wanted, _check_all_filled)
    return separator, rows_under(header, lines, wanted, partial(_check_width, separator))


def _find_header(encoded: Encoded, wanted: Wanted) -> tuple[str, int]:
    """Its separator, and the number of lines above it."""
    best: tuple[str, int, set[str]] = SEPARATORS[0], 0, set()
    for separator in SEPARATORS:
        if separator == " " and best[2].issuperset(wanted.required):
            break  # a title may well list our names
        index, found = wanted.header_of(_top(encoded, separator))
        if len(found) > len(best[2]):
            best = separator, index, found
    return best[:2]


def _top(encoded: Encoded, separator: str) -> Iterator[CellLine]:
    with suppress(InputError):  # it may be the wrong separator
        physical = islice(_physical(encoded.open(), separator), N_SEARCHED)
        yield from _lines(physical, separator, strict=False)


def _check_width(separator: str, line: CellLine, n_columns: int) -> None:
    cells = [str(cell) for cell in line.cells]
    # A simulator's message may have them. Damage would hardly leave the row whole.
    if "\0" in cells[0] or (len(cells) != n_columns and "\0" in "".join(cells)):
        raise InputError(f"{line.place}: {NUL_BYTES}")
    if any(cells[n_columns:]):
        raise InputError(
            f"{line.place} has {len(cells)} cells, and the header {n_columns}; "
            f"quote any cell that contains {separator!r}, and give each column a name"
        )


def _check_all_filled(line: CellLine, n_columns: int) -> None:
    if len(line.cells) != n_columns:
        raise InputError(
            f"{line.place} has {len(line.cells)} cells, and the header {n_columns}; between "
            "spaces, write NA for an empty cell, and quote text that has a space"
        )


def _lines(physical: Iterator[str], separator: str, strict: bool = True) -> Iterator[CellLine]:
    """Those that are not empty."""
    last = ""

    def watched() -> Iterator[str]:
        nonlocal last
        for last in physical:  # noqa: UP028
            yield last

    reader = csv.reader(watched(), delimiter=separator, skipinitialspace=True, strict=strict)
    try:
        for cells in reader:
            if not any(cells):
                continue
            limits.check(len(cells), limits.MAX_COLUMNS, "columns", "remove those not needed")
            if any(stripped := [cell.strip().lstrip("\ufeff") for cell in cells]):
                is_labelled = last[0] == '"' and last.count('"') < 2 * sum(map(bool, cells))
                yield CellLine(f"line {reader.line_num}", stripped, is_labelled)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote not closed?") from None


def _physical(stream: TextIO, separator: str) -> Iterator[str]:
    """The lines, without the padding after a closing quote, which `csv` refuses."""
    quoted = re.compile(rf'((?:^|[{separator}]) *+"(?:[^"]++|"")*+)(?:(") *)?')
    is_open, length = False, 0
    while line := stream.readline(limits.MAX_ROW_LENGTH + 1):
        length = len(line) + length * is_open
        limits.check(length, limits.MAX_ROW_LENGTH, "characters in a row", "check its line ends")
        line = line.rstrip("\x1a")  # DOS ends a file with Ctrl-Z
        if separator == " ":
            line, is_open = " ".join(line.split()) + "\n", is_open != line.count('"') % 2
        elif '"' in line:
            # A cell that goes on from the line above is lent an opening quote.
            whole, n_lent = '"' * is_open + line, int(is_open)
            is_open = any(not closing for _, closing in quoted.findall(whole))
            if '" ' in whole:
                line = quoted.sub(r"\1\2", whole)[n_lent:]
        yield line
