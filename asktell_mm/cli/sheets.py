"""Find the rows of a CSV or JSON file by the names of its columns."""

import csv
import difflib
import io
import json
import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from ..base import checks
from ..base.errors import InputError
from .text import folded

SEPARATORS = ",;\t|"
MAX_TITLE_ROWS = 100
MAX_CHECKED_COLUMNS = 100  # for their spelling

_JSON_START = re.compile(r"\s*(\{|\[\s*[{\]])")
_SPACE = re.compile(r"\s*")


class Row(NamedTuple):
    place: str
    cells: dict[str, object]  # by our column names; from CSV, all are text; empty ones are left out


class Sheet(NamedTuple):
    rows: list[Row]
    separator: str | None  # None for JSON
    misspelt: dict[str, str]  # other columns, each with the absent one of ours that it is like


def read_sheet(text: str, required: Collection[str], optional: Collection[str]) -> Sheet:
    """Other columns are the user's business."""
    columns = Names([*required, *optional])
    if not text.strip():
        raise InputError("it is empty")
    if _JSON_START.match(text):
        return Sheet(list(_json_rows(text, columns)), None, columns.misspelt)
    separator, n_titles, header = _find_header(text, columns)
    names = columns.identify(header)
    _check_present(required, names, header)
    rows = []
    for number, cells in islice(_csv_rows(text, separator), n_titles + 1, None):
        if any(cells[len(header) :]):
            raise InputError(
                f"line {number} has {len(cells)} cells, and the header {len(header)}; "
                f"quote any cell that contains {separator!r}"
            )
        by_name: dict[str, object] = {n: c for n, c in zip(names, cells, strict=False) if n and c}
        if by_name and cells != header:  # files joined together repeat it
            rows.append(Row(f"line {number}", by_name))
    return Sheet(rows, separator, columns.misspelt)


class Names:
    """Recognises names in any letter case, unless two differ in nothing else."""

    def __init__(self, names: Collection[str]) -> None:
        self.exact = set(names)
        self.misspelt: dict[str, str] = {}
        self._others: set[str] = set()
        self.loose: dict[str, str | None] = {}
        for name in self.exact:
            self.loose[folded(name)] = None if folded(name) in self.loose else name

    def find(self, word: str) -> str | None:
        unescaped = word.removeprefix("'")  # export adds this to what looks like a formula
        for spelling in (word, unescaped):
            if name := spelling if spelling in self.exact else self.loose.get(folded(spelling)):
                return name
        return None

    def identify(self, header: Collection[str]) -> list[str | None]:
        names = [self.find(cell) or self.find(cell.lstrip("#% ")) for cell in header]
        found = [name for name in names if name]
        if len(set(found)) < len(found):
            twice = next(name for name in found if found.count(name) > 1)
            raise InputError(f"two columns are named {twice!r}; remove or rename one")
        for cell, name in zip(header, names, strict=True):
            if not name and cell not in self._others and len(self._others) < MAX_CHECKED_COLUMNS:
                self._others.add(cell)
                for close in difflib.get_close_matches(cell[:200], self.exact - {*found}, 1, 0.75):
                    self.misspelt[cell] = close
        return names


def _find_header(text: str, columns: Names) -> tuple[str, int, list[str]]:
    """Its separator, its row and its cells: the row near the top with the most of our names."""
    best: tuple[str, int, list[str]] = SEPARATORS[0], 0, []
    most = -1
    for separator in SEPARATORS:
        rows = islice(_csv_rows(text, separator, strict=False), MAX_TITLE_ROWS)
        for index, (_, cells) in enumerate(rows):
            if (n_known := len({*map(columns.find, cells)} - {None})) > most:
                best, most = (separator, index, cells), n_known
    return best


def _check_present(required: Collection[str], names: list[str | None], header: list[str]) -> None:
    if missing := [name for name in required if name not in names]:
        others = [cell[:200] for cell, name in zip(header, names, strict=True) if not name]
        close = difflib.get_close_matches(missing[0], others[:1000], n=1)
        fix = f"if {close[0]!r} is meant, rename it" if close else f"found {checks.listing(header)}"
        raise InputError(f"it has no column {checks.listing(missing)}; {fix}")


def _csv_rows(text: str, separator: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, with their line numbers."""
    text = re.sub(rf'" +(?=[{separator}\n]|$)', '"', text)  # padding, which strict mode refuses
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    try:
        for cells in reader:
            if any(stripped := [cell.strip().lstrip("\ufeff") for cell in cells]):
                yield reader.line_num, stripped
    except csv.Error as error:
        if strict:
            raise InputError(f"line {reader.line_num}: {error}; is a quote not closed?") from None


def _json_rows(text: str, columns: Names) -> Iterator[Row]:
    for number, entry in enumerate(_json_entries(text), 1):
        if not isinstance(entry, tuple):
            raise InputError(f"entry {number} must be a JSON object, got {checks.brief(entry)}")
        pairs = zip(columns.identify([key for key, _ in entry]), entry, strict=True)
        yield Row(f"entry {number}", {name: value for name, (_, value) in pairs if name})


def _json_entries(text: str) -> Iterator[object]:
    """From one object, an array of them, or one to a line. Objects are pairs, so repeats show."""
    decoder, position, text = json.JSONDecoder(object_pairs_hook=tuple), 0, text.rstrip()
    while position < len(text):
        try:
            start = _SPACE.match(text, position).end()  # type: ignore[union-attr]
            value, position = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid JSON: {error}") from None
        yield from value if isinstance(value, list) else [value]
