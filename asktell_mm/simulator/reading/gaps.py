"""Tell whether the rows after some lines of text are more of the same table."""

import re
from collections.abc import Iterable

MAX_LINES = 20  # after more, it has ended

_ASIDE = re.compile(r"\W*(?:warn(?:ing)?|note|info|caution)\b", re.IGNORECASE)
_NOT_TITLE = re.compile(r"\W+|continued", re.IGNORECASE)
_DIGITS = re.compile(r"\d+")
_PAGE_HEAD = re.compile(r"(?i)\bpage\b|\d:\d\d:\d\d +\d{4}")


class Gap:
    """The lines since a table's last row."""

    def __init__(self, heading: Iterable[str]) -> None:
        self.heading = list(filter(None, map(_title, heading)))  # the lines above its first row
        self.lines: list[str] = []

    def add(self, text: str) -> None:
        if (text := text.strip(" \t")) or self.lines[-1:] != [""]:
            self.lines.append(text)

    def has_page_break(self) -> bool:
        return any("\f" in text for text in self.lines)

    def reprints(self, text: str) -> bool:
        return _title(text) in self.heading

    def turns_the_page(self) -> bool:
        """Whether its page break leads to the same header, and not to the next load case."""
        kinds = {_DIGITS.sub("", title) for title in self.heading}
        numbered = (t for t in self._strange() if _DIGITS.sub("", _title(t)) in kinds)
        return not self._texts() or (
            self.ends_in_header() and all(map(_PAGE_HEAD.search, numbered))
        )

    def ends_in_header(self) -> bool:
        return [_title(text) for text in self._texts()[-1:]] == self.heading[-1:] != []

    def is_aside(self) -> bool:
        """Only warnings, or the header again."""
        return bool(self._texts()) and all(map(_ASIDE.match, self._strange()))

    def is_filler(self) -> bool:
        """What spreadsheets leave in a file that is one table."""
        return not self._strange()

    def is_comment(self) -> bool:
        return self.is_tight() and all(text.startswith("#") for text in self._strange())

    def is_tight(self) -> bool:
        return "" not in self.lines and bool(self._texts())

    def _texts(self) -> list[str]:
        return [text for text in self.lines if _title(text)]

    def _strange(self) -> list[str]:
        return [text for text in self._texts() if not self.reprints(text)]


def _title(text: str) -> str:
    """The same for a line and for its reprint on the next page."""
    return _NOT_TITLE.sub("", text)
