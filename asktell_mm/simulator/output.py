"""Find named values in what a simulator prints, in bounded memory."""

import codecs
import io
import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from ..base import checks

BLOCK = 2**20  # characters: the longest line or JSON object that is sure to be read whole
TAIL_BYTES = 2**16

_WORD = r"[^\s=]{1,200}"
_PADDING = r"[ \t\0\ufeff\ufffd]*+"  # with what stray bytes decode to
# With what would carry a number on after a gap, so that `1.5 x 10^3` is refused and not cut short.
_VALUE = r"[^\s\0\ufffd]*(?:[ \t]+(?:[edq][+-]\d|[x*\u00d7\u00b7][ \t]*10)|[\0\ufffd]+\d)?"
_NUMBER = re.compile(
    r"""(?P<mantissa>[+-]?(?:\d+\.?\d*|\.\d+))
        (?:[edq](?P<exponent>[+-]?\d+) | (?P<bare>[+-]\d{3}))?  # Fortran drops the E from E-120
        (?P<unit>[^\W\d][^\s\d=+-]*?|[%°][^\s\d]*?)?
        (?:[.,;:)\]]*|[,;][^\W\d].*)""",
    re.IGNORECASE | re.VERBOSE,
)
# 4.7k, 0xff, or a 1.5e that was cut short
_CHANGES_THE_NUMBER = re.compile(r"[fpnuµmkgtedqij]|meg|mil|x.*", re.IGNORECASE)
_BACKTRACE = re.compile(r"#\d+ +0x|at \S+:\d+$|.*Backtrace.*:$")
_JSON = json.JSONDecoder(parse_int=float)


class UnreadableError(Exception):
    """The output lacks a value, or has one that is no number."""


class Tail:
    """The end of a stream."""

    def __init__(self) -> None:
        self.data = b""

    def feed(self, chunk: bytes) -> None:
        self.data = (self.data + chunk)[-TAIL_BYTES:]

    def last_words(self) -> str:
        lines = map(str.strip, self.data[-10_000:].decode(errors="replace").splitlines())
        telling = [line for line in lines if line and not _BACKTRACE.match(line)]
        return " | ".join(telling[-3:])[-300:]


class ValueReader:
    """Reads `name = value` lines and JSON objects. Of a name's values, the last counts."""

    def __init__(self, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        self.required = required
        self.names = names = [*required, *optional]
        uses = Counter(name.lower() for name in set(names))
        self.spellings = {n.lower(): n for n in names if uses[n.lower()] == 1}
        self.spellings |= {name: name for name in names}
        self.needles = {*uses, *(json.dumps(name)[1:-1].lower() for name in names)}
        ours = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        self.start = re.compile(
            rf'\n{_PADDING}(?:(?P<json>\{{)\s*"|(?:{ours}|{_WORD})[ \t]*=(?!=)[^\n]*)',
            re.IGNORECASE,
        )
        self.pair = re.compile(
            rf"""(?:\n{_PADDING}|[,;][ \t]*|=[ \t]*[^\s="']+[ \t]+)"""
            rf"({ours})[ \t]*(?==(?!=)[ \t]*({_VALUE}))",
            re.IGNORECASE,
        )
        self.decoder: io.IncrementalNewlineDecoder | None = None
        self.text = "\n"
        self.found: dict[str, str] = {}

    def feed(self, chunk: bytes) -> None:
        if self.decoder is None:
            # PowerShell writes UTF-16. Without NULs, the same two bytes are only noise.
            wide = chunk[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) and 0 in chunk[2:4]
            decoder = codecs.getincrementaldecoder("utf-16" if wide else "utf-8")("replace")
            self.decoder = io.IncrementalNewlineDecoder(decoder, translate=True)
        self.text += self.decoder.decode(chunk)
        if len(self.text) > 2 * BLOCK:
            self._scan(len(self.text) - BLOCK)

    def values(self) -> list[float]:
        """Call at the end of the output."""
        last_text = self.text
        self._scan(len(self.text))
        if missing := [name for name in self.required if name not in self.found]:
            hint = ""
            if re.search(rf"(?<!\w){re.escape(missing[0])}[ \t]*=", last_text, re.IGNORECASE):
                hint = f" (`{missing[0]} =` must start a line, or directly follow another pair)"
            raise UnreadableError(f"no value for {checks.listing(missing)} in the output{hint}")
        required = [_number(self.found[name], name) for name in self.required]
        return required + self.readable()[len(required) :]

    def readable(self) -> list[float]:
        """After `values`, with NaN for each that is missing or no number."""
        values = [math.nan] * len(self.names)
        for index, name in enumerate(self.names):
            with suppress(KeyError, UnreadableError):
                values[index] = _number(self.found[name], name)
        return values

    def _scan(self, end: int) -> None:
        """Take in all that starts before `end`, and forget it."""
        text, position, lowered = self.text, 0, self.text.lower()
        if any(needle in lowered for needle in self.needles):
            while (match := self.start.search(text, position)) and match.start() < end:
                position = match.end()
                if match["json"]:
                    position = self._take_json(text, match.start("json"))
                else:
                    for name, value in self.pair.findall(match[0]):
                        self._take(name, value)
        self.text = text[max(end, position) :]

    def _take_json(self, text: str, start: int) -> int:
        try:
            entries, end = _JSON.raw_decode(text, start)
        except (ValueError, RecursionError):  # such as C's `nan`; it must hide earlier values
            broken = text[start : start + 10_000].partition("}")[0]
            for name in re.findall(r'"([^"\n]+)"\s*:', broken):
                self._take(name, broken)
            return start
        for name, value in entries.items():
            self._take(name, value.strip() if isinstance(value, str) else checks.brief(value))
        return end

    def _take(self, spelling: str, value: str) -> None:
        if name := self.spellings.get(spelling) or self.spellings.get(spelling.lower()):
            self.found[name] = value[:200]


def _number(word: str, name: str) -> float:
    match = _NUMBER.fullmatch(word)
    if (
        match is None
        or _CHANGES_THE_NUMBER.fullmatch(match["unit"] or "")
        or (match["bare"] and "." not in match["mantissa"])
    ):
        raise UnreadableError(f"{name} is {checks.brief(word)}, which is not a plain number")
    number = float(f"{match['mantissa']}e{match['exponent'] or match['bare'] or 0}")
    if not math.isfinite(number):
        raise UnreadableError(f"{name} is {word}, which is too large")
    return number
