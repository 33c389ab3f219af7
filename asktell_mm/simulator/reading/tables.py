"""Values in the rows of tables."""

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from .headers import UnclearHeaderError, column_of
from .rows import Kind, Layout, Row, is_ruled_line, split
from .series import SHOWN, Series
from .streams import MAX_LINE, LineReader

TABLES = ("first", "last", "all")
HEADER_LINES = 6  # a header is at most this far above its rows, not counting empty lines
MAX_GAP = 20  # lines of text after which a table can still go on
MAX_HEADER = 100_000  # characters

_ASIDE = re.compile(r"\W*(?:warn|note|info|caution)", re.IGNORECASE)
_NOT_TITLE = re.compile(r"\W+|continued", re.IGNORECASE)


@dataclass
class Table:
    layout: Layout
    columns: list[int]
    heading: set[str]  # the lines above it, as `_title` gives them
    has_rows: bool = False  # until a second row or its end, the first row may be a title
    remarked: Row | None = None  # its last row so far, if that has a remark
    gap: list[str] = field(default_factory=list)  # the lines since its last row

    def has_page_break(self) -> bool:
        return any("\f" in text for text in self.gap)


class TableReader(LineReader):
    """Reads runs of rows of one shape; with a header's name, those that have it.

    If a damaged row or a page break ended a table, the rows before it would pass for all of them.
    So the first spoils the value, and the second is passed over.
    """

    def __init__(
        self, columns: Sequence[int] | str, series: Series, after: str, which: str
    ) -> None:
        super().__init__(after)
        self.title = columns if isinstance(columns, str) else None
        self.columns = [] if isinstance(columns, str) else [number - 1 for number in columns]
        self.series, self.which = series, which
        self.above: deque[str] = deque(maxlen=HEADER_LINES)
        self.table: Table | None = None
        self.lone: Table | None = None  # one row with text in it; read if there is nothing else
        self.awaits_marker = bool(after)

    def read(self, first_number: int, lines: Sequence[str]) -> None:
        for number, text in enumerate(lines, first_number):
            if self.is_done or (self.series.is_spoilt and self.which != "last"):
                self.is_done = True
                return
            if len(text) > MAX_LINE and not self.awaits_marker:
                self.series.spoil(f"line {number} is over the limit of {MAX_LINE:,} characters")
            elif self.table is None or not self._goes_on(self.table, number, text):
                self._look_for_table(number, text)

    def close(self) -> None:
        super().close()
        if self.table:
            self._settle_first_row(self.table)
        if self.lone and not self.series.count:
            self._add(self.lone, self.lone.layout.first)

    def _look_for_table(self, number: int, text: str) -> None:
        if is_marker := self.awaits_marker:
            if not self.marker.search(text):
                return
            self.awaits_marker = False
            self.above.clear()
            if not self._start_another(number):
                return
        if not text.strip():
            return
        row, previous = split(number, text), self.above[-1] if self.above else ""
        is_text = is_ruled_line(text, previous) or (is_marker and not row.is_all_numbers())
        columns = [] if is_text else self._columns_in(row)
        if columns and (self.after or self._start_another(number)):
            self.table = Table(Layout(row), columns, set(map(_title, self.above)) - {""})
        self.above.append(text[:MAX_HEADER])

    def _start_another(self, number: int) -> bool:
        if self.series.count and self.which == "first":
            self.series.note = f'another table, from line {number}, is not read: see "tables"'
            self.is_done = True
        elif self.which == "last":
            self.series.clear()
        return not self.is_done

    def _columns_in(self, row: Row) -> list[int]:
        """Those to read, if a table can start with this row."""
        shape = row.shape()
        if self.title is None:
            is_csv = row.separator and not any("=" in c or ": " in c for c in row.cells)
            fits = is_csv and all(shape[column : column + 1] == [True] for column in self.columns)
            return self.columns if fits or row.is_mostly_numbers() else []
        for header in reversed(self.above) if any(shape) else ():
            try:
                is_candidate = self.title.lower() in header.lower()
                if is_candidate and (column := column_of(self.title, header, row)) is not None:
                    return [column] * (row.is_mostly_numbers() or shape[column:][:1] == [True])
            except UnclearHeaderError:
                if row.is_mostly_numbers() and not (self.series.count and self.which == "first"):
                    self.series.spoil(
                        f"which cell of line {row.number} is under {self.title!r} cannot be told; "
                        "give the column's number"
                    )
                break
        return []

    def _goes_on(self, table: Table, number: int, text: str) -> bool:
        """Whether the line belongs to the table, or to a gap after which it may go on."""
        kind, row = table.layout.classify(number, text)
        if table.gap or kind is Kind.TEXT:
            if kind is not Kind.ROW:
                return self._widen_gap(table, text)
            if not self._is_bridged(table):
                return self._leave_table()
            table.gap.clear()
        elif not table.has_rows and table.layout.was_a_title(kind, row):
            self.table = None
            return False
        self._settle_first_row(table, is_sure=True)
        if table.remarked and kind is Kind.ROW:
            kind, row = Kind.RAGGED, table.remarked
        if kind is Kind.ROW:
            self._add(table, row)
        elif kind is Kind.REMARKED:
            table.remarked = table.remarked or row
            self.series.note = f"line {table.remarked.number} has a remark, and is not read"
        elif not table.remarked or row is table.remarked:
            width = len(table.layout.shape)
            self.series.spoil(f"the table's rows have {width} cells, and {_described(row)}")
        return True

    def _widen_gap(self, table: Table, text: str) -> bool:
        self._settle_first_row(table)
        if not table.has_rows:
            self.table = None
            return False
        if text.strip(" \t") or table.gap[-1:] != [""]:
            table.gap.append(text.strip(" \t")[:MAX_HEADER])
        is_reprinted = table.has_page_break() and _title(text) in table.heading
        if len(table.gap) > MAX_GAP or (
            self.after and self.marker.search(text) and not is_reprinted
        ):
            return self._leave_table()
        if text.strip():
            self.above.append(text[:MAX_HEADER])
        return True

    def _is_bridged(self, table: Table) -> bool:
        """Whether the rows after the gap are more of the same table."""
        texts = [text for text in table.gap if _title(text)]
        is_reprinted = any(_title(text) in table.heading for text in texts)
        strange = [text for text in texts if _title(text) not in table.heading]
        if table.has_page_break():
            return is_reprinted or not strange
        if self.which != "first" and is_reprinted:
            return False
        if not (self.after or table.remarked) and (table.layout.first.separator or self.title):
            # What spreadsheets and restarted runs leave in a file that is one table.
            is_comment = "" not in table.gap and all(text.startswith("#") for text in strange)
            if not strange or is_comment:
                return True
        return bool(texts) and all(map(_ASIDE.match, strange))

    def _leave_table(self) -> bool:
        self.table, self.awaits_marker = None, bool(self.after)
        return False

    def _settle_first_row(self, table: Table, is_sure: bool = False) -> None:
        first = table.layout.first
        if table.has_rows:
            return
        if is_sure or self.title or self.which != "first" or first.is_all_numbers():
            self._add(table, first)
        else:
            self.lone = self.lone or table

    def _add(self, table: Table, row: Row) -> None:
        table.has_rows = True
        if (needed := max(table.columns) + 1) > len(row.cells):
            self.series.spoil(f"it needs column {needed}, and {_described(row)}")
        else:
            self.series.add(row.number, row.text, [row.cells[column] for column in table.columns])


def _title(text: str) -> str:
    """The same for a line and for its reprint on the next page."""
    return _NOT_TITLE.sub("", text)


def _described(row: Row) -> str:
    return f"line {row.number} has {len(row.cells)}: {row.text.strip()[:SHOWN]}"
