"""From lines of cells to rows by name: the header, its units, and R's row names."""

import difflib
import logging
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from ..base import checks
from ..base.errors import InputError
from . import limits
from .names import Headings

MAX_CHECKED_COLUMNS = 100  # for their spelling
N_SAMPLED = 20  # lines that show whether rows have names
# Nothing that starts as a number does, but for 1/s, 10^3 Pa and [1].
_UNIT = re.compile(r"[\[(]\s*(1|1000\s.*)[\])]|[\[(]?\s*(1\s?/\D|10\^|(?![+-]?[.,]?\d))[^\0]{0,40}")

logger = logging.getLogger("asktell_mm")


class CellLine(NamedTuple):
    place: str
    cells: Sequence[object]  # text is stripped, so an empty cell is ""
    is_labelled: bool = False  # its first cell is quoted, unlike some other


class Row(NamedTuple):
    place: str
    cells: dict[str, object]  # by our column names; empty ones are left out


class Sheet(NamedTuple):
    rows: list[Row]
    guessed_encoding: str | None = None
    separator: str | None = None
    is_json: bool = False


class Wanted:
    """The columns to read. Others are the user's business."""

    def __init__(
        self,
        required: Collection[str],
        optional: Collection[str],
        quantities: Collection[str],  # those that may have a unit
        hints: Collection[str],  # taken only if spelt exactly so
        words: Collection[str],  # that the file is likely to have
        is_data: Callable[[str, object], bool],  # whether a cell of that column has a value
        texts: Collection[str] = (),  # quantities that need not be numbers
    ) -> None:
        self.required, self.hints, self.words, self.is_data = required, hints, words, is_data
        self._headings = Headings([*required, *optional], quantities)
        self._others: set[str] = set()
        self.numeric = {*quantities} - {*texts}
        self.source = ""  # the file that is being read
        self.left_out: list[str] | None = None  # if a list, it takes the faults of single rows
        self.row_advice = ""  # otherwise, this follows the first

    def warn(self, message: str) -> None:
        logger.warning(f"{self.source}: {message}")

    def refuse_row(self, error: InputError) -> None:
        if self.left_out is None:
            raise InputError(f"{error}{self.row_advice}") from None
        self.left_out.append(str(error))

    def among(self, cells: Sequence[object]) -> set[str]:
        texts = {cell for cell in cells if isinstance(cell, str)}
        found = (self._headings.plain(cell) or self._headings.adorned(cell) for cell in texts)
        return {name for name in found if name}

    def has_unit(self, title: str) -> bool:
        return not self._headings.plain(title) and (title[-1] in ")]." or " / " in title)

    def header_of(self, lines: Iterable[CellLine]) -> tuple[int, set[str]]:
        """The line near the top with the most of our names, and those names."""
        found = (self.among(line.cells) for line in islice(lines, limits.MAX_TITLE_ROWS))
        return max(enumerate(found), key=lambda pair: len(pair[1]), default=(0, set()))

    def identify(self, header: Sequence[str]) -> list[str | None]:
        names = [self._headings.plain(cell) for cell in header]
        if header and header[0] == "X" and names[0] in names[1:]:  # R's name for its row names
            names[0] = None
        counts = Counter(filter(None, names))
        if twice := [name for name, n in counts.items() if n > 1]:
            raise InputError(f"two columns are named {twice[0]!r}; remove or rename one")
        adorned = {i: self._headings.adorned(cell) for i, cell in enumerate(header) if not names[i]}
        counts.update(filter(None, adorned.values()))
        for i, name in adorned.items():
            if name and counts[name] == 1:
                names[i] = name
            elif header[i] in self.hints:
                names[i] = header[i]
        return names

    def warn_of_misspelt(self, header: Sequence[str], names: Sequence[str | None]) -> None:
        for cell, name in zip(header, names, strict=True):
            if not name and cell not in self._others and len(self._others) < MAX_CHECKED_COLUMNS:
                self._others.add(cell)
                absent = self._headings.exact - {*names}
                for close in difflib.get_close_matches(cell[:200], absent, 1, 0.75):
                    self.warn(f"{checks.brief(cell)} is ignored; if {close!r} is meant, rename it")


def rows_under(
    header: CellLine,
    lines: Iterator[CellLine],
    wanted: Wanted,
    check: Callable[[CellLine, int], None],
) -> Iterator[Row]:
    """`check` is given each line of data, and the number of cells that it should have."""
    titles = [str(cell) for cell in header.cells]
    names = wanted.identify(titles)
    _check_present(wanted.required, names, titles)
    wanted.warn_of_misspelt(titles, names)
    pairs = zip(titles, names, strict=True)
    if adorned := [title for title, name in pairs if name and wanted.has_unit(title)]:
        wanted.warn(f"units are not converted: {checks.listing(adorned)}")
    lines = (line for line in lines if line.cells != header.cells)  # joined files repeat it
    first = list(islice(lines, N_SAMPLED))
    if first and _is_units(units := first[0], names, wanted):
        shown = checks.listing([str(cell) for cell in units.cells if cell != ""])
        wanted.warn(f"{units.place} is taken for units, which are not converted: {shown}")
        first, lines = first[1:], (line for line in lines if line.cells != units.cells)
        first = [line for line in first if line.cells != units.cells]
    if has_row_names := _have_row_names(first, len(names)):
        wanted.warn("the header is one cell short, so the first column is taken for row names")
        names = [None, *names]
    ours = [(i, name) for i, name in enumerate(names) if name]
    for line in chain(first, lines):
        cells = line.cells
        if has_row_names and len(cells) != len(names):
            raise InputError(f"{line.place} has {len(cells)} cells, and those above {len(names)}")
        try:
            check(line, len(names))
        except InputError as error:
            wanted.refuse_row(error)
            continue
        by_name = {name: cells[i] for i, name in ours if i < len(cells) and cells[i] != ""}
        if by_name.keys() - wanted.hints:
            yield Row(line.place, by_name)


def _check_present(required: Collection[str], names: list[str | None], header: list[str]) -> None:
    present = set(names)
    if missing := [name for name in required if name not in present]:
        others = [cell[:200] for cell, name in zip(header, names, strict=True) if not name]
        close = [cell for cell in others if cell.startswith(f"{missing[0]} ")]
        close = close or difflib.get_close_matches(missing[0], others[:1000], n=1)
        fix = f"if {close[0]!r} is meant, rename it" if close else f"found {checks.listing(header)}"
        raise InputError(f"it has no column {checks.listing(missing)}; {fix}")


def _is_units(line: CellLine, names: list[str | None], wanted: Wanted) -> bool:
    """One number or choice makes it data, so that a typo beside it is reported."""
    ours = [(name, cell) for name, cell in zip(names, line.cells, strict=False) if name]
    return any(cell != "" for _, cell in ours) and all(
        isinstance(cell, str) and _UNIT.fullmatch(cell) and not wanted.is_data(name, cell)
        for name, cell in ours
    )


def _have_row_names(lines: list[CellLine], n_columns: int) -> bool:
    """As R's write.table gives them. A decimal comma or a stray note also adds a cell."""
    if not lines or any(len(line.cells) != n_columns + 1 for line in lines):
        return False
    labels = [str(line.cells[0]) for line in lines]
    overflows = any(line.cells[-1] != "" for line in lines)
    if all(line.is_labelled for line in lines):
        return len(set(labels)) == len(labels) and (overflows or "".join(labels).isdecimal())
    has_decimals = any(re.search(r"\d[.,]\d", str(cell)) for line in lines for cell in line.cells)
    return overflows and has_decimals and labels == [str(n + 1) for n in range(len(lines))]
