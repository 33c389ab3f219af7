"""Find the line that was probably meant."""

import re
from collections.abc import Iterable

from .series import SHOWN

MAX_CHARACTERS = 5_000_000  # that are looked through

_NOT_LETTERS = re.compile(r"[\W\d_]+")


def closest_line(wanted: str, texts: Iterable[str]) -> str:
    """The one that shares most letter pairs and triples with it; else the last. Empty for none."""
    lines: dict[str, str] = {}  # by their letters, which few lines of a table differ in
    left, rest = MAX_CHARACTERS, ""
    for text in texts:
        *whole, rest = (rest[: 10 * SHOWN] + text).split("\n")
        lines.update((_letters(line), line[: 10 * SHOWN]) for line in whole if line.strip())
        if (left := left - len(text)) < 0:
            break
    if rest.strip():
        lines[_letters(rest)] = rest[: 10 * SHOWN]
    word = _letters(wanted)
    parts = {word[i : i + n] for n in (1, 2, 3) for i in range(len(word) - n + 1)}

    def likeness(letters: str) -> float:
        return sum(len(part) ** 2 for part in parts if part in letters) / (100 + len(letters))

    best = max(reversed(lines), key=likeness, default=None)
    return "" if best is None else " ".join(lines[best].split())[:SHOWN]


def _letters(line: str) -> str:
    return _NOT_LETTERS.sub("", line[:SHOWN]).lower()
