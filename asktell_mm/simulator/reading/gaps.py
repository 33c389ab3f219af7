"""Tell whether the rows after an interruption are more of the same table."""

import re
from collections import deque
from collections.abc import Iterable
from contextlib import suppress

from .prose import ASIDE
from .rows import PrintedRow

MAX_LINES = 40  # that are remembered

_NOT_TITLE = re.compile(r"\W+|continued", re.IGNORECASE)
_PAGE_HEAD = re.compile(r"(?i)\bpage\b|\d:\d\d:\d\d +\d{4}|^\s*\f")


class Gap:
    """The lines since a table's last row."""

    def __init__(self, heading: Iterable[str]) -> None:
        self.heading = list(filter(None, map(_title, heading)))  # the lines above its first row
        self.lines: deque[str] = deque(maxlen=MAX_LINES)

    def has(self, pattern: str) -> bool:
        return any(re.search(pattern, text) for text in self.lines)

    def reprints(self, text: str) -> bool:
        return _title(text) in self.heading

    def texts(self) -> list[str]:
        return [text for text in self.lines if _title(text)]

    def ends_in_header(self) -> bool:
        return [_title(text) for text in self.texts()[-1:]] == self.heading[-1:] != []

    def news(self) -> list[str]:
        """What is neither a warning, nor the head of a page, nor printed above the table too."""
        is_paged = self.has("\f")
        return [
            text
            for text in self.texts()
            if not (
                self.reprints(text) or ASIDE.match(text) or (is_paged and _PAGE_HEAD.search(text))
            )
        ]


def step(last: PrintedRow, row: PrintedRow) -> float:
    """By how much the first cell rises; 0 if the rows do not print their numbers alike."""
    ends, next_ends = ([end for _, end in each.spans()[1:]] for each in (last, row))
    is_aligned = "  " in row.text and ends == next_ends
    with suppress(ValueError):
        if is_aligned or ["." in c for c in last.cells] == ["." in c for c in row.cells]:
            return round(float(row.cells[0]) - float(last.cells[0]), 12)
    return 0


def _title(text: str) -> str:
    """The same for a line and for its reprint on the next page."""
    return _NOT_TITLE.sub("", text)
