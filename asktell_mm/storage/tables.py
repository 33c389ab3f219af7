"""CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable, Sequence

_FORMULA_STARTS = ("=", "+", "-", "@")


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    # Spreadsheets need the byte-order mark to recognise UTF-8.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def own_column(name: str, taken: Sequence[str]) -> str:
    """A name for one of our columns that is none of the user's."""
    while name in map(str.lower, taken):
        name += "_"
    return name


def _inert(cell: object) -> object:
    """A leading apostrophe keeps text from being run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return "null" if cell is None else cell
