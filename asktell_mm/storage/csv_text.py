"""CSV that a spreadsheet opens safely, and that can be read back."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

T = TypeVar("T")

_FORMULA = re.compile(r"'*\s*[=+@-]")
_CONTROL = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f]")  # no workbook can hold these


def to_csv(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    choices: Mapping[str, Sequence[object]] | None = None,
) -> bytes:
    """With a column's `choices`, those that would look the same are told apart."""
    spelt = [spellings((choices or {}).get(name, ())) for name in header]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, header))
    for row in rows:
        pairs = zip(spelt, row, strict=True)
        writer.writerow(known[cell] if cell in known else _inert(cell) for known, cell in pairs)
    # Spreadsheets need the byte-order mark to recognise UTF-8.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def spellings(choices: Sequence[T]) -> dict[T, str]:
    """A different cell for each: beside the number 1, the text "1" gets an apostrophe."""
    cells: dict[T, str] = {}
    taken = set()
    for choice in sorted(choices, key=lambda c: (isinstance(c, str), str(c) != as_read(str(c)))):
        cell = str(_inert(choice))
        while as_read(cell) in taken:
            cell = f"'{cell}"
        cells[choice] = cell
        taken.add(as_read(cell))
    return cells


def as_read(cell: str) -> str:
    """What is left of text when it is written and read again."""
    return re.sub(r"\r\n?", "\n", _CONTROL.sub(" ", cell)).strip()


def unescaped(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def own_column(name: str, taken: Sequence[str]) -> str:
    """A name for one of our columns that is none of the user's."""
    while name in map(str.lower, taken):
        name += "_"
    return name


def _inert(cell: object) -> object:
    """A leading apostrophe keeps text from being run as a formula."""
    if not isinstance(cell, str):
        return "null" if cell is None else cell
    cell = _CONTROL.sub(" ", cell)
    return f"'{cell}" if _FORMULA.match(cell) else cell
