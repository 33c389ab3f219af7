"""Find the titles above a table's cells, also where they are stacked over several lines."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import compress, pairwise

from .prose import ASIDE, RULE
from .rows import PrintedRow, is_numeric, is_statement, split

_COMMENT = re.compile(r"^\s*+(?:[#%!]+|//)| \\$")  # pandas ends a wrapped header with \
_UNIT = r"(?:\[[^\]]{0,50}\]|\([^)]{0,50}\))"
_UNITS = re.compile(rf"(?:[\s,;]*+{_UNIT})++\s*$")
_PHRASE = re.compile(r"[^\s|]++(?: [^\s|]++)*+")  # titles with spaces are apart by a wider gap
_WORD = re.compile(rf'"[^"]{{0,200}}"|[^\s|]++(?: {_UNIT})?')
_BANNER = re.compile(r"-{3,}+ ?+[^\s-].{0,200}?-{3,}+")  # --- POWER GAINS ---


class Header:
    """For each line of titles, from the top, the part that stands above each cell of a row."""

    def __init__(self, above: Sequence[str], row: PrintedRow) -> None:
        self.above, self.row = above, row
        self.lines: dict[int, list[str]] = {}  # by how far they are above the row
        self.texts: dict[int, str] = {}  # also those whose words cannot be placed
        self.captions: set[int] = set()  # may only happen to have words above the cells
        self.has_lost_rows = is_ruled_off = False
        for height, text in enumerate(reversed(above), 1):
            is_over_text = not all(map(_UNITS.fullmatch, self.texts.values()))
            if not text.strip() or RULE.fullmatch(text):
                is_ruled_off |= is_over_text and bool(self.lines)
                if is_over_text and not text.strip():
                    break
            elif _is_other_row(text, row):
                self.has_lost_rows |= not self.lines
                if height > 2 and not self.lines and not row.is_mostly_numbers():
                    break
            elif not (ASIDE.match(text) and ":" in text):
                titles, is_spread = _titles(text, row), len(_PHRASE.findall(text)) > 1
                if is_spread and self.lines and not row.separator:
                    titles = _with_groups(titles, text, row, next(iter(self.lines.values())))
                is_titles = is_spread or row.separator or titles[:1] == [""] or not is_over_text
                if self.lines and (is_ruled_off or not is_titles):
                    if not (titles and all(titles[1:])):
                        break
                    self.captions.add(height)
                self.texts[height] = text
                self.lines = ({height: titles} if titles else {}) | self.lines

    def is_complete(self) -> bool:
        """Whether it has words for about every cell, and so is no stray remark."""
        last = [*self.lines.values()][-1:]
        n_titled = sum(map(any, zip(*self.lines.values(), strict=True)))
        is_wordy = not any(is_numeric(t) or t.endswith(("=", ":")) for line in last for t in line)
        return is_wordy and n_titled >= max(len(self.row.cells) - 1, min(len(self.row.cells), 2))

    def title(self, column: int) -> str:
        lines = (line for height, line in self.lines.items() if height not in self.captions)
        return " ".join(part for line in lines for part in line[column:][:1] if part)

    def columns(self, name: str) -> list[int]:
        """Those with the closest spelling: exact, then without a unit, then in any letter case."""
        found: dict[tuple[bool, int], set[int]] = {}
        wanted = "".join(name.replace("|", "").split())
        for column in range(len(self.row.cells)):
            parts = [(h, line[column]) for h, line in self.lines.items() if line[column]]
            for top, (height, _) in enumerate(parts):
                for end in range(top + 1, len(parts) + 1):
                    title = "".join("".join(part for _, part in parts[top:end]).split())
                    bare = _UNITS.sub("", title[:300]).lower()
                    if wanted.lower() in (title.lower(), bare):
                        rank = 0 if title == wanted else 1 if title.startswith(wanted) else 2
                        found.setdefault((height in self.captions, rank), set()).add(column)
        columns = sorted(found[min(found)]) if found else []
        return [c for c in columns if self.title(c) == name] or columns

    def own_lines(self, names: Sequence[str]) -> list[str]:
        """Those that are surely titles, and no heading."""
        is_sure, wanted = names or self.is_complete(), {*map(str.lower, names)}
        own = [
            self.texts[height]
            for height, line in self.lines.items()
            if wanted & {*map(str.lower, line)} or (is_sure and height not in self.captions)
        ]
        # Titles of several words, above numbers that are not aligned with them.
        wordy = [text for text in self.above[-1:] if len(text.split()) > len(self.row.cells)]
        return [text[:300] for text in own + [t for t in wordy if not re.search(r"[\d=:]", t)]]

    def mentions(self, name: str) -> bool:
        word = re.compile(rf'(?:^|[\s,;|"#]){re.escape(name)}(?:$|[\s,;|"(\[])', re.IGNORECASE)
        return any(word.search(t) for height, t in self.texts.items() if height not in self.lines)

    def slips_before(self, column: int) -> bool:
        """Whether counting cells would slip: a title has none below it, or two share a number."""
        spans, text = self.row.spans(), next(iter(self.texts.values()), "")
        phrases = [phrase.span() for phrase in _PHRASE.finditer(text)]
        if self.row.separator or column >= len(spans) or not _overlapping(spans[column], phrases):
            return False
        between = (p for p in phrases if spans[0][1] < p[0] and p[1] < spans[column][0])
        is_short = len(phrases) > 2 and len(_WORD.findall(text)) > len(spans)
        numbers = compress(spans[: column + 1], self.row.shape())
        is_merged = len(phrases) > len(spans) and any(_overlapping(n, phrases)[1:] for n in numbers)
        return is_short and (is_merged or any(not _overlapping(p, spans) for p in between))


def _is_other_row(text: str, row: PrintedRow) -> bool:
    """Whether it holds results, and not titles that are numbers, such as years."""
    other = split(0, text, row.separator)
    n_decimals = sum("." in cell and is_numeric(cell) for cell in other.cells)
    is_unlike = len(other.cells) != len(row.cells) or other.shape()[0] == row.shape()[0]
    return n_decimals > 1 and is_unlike and not (is_statement(other) or text.startswith("#"))


def _titles(text: str, row: PrintedRow) -> list[str]:
    """By their count and by their place; nothing if neither tells, or the two disagree."""
    line, n_cells = _COMMENT.sub(lambda mark: " " * len(mark[0]), text), len(row.cells)
    if row.separator:
        titles = split(0, line, row.separator).cells
        shorter, longer = sorted([titles, row.cells], key=len)  # a line may end in a separator
        return [*titles, ""][:n_cells] if longer[len(shorter) :] in ([], [""]) else []
    ways = [[title.strip('"') for title in way.findall(line)] for way in (_PHRASE, _WORD)]
    counted = next((titles for titles in ways if len(titles) == n_cells), [])
    if "\t" in line + row.text or (counted and text.lstrip() != line.lstrip() and "\\" not in text):
        return counted
    words, spans = list(_WORD.finditer(line)), row.spans()
    ends = [word.end() for word in words]
    titled = {e for (_, e), n in zip(spans[1:], row.shape()[1:], strict=False) if n}
    titled = {end for end in titled if words and end > words[0].start()}
    is_flush = titled and titled <= {*ends} and ends[-1] == spans[-1][1]
    if is_flush and (len(ways[0]) > 1 or line.startswith(" ") or counted):
        lefts = [0, *(end for _, end in spans)]
        placed = [
            " ".join(word[0].strip('"') for word in words if left < word.end() <= end)
            for left, (_, end) in zip(lefts, spans, strict=False)
        ]
        # Nothing is above the index of a data frame, but a wide gap in a title is a blank field.
        if all(len(_PHRASE.findall(line[a:b])) < 2 for a, b in pairwise(lefts)):
            return placed
    placed = _by_place(line, spans) if "  " in row.text.strip() else []
    is_sure = len(ways[0]) > 1 and sum(map(bool, placed)) == len(ways[0])
    if not (counted and is_sure):
        return counted or placed
    rights = {phrase.end() for phrase in list(_PHRASE.finditer(line))[1:]}
    if not placed[0] or (len(rights) > 1 and rights <= {end for _, end in spans}):
        return placed
    return [a if a == b else "?" for a, b in zip(placed, counted, strict=True)]


def _by_place(line: str, spans: Sequence[tuple[int, int]]) -> list[str]:
    """A phrase is the title of the one cell below it. Above several, each word needs its own."""
    titles, phrases = [""] * len(spans), list(_PHRASE.finditer(line))
    is_spread = len(phrases) > 1 or line.startswith("  ")
    for phrase in phrases:
        pieces = [phrase]
        if is_spread and len(_overlapping(phrase.span(), spans)) > 1:
            pieces = list(_WORD.finditer(line, *phrase.span()))
        for piece in pieces:
            if len(below := _overlapping(piece.span(), spans)) == 1:
                if titles[below[0]] and len(pieces) == 1:
                    return []
                titles[below[0]] = f"{titles[below[0]]} {piece[0].strip(chr(34))}".strip()
    # Titles that are close together, above numbers that are far apart, were not placed at all.
    return titles if any(titles) and (is_spread or sum(map(bool, titles)) == 1) else []


def _with_groups(titles: list[str], line: str, row: PrintedRow, lower: list[str]) -> list[str]:
    """A word or banner above several columns, which have titles of their own, heads them all."""
    spans, grouped = row.spans(), titles[:] or [""] * len(lower)
    for phrase in _PHRASE.finditer(line):
        below, title = _overlapping(phrase.span(), spans), phrase[0].strip('"- ')
        is_whole = _BANNER.fullmatch(phrase[0]) or _WORD.fullmatch(phrase[0])
        is_group = is_whole and len(below) > 1 and all(lower[cell] for cell in below)
        if is_group and title not in lower and all(grouped[c] in phrase[0] for c in below):
            grouped[below[0] : below[-1] + 1] = [title] * len(below)
    return grouped if any(grouped) else titles


def _overlapping(span: tuple[int, int], spans: Sequence[tuple[int, int]]) -> list[int]:
    first = bisect_right(spans, span[0], key=lambda other: other[1])
    return list(range(first, bisect_left(spans, span[1], key=lambda other: other[0])))
