"""Values that are printed with their names."""

import json
import re
from collections import Counter
from collections.abc import Sequence

from ...base import checks
from ...sheets.missing import NO_NUMBER
from .numbers import SEQUEL
from .series import Series
from .streams import MAX_LINE, Reader

_WORD = r"[^\s=]{1,200}"
_PADDING = r"[ \t\0\ufeff\ufffd]*+"  # with what stray bytes decode to
_VALUE = rf"[^\s\0\ufffd]*(?:{SEQUEL}|[\0\ufffd]+\d)?"
_JSON = json.JSONDecoder(parse_int=float)

# For the other forms. `cost[2]` and `stress(max)` are other quantities, not units.
_UNIT = r"(?:[ \t]*\[(?![\d\s,]+\])[^\]\n]{1,30}\]|[ \t]+\((?![\d\s,]+\))[^)\n]{1,30}\))"
_SIGN = r"[ \t]*[:=](?![:=])[ \t]*"
_PAIRS = re.compile(
    rf"{_PADDING}(?:[^\s:=]++(?: \w++){{0,3}}{_UNIT}?{_SIGN}(?:{NO_NUMBER}|[+-]?[\d.][^\s,;]*+)"
    r"(?:(?: [^\s,;]++)?(?:[,;]|  )|\s)[ \t]*+)*+",
    re.IGNORECASE,
)
_NO_PROSE = re.compile(  # `error: 3 bad rows` gives no value
    rf"\s*+(?!\d)(?:\S*+(?: \S{{1,3}}){{0,2}}\s*$|\S*\s*[,;(\[#]|[^\s:=]+{_UNIT}?{_SIGN})"
)
_NEARBY = 1000  # characters of a line that are looked at around such a pair


class PairReader(Reader):
    """Reads `name = value` and JSON objects.

    A name's own letter case comes first. Then `name: value` and `name [unit] = value` count only
    for a name that has neither of the others.
    """

    def __init__(self, names: Sequence[str], after: str, until: str, take: str) -> None:
        super().__init__(after, until)
        self.found = {name: [Series(name, take) for _ in range(4)] for name in names}  # by rank
        self.forms: dict[Series, str] = {}
        uses = Counter(name.lower() for name in self.found)
        self.spellings = {n.lower(): n for n in names if uses[n.lower()] == 1}
        self.spellings |= {name: name for name in names}
        self.needles = {*uses, *(json.dumps(name)[1:-1].lower() for name in names)}
        ours = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        self.opening = re.compile(
            rf'\n{_PADDING}(?:(?P<json>\{{)\s*"|(?:{ours}|{_WORD})[ \t]*=(?!=)[^\n]*)',
            re.IGNORECASE,
        )
        self.pair = re.compile(
            rf"""(?:\n{_PADDING}|[,;][ \t]*|=[ \t]*[^\s="']+[ \t]+)"""
            rf"({ours})[ \t]*(?==(?!=)[ \t]*({_VALUE}))",
            re.IGNORECASE,
        )
        self.other_pair = re.compile(
            rf"(?<!\w)({ours})({_UNIT})?{_SIGN}(?=({_VALUE}))", re.IGNORECASE
        )
        self.before = "\n"  # the character before the text that it holds

    def series(self, name: str) -> Series:
        return next((s for s in self.found[name] if s.count), self.found[name][0])

    def scan(self, is_end: bool) -> None:
        if not is_end and len(self.text) <= 2 * MAX_LINE:
            return
        text = self.before + self.text
        end, lowered = len(text) if is_end else len(text) - MAX_LINE, text.lower()
        if not is_end and (line_end := text.rfind("\n", 1, end)) > 0:
            end = line_end + 1
        if any(needle in lowered for needle in self.needles):
            end = max(end, self._scan_plain(text, end))
            if not all(ranked[0].count for ranked in self.found.values()):
                self._scan_other(text, end)
        self.before = text[end - 1]
        self.drop(end - 1)

    def _scan_plain(self, text: str, end: int) -> int:
        """Take in the lines that start before `end`; return where the last of them ends."""
        position, lines = 0, _LineCounter(text, self.n_lines)
        while (match := self.opening.search(text, position)) and match.start() < end - 1:
            if match["json"]:
                start = match.start("json")
                pairs, position = _json_pairs(text, start)
            else:
                start, pairs, position = match.start() + 1, self.pair.findall(match[0]), match.end()
            for spelling, word in pairs:
                line = f'"{spelling}": {word}' if match["json"] else match[0]
                self._add(spelling, None, lines.number_at(start), line, word)
        return position

    def _scan_other(self, text: str, end: int) -> None:
        lines = _LineCounter(text, self.n_lines)
        for match in self.other_pair.finditer(text, 1):
            if match.start() >= end:
                break
            unit, word = (match[2] or "").strip(), match[3]
            start = text.rfind("\n", max(0, match.start() - _NEARBY), match.start()) + 1
            if not (start and _PAIRS.fullmatch(text, start, match.start())):
                continue
            rest = text[match.end(3) : match.end(3) + _NEARBY].partition("\n")[0]
            if not (word.endswith((",", ";")) or _NO_PROSE.match(rest)):
                word += rest
            line = text[start : match.end(3)] + rest
            self._add(match[1], unit, lines.number_at(start), line, word)

    def _add(self, spelling: str, unit: str | None, number: int, line: str, word: str) -> None:
        if name := self.spellings.get(spelling) or self.spellings.get(spelling.lower()):
            series = self.found[name][2 * (spelling != name) + (unit is not None)]
            series.add(number, line, [word])
            form = spelling + (unit or "")
            if (first := self.forms.setdefault(series, form)) != form:
                series.spoil(f"it is printed as {first} and as {form}; give a `pattern`")


class _LineCounter:
    """For positions that never go back, in a text whose first character is not its own."""

    def __init__(self, text: str, n_before: int) -> None:
        self.text, self.position, self.number = text, 1, n_before + 1

    def number_at(self, position: int) -> int:
        self.number += self.text.count("\n", self.position, position)
        self.position = position
        return self.number


def _json_pairs(text: str, start: int) -> tuple[list[tuple[str, str]], int]:
    """An object's entries, and where it ends."""
    for size in _NEARBY, 32 * _NEARBY, len(text):  # an error takes time by the text's length
        try:
            entries, length = _JSON.raw_decode(piece := text[start : start + size])
        except RecursionError:
            break
        except json.JSONDecodeError as error:
            if "\n" in piece[error.pos : -1]:  # so it is not that the piece was cut short
                break
        else:
            words = (v.strip() if isinstance(v, str) else checks.brief(v) for v in entries.values())
            return list(zip(entries, words, strict=True)), start + length
    broken = text[start : start + 10_000].partition("}")[0]  # as by C's `nan`: it hides old values
    return [(name, broken) for name in dict.fromkeys(re.findall(r'"([^"\n]+)"\s*:', broken))], start
