"""Find the headings that lead up to a value, and so where its section may have ended."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .prose import ASIDE, NOTHING, SCALE, WRAPPED
from .streams import Line, LineReader

LOOK_BACK = 2000  # lines, where no `after` says how far
MAX_ENDS = 20

_MARKS = re.compile(r"[^\w\s(]{0,3}")
_WORD = re.compile(r"(?<![\d.])[^\W\d]")
_NO_HEADING = re.compile(r"[.,;]$|^\(|[=:] *+[-+]?[\d.]|\w\w\s{2,}[^\W\d]|\||^[-\d]\S*\s+[-\d]")
_DIGITS = re.compile(r"[\d\s]+")


class Style(NamedTuple):
    """How a heading is set off. Of a line next to it: its mark, a space if it is empty, or none."""

    over: str
    marks: str
    under: str
    colon: int  # if it ends in one, its indentation plus 1

    def is_marked(self) -> bool:
        return bool(self.marks or self.under.strip())

    def stands_out(self) -> bool:
        return self.is_marked() or self.over == self.under == " "

    def is_like(self, other: "Style") -> bool:
        if self.is_marked():
            return (self.marks, self.under.strip()) == (other.marks, other.under.strip())
        return (self.stands_out() and self == other) or self.colon == other.colon > 0


class Outline(LineReader):
    """Reads from line `start`, which holds `after` (or is 0), to line `last`.

    It never ends a section itself: a doubtful heading only makes the user say `until`.
    """

    def __init__(self, start: int, last: int) -> None:
        super().__init__()
        self.start, self.last, self.first = start, last, start or last - LOOK_BACK
        self.heading = None if self.first > 1 else ""  # the nearest above; None if it is unknown
        self.ends: list[Line] = []  # each that could end the section
        self.peer: Line | None = None  # the first that is likely to
        self.scale = 0  # the line of a factor that the last one shares
        self._own = "", Style("", "", "", 0)  # the section's heading
        self._window = "", ""

    def read(self, first_number: int, lines: Sequence[str]) -> None:
        begin, end = max(0, self.first - 1 - first_number), max(0, self.last + 1 - first_number)
        for number, text in enumerate(lines[begin:end], first_number + begin):
            self.add(number, text)
        self.is_done = first_number + len(lines) > self.last

    def add(self, number: int, below: str) -> None:
        """Each line is judged when the next one is known."""
        (above, text), self._window = self._window, (self._window[1], below[:300])
        if SCALE.match(below):
            self.scale = number
        elif self.scale and below.lstrip()[:1].isalpha() and not WRAPPED.match(below):
            self.scale = 0
        if number - 1 == self.start > 0:
            self.heading, self._own = text, (text.strip(), _style(above, text, below))
        elif number > self.first and _WORD.search(text):
            self._judge(Line(number - 1, text), _style(above, text, below))

    def signs_of_emptiness(self, again: str) -> list[Line]:
        """Without any, a heading that comes `again` was first an echo, or in a list of contents."""
        if self.peer and _are_siblings(self._own[0], again.strip()):
            return [self.peer]
        return [end for end in self.ends if NOTHING.match(end.text)]

    def _judge(self, line: Line, style: Style) -> None:
        (own, own_style), text = self._own, line.text.strip()
        is_first = len(self.ends) < MAX_ENDS and not self.peer
        if not (is_first or style.stands_out() or style.colon) or WRAPPED.match(text):
            return
        is_framed = style.over == style.under in ("*", "=", "#")
        is_heading = is_framed or not (ASIDE.match(text) or _NO_HEADING.search(text))
        if (is_empty := NOTHING.match(text)) or not is_heading:
            self.ends += [line] * bool(is_first and (is_empty or _are_siblings(own, text)))
            return
        self.heading = line.text if style.stands_out() else self.heading
        if own_style.is_like(style) or (self.ends and NOTHING.match(self.ends[0].text)):
            self.peer = self.peer or line
        is_title = own[:1].isupper() and "=" not in own  # a variable's letter case is no rank
        is_lesser = own_style.is_marked() or (is_title and text[0].islower())
        self.ends += [line] * (is_first and (style.stands_out() or not is_lesser))


def _are_siblings(one: str, other: str) -> bool:
    """Such as the headings of two time steps."""
    return one != other and _DIGITS.sub("", one) == _DIGITS.sub("", other)


def _style(above: str, text: str, below: str) -> Style:
    over, under = (
        t[0] * (t[:3] == 3 * t[0] and not re.search(r"[^\W_]", t)) if (t := line.strip()) else " "
        for line in (above, below)
    )
    marks, indent = _MARKS.match(text.lstrip()), len(text) - len(text.lstrip())
    return Style(over, marks[0] if marks else "", under, text.rstrip().endswith(":") * (indent + 1))


def crossing(after: str, line: Line) -> str:
    return (
        f"line {line.number} may end the section of {after!r}: {' '.join(line.text.split())[:80]}; "
        "set `until` to the text that does end it (and `default`, if it can be empty)"
    )
