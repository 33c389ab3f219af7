"""Find the line that was probably meant."""

import re
from collections.abc import Sequence

from .series import SHOWN
from .streams import LineReader

MAX_CHARACTERS = 5_000_000  # that are looked through

_NOT_LETTERS = re.compile(r"[\W\d_]+")


class Closest(LineReader):
    def __init__(self, after: str, until: str) -> None:
        super().__init__(after, until)
        self._lines: dict[str, str] = {}  # by their letters, which few lines of a table differ in
        self._left = MAX_CHARACTERS

    def read(self, first_number: int, lines: Sequence[str]) -> None:
        self._lines.update((_letters(line), line[: 10 * SHOWN]) for line in lines if line.strip())
        self._left -= sum(map(len, lines))
        self.is_done = self._left < 0

    def to(self, wanted: str) -> str:
        """The one that shares most letter pairs and triples with it; else the last, if any."""
        word = _letters(wanted)
        parts = {word[i : i + n] for n in (1, 2, 3) for i in range(len(word) - n + 1)}

        def likeness(letters: str) -> float:
            return sum(len(part) ** 2 for part in parts if part in letters) / (100 + len(letters))

        best = max(reversed(self._lines), key=likeness, default="")
        return " ".join(self._lines.get(best, "").split())[:SHOWN]


def _letters(line: str) -> str:
    return _NOT_LETTERS.sub("", line[:SHOWN]).lower()
