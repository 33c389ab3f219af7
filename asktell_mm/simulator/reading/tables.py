"""Values in the rows of tables."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from .gaps import MAX_LINES, Gap
from .headers import UnclearHeaderError, column_of
from .layout import Kind, Layout
from .rows import Row, is_ruled_line, shared_separator, split
from .series import SHOWN, Series
from .streams import MAX_LINE, LineReader

TABLES = ("first", "last", "all")
HEADER_LINES = 6  # a header is at most this far above its rows, not counting empty lines
MAX_HEADER = 100_000  # characters


@dataclass
class Table:
    layout: Layout
    columns: list[int]
    header: str  # the nearest line of text above it
    gap: Gap
    last: Row | None = None  # None while the first row may still turn out to be a title
    footer: Row | None = None


class TableReader(LineReader):
    """Reads runs of rows of one shape; with a header's name, those that have it.

    If a damaged row or a page break ended a table, the rows before it would pass for all of them.
    So the first spoils the value, and the second is passed over.
    """

    def __init__(
        self, columns: Sequence[int | str], series: Series, after: str, which: str
    ) -> None:
        super().__init__(after)
        self.wanted = columns
        self.titles = [title for title in columns if isinstance(title, str)]
        self.columns = [number - 1 for number in columns if isinstance(number, int)]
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
        header = next((line for line in reversed(self.above) if any(map(str.isalpha, line))), "")
        row = split(number, text, shared_separator(text, header))
        is_text = text.startswith("#") or is_ruled_line(text, self.above[-1] if self.above else "")
        columns = (
            [] if is_text or (is_marker and not row.is_all_numbers()) else self._columns_in(row)
        )
        if columns and (self.after or self._start_another(number)):
            self.table = Table(Layout(row), columns, header, Gap(self.above))
        self.above.append(text[:MAX_HEADER])

    def _start_another(self, number: int) -> bool:
        if self.series.count and self.which == "first":
            self.series.note = (
                f'another table, from line {number}, is not read; set "tables" to "last" or "all" '
                'to read it, or else to "first"'
            )
            self.is_done = True
        elif self.which == "last":
            self.series.clear()
        return not self.is_done

    def _columns_in(self, row: Row) -> list[int]:
        """Those to read, if a table can start with this row."""
        shape = row.shape()
        if not self.titles:
            is_csv = row.separator and not any("=" in c or ": " in c for c in row.cells)
            fits = is_csv and all(shape[column : column + 1] == [True] for column in self.columns)
            return self.columns if fits or row.is_mostly_numbers() else []
        for header in reversed(self.above) if any(shape) else ():
            try:
                if columns := self._columns_under(header, row):
                    fits = all(shape[column:][:1] == [True] for column in columns)
                    return columns * (fits or row.is_mostly_numbers())
            except UnclearHeaderError:
                if row.is_mostly_numbers() and not (self.series.count and self.which == "first"):
                    titles = " or ".join(map(repr, self.titles))
                    self.series.spoil(
                        f"which cell of line {row.number} is under {titles} cannot be told; "
                        "give the column's number"
                    )
                break
        return []

    def _columns_under(self, header: str, row: Row) -> list[int]:
        """Empty unless it has a column of its own for each that is wanted."""
        if not all(title.lower() in header.lower() for title in self.titles):
            return []
        found = (column_of(c, header, row) if isinstance(c, str) else c - 1 for c in self.wanted)
        columns = [column for column in found if column is not None]
        return columns * (len(set(columns)) == len(self.wanted))

    def _goes_on(self, table: Table, number: int, text: str) -> bool:
        """Whether the line belongs to the table, or to a gap after which it may go on."""
        kind, row = table.layout.classify(number, text)
        is_doubtful = not (table.last or self._stands_alone(table.layout.first))
        if is_doubtful and row.separator and not (self.after or any(row.cells)):
            return True  # an empty row does not make the first one a title
        if table.gap.lines or kind is Kind.TEXT:
            if kind is not Kind.ROW:
                return self._widen_gap(table, text)
            if not self._is_bridged(table, row):
                return self._leave_table()
            table.gap.lines.clear()
            self.above.clear()
        elif not table.last and table.layout.was_a_title(kind, row, table.header):
            self.table = None
            return False
        self._settle_first_row(table, is_sure=True)
        if kind is Kind.ROW and table.footer:
            self.series.spoil(f"rows follow one that is not like them: {_described(table.footer)}")
        elif kind is Kind.ROW:
            self._add(table, row)
        elif kind is Kind.FOOTER:
            table.footer = table.footer or row
            self.series.note = f"line {table.footer.number} is taken for a footer, and is not read"
        elif not table.footer:
            width = len(table.layout.shape)
            self.series.spoil(f"the table's rows have {width} cells, and {_described(row)}")
        return True

    def _widen_gap(self, table: Table, text: str) -> bool:
        self._settle_first_row(table)
        if not table.last:
            self.table = None
            return False
        gap = table.gap
        gap.add(text[:MAX_HEADER])
        is_marker = self.after and self.marker.search(text)
        if len(gap.lines) > MAX_LINES or (
            is_marker and not (gap.has_page_break() and gap.reprints(text))
        ):
            return self._leave_table()
        if text.strip():
            self.above.append(text[:MAX_HEADER])
        return True

    def _is_bridged(self, table: Table, row: Row) -> bool:
        gap = table.gap
        if table.footer:
            return False
        if gap.has_page_break():
            return gap.turns_the_page()
        if self.which != "first" and gap.ends_in_header():
            return False
        if gap.is_aside() or (self.titles and gap.is_tight() and _counts_on(table.last, row)):
            return True
        is_one_table = bool(row.separator or self.titles)
        return not self.after and (gap.is_comment() or (is_one_table and gap.is_filler()))

    def _leave_table(self) -> bool:
        self.table, self.awaits_marker = None, bool(self.after)
        return False

    def _settle_first_row(self, table: Table, is_sure: bool = False) -> None:
        first = table.layout.first
        if table.last:
            return
        if is_sure or self._stands_alone(first):
            self._add(table, first)
            self.above.clear()  # its header is no other table's
        else:
            self.lone = self.lone or table

    def _stands_alone(self, row: Row) -> bool:
        """Whether it is a table even if no second row follows."""
        return bool(self.titles) or self.which != "first" or row.is_all_numbers()

    def _add(self, table: Table, row: Row) -> None:
        table.last = row
        if (needed := max(table.columns) + 1) > len(row.cells):
            self.series.spoil(f"it needs column {needed}, and {_described(row)}")
        else:
            self.series.add(row.number, row.text, [row.cells[column] for column in table.columns])


def _counts_on(last: Row | None, row: Row) -> bool:
    """Whether the first cell is the next iteration's number."""
    return (
        last is not None
        and last.cells[0].isdecimal()
        and row.cells[0] == str(int(last.cells[0][:18]) + 1)
    )


def _described(row: Row) -> str:
    return f"line {row.number} has {len(row.cells)}: {row.text.strip()[:SHOWN]}"
