"""Values in the rows of a table."""

from collections import deque
from collections.abc import Sequence

from .rows import Row, column_of, in_the_fields_of, is_numeric, is_ruled_line, split
from .series import SHOWN, Series
from .streams import MAX_LINE, LineReader

HEADER_LINES = 6  # a header is at most this far above its rows, not counting empty lines
MAX_HEADER = 100_000  # characters


class TableReader(LineReader):
    """Reads the first run of rows of one shape; with a header's name, the first that has it.

    A line that looks like a damaged row spoils the value. If it ended the table, the rows before it
    would pass for all of them.
    """

    def __init__(self, columns: Sequence[int] | str, series: Series, after: str) -> None:
        super().__init__(after)
        self.title = columns if isinstance(columns, str) else None
        self.columns = [] if isinstance(columns, str) else [number - 1 for number in columns]
        self.series = series
        self.above: deque[str] = deque(maxlen=HEADER_LINES)
        self.first: Row | None = None  # until a second row shows that it is no title
        self.shape: list[bool] = []
        self.has_rows = False
        self.lone: tuple[Row, list[int]] | None = None  # with text; used if there is nothing else
        self.intruder: Row | None = None  # a row with a remark, which may just end the table

    def read(self, first_number: int, lines: Sequence[str]) -> None:
        for number, text in enumerate(lines, first_number):
            if len(text) > MAX_LINE:
                self.series.spoil(f"line {number} is over the limit of {MAX_LINE:,} characters")
            elif self.first is None or not self._carry_on(self.first, number, text):
                self._look_for_start(number, text)
            if self.is_done or self.series.is_settled:
                self.is_done = True
                return

    def close(self) -> None:
        super().close()
        if self.first and not self.has_rows:
            self._end_after_one(self.first)
        if self.lone and not self.has_rows:
            row, self.columns = self.lone
            self._add(row)

    def _look_for_start(self, number: int, text: str) -> None:
        if not text.strip():
            return
        row = split(number, text)
        shape, previous = row.shape(), self.above[-1] if self.above else ""
        is_marker = bool(self.after) and not self.above and not all(shape)
        if not (is_marker or is_ruled_line(text, previous)) and self._starts(row, shape):
            self.first, self.shape = row, shape
        self.above.append(text[:MAX_HEADER])

    def _starts(self, row: Row, shape: list[bool]) -> bool:
        mostly_numbers = 2 * sum(shape) > len(list(filter(None, row.cells)))
        if self.title is None:
            fits = row.separator and all(shape[c : c + 1] == [True] for c in self.columns)
            return mostly_numbers or bool(
                fits and not any("=" in c or ": " in c for c in row.cells)
            )
        for header in reversed(self.above) if any(shape) else ():
            if self.title.lower() not in header.lower():
                continue
            try:
                column = column_of(self.title, header, row)
            except LookupError:
                if mostly_numbers:
                    self.series.spoil(
                        f"which cell of line {row.number} is under {self.title!r} cannot be told; "
                        "give the column's number"
                    )
                return False
            if column is not None:
                self.columns = [column]
                return mostly_numbers or shape[column : column + 1] == [True]
        return False

    def _carry_on(self, first: Row, number: int, text: str) -> bool:
        """Whether the line is dealt with. If not, there is no table yet."""
        if first.separator and not self.after and self._is_filler(text, first.separator):
            return True
        row = in_the_fields_of(first, split(number, text, first.separator))
        if self._is_row(row):
            if self.intruder:
                self._spoil_by(self.intruder, first)
            if not self.has_rows:
                self._add(first)
            self._add(row)
            return True
        is_ragged = self._is_ragged_row(row)
        if not self.has_rows and is_ragged and (len(first.cells) == 1 or not all(self.shape)):
            self.first = None  # it was a count of rows, or a header with numbers in it
        elif self.intruder:
            self.is_done = True
        elif is_ragged and len(row.cells) > len(self.shape) and not is_numeric(row.cells[-1]):
            self.intruder = row
        elif is_ragged:
            self._spoil_by(row, first)
        elif self.has_rows:
            self.is_done = True
        else:
            self._end_after_one(first)
        return self.first is not None

    def _is_filler(self, text: str, separator: str) -> bool:
        """What spreadsheets and restarted runs leave between the rows of a CSV file."""
        repeats_header = text in self.above and text != self.above[-1]
        return repeats_header or text.startswith("#") or not text.strip(f"{separator} \t")

    def _is_row(self, row: Row) -> bool:
        if len(row.cells) != len(self.shape) or is_ruled_line(row.text, ""):
            return False
        return is_numeric(row.cells[0]) if self.shape[0] else any(row.shape())  # so not TOTAL

    def _is_ragged_row(self, row: Row) -> bool:
        shape = row.shape()
        if not any(map(str.isdigit, row.text)) or (self.shape[0] and not shape[0]):
            return False
        starts_alike = len(shape) > 1 and shape[: len(self.shape)] == self.shape[: len(shape)]
        return starts_alike or 2 * sum(shape) > len(shape)

    def _end_after_one(self, row: Row) -> None:
        if self.title is not None or all(map(is_numeric, filter(None, row.cells))):
            self._add(row)
            self.is_done = True
        else:
            self.lone, self.first = self.lone or (row, self.columns), None

    def _add(self, row: Row) -> None:
        self.has_rows = True
        if (needed := max(self.columns) + 1) > len(row.cells):
            self.series.spoil(f"it needs column {needed}, and {_described(row)}")
        else:
            self.series.add(row.number, row.text, [row.cells[column] for column in self.columns])

    def _spoil_by(self, row: Row, first: Row) -> None:
        if not self.has_rows:
            self._add(first)
        self.series.spoil(f"the table's rows have {len(first.cells)} cells, and {_described(row)}")


def _described(row: Row) -> str:
    return f"line {row.number} has {len(row.cells)}: {row.text.strip()[:SHOWN]}"
