"""Find the cell that is under a header's title."""

import re

from .rows import Row, split

_COMMENT = re.compile(r"^\s*+(?:[#%!]+|//)")
_UNIT = r"(?:\[[^\]]{0,50}\]|\([^)]{0,50}\))"
_LAST_UNIT = re.compile(rf"{_UNIT}$")
# Titles with spaces in them are apart by a wider gap.
_WAYS_TO_SPLIT = (
    re.compile(r"[^\s|]++(?: [^\s|]++)*+"),
    re.compile(rf'"[^"]{{0,200}}"|[^\s|]++(?: {_UNIT})?'),
)


class UnclearHeaderError(Exception):
    """It has the title, and does not show which cell is under it."""


def column_of(name: str, header: str, row: Row) -> int | None:
    """The cell's index, or None if the header has no such title."""
    header = _COMMENT.sub(lambda mark: " " * len(mark[0]), header)
    found = _by_separator(name, header, row) if row.separator else _by_spaces(name, header, row)
    if found is not None and len(found) != 1:
        raise UnclearHeaderError
    return found[0] if found else None


def _by_separator(name: str, header: str, row: Row) -> list[int] | None:
    titles = split(0, header, row.separator).cells
    if not (found := _named(name, titles)):
        return None
    shorter, longer = sorted([titles, row.cells], key=len)
    return found if longer[len(shorter) :] in ([], [""]) else []  # a line may end in a separator


def _by_spaces(name: str, header: str, row: Row) -> list[int] | None:
    ways = [list(way.finditer(header)) for way in _WAYS_TO_SPLIT]
    for titles in sorted(ways, key=lambda titles: len(titles) != len(row.cells)):
        if found := _named(name, [title[0] for title in titles]):
            if len(titles) == len(row.cells):
                return found
            return [cell for index in found for cell in _below(titles[index], row)]
    return None


def _named(name: str, titles: list[str]) -> list[int]:
    """The closest spellings: exact, then without a unit, then in any letter case."""
    titles = [title.strip('"') for title in titles]
    bare = [_LAST_UNIT.sub("", title).rstrip() for title in titles]
    for spellings in titles, bare:
        if found := [i for i, title in enumerate(spellings) if title == name]:
            return found
    lowered = zip(map(str.lower, titles), map(str.lower, bare), strict=True)
    return [i for i, pair in enumerate(lowered) if name.lower() in pair]


def _below(title: re.Match[str], row: Row) -> list[int]:
    """Where some columns have no title, only the layout tells, and only if it is aligned."""
    if "\t" in title.string + row.text or "  " not in row.text:
        return []
    spans = enumerate(row.spans())
    return [i for i, (start, end) in spans if start < title.end() and title.start() < end]
