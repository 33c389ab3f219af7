"""Values in the rows of tables."""

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from ...base import checks
from . import prose
from .gaps import Gap, step
from .headers import Header
from .outline import Outline, crossing
from .row_shape import Kind, RowShape
from .rows import (
    WIDEST_FIELD,
    PrintedRow,
    is_ruled_line,
    is_statement,
    shared_separator,
    split,
    starts_with,
)
from .series import SHOWN, Series
from .sources import Source
from .streams import MAX_LINE, Line, LineReader

HEADER_LINES = 12  # a header is at most this far above its rows
MAX_HEADER = 100_000  # characters

_LEADER = re.compile(r"(?<=[^\s.]) ?\.{4,}| \.+(?=  )")


@dataclass
class Table:
    row_shape: RowShape
    columns: list[int]
    header: Header
    gap: Gap
    crossed: Line | None  # a line before it that may end the section
    last: PrintedRow | None = None  # None while the first row may still turn out to be a title
    before_last: PrintedRow | None = None
    footer: PrintedRow | None = None
    doubt: str = ""  # why its further rows may be another table's


class TableReader(LineReader):
    """Reads runs of rows of one shape; with a header's name or a row's label, those with it."""

    def __init__(self, source: Source, columns: Sequence[int | str], series: Series) -> None:
        super().__init__(source.after, source.until)
        self.source, self.wanted, self.series, self.which = source, columns, series, source.tables
        self.titles = [title for title in columns if isinstance(title, str)]
        self.needs_all = not source.row and (series.take != "last" or bool(source.measured))
        self.above: deque[str] = deque(maxlen=HEADER_LINES)
        self.table: Table | None = None
        self.lone: Table | None = None  # one row with text in it; read if there is nothing else
        self.awaits_marker = bool(self.after)
        self.lead = Outline(0, 0)  # since the last line that holds `after`
        self.crossed: Line | None = None  # of a table that was read
        self.has_rows = False  # whether the section has numbers, but not in the wanted columns
        self.has_table = self.has_label = False  # with the wanted columns; a row with `row`
        self._stars: Line | None = None

    def read(self, first_number: int, lines: Sequence[str]) -> None:
        for number, text in enumerate(lines, first_number):
            if self._stars:  # only the next line tells a heading's frame from an overflow
                spare = len(self._stars.text.strip()) - len(text.strip())
                self._take(*self._stars, is_frame=0 <= spare <= 3 and any(map(str.isalpha, text)))
            if text.strip() and not text.strip("* "):
                self._stars = Line(number, text)
            else:
                self._take(number, text)

    def _take(self, number: int, text: str, is_frame: bool = False) -> None:
        self._stars = None
        self.is_done |= self.series.is_spoilt and self.which != "last"
        if self.is_done:
            return
        if self.source.row and len(text) <= MAX_HEADER:
            text = _LEADER.sub(lambda dots: " " * len(dots[0]), text)
        text = "*" * WIDEST_FIELD if is_frame else text
        if len(text) > MAX_LINE and not self.awaits_marker:
            self.series.spoil(f"line {number} is over the limit of {MAX_LINE:,} characters")
        elif self.table is None or not self._goes_on(self.table, number, text):
            self._look_for_table(number, text)

    def close(self) -> None:
        super().close()
        if self._stars:
            is_in_table = self.table and not self.table.gap.lines
            self._take(*self._stars, is_frame=self.has_ended and not is_in_table)
        if self.table:
            self._settle_first_row(self.table)
        if self.lone and not self.series.count:
            self._add(self.lone, self.lone.row_shape.first)
        self.has_rows &= self.has_label or not self.has_table
        if self.crossed and not self.has_ended:
            self.series.refuse(crossing(self.after, self.crossed))

    def why_missing(self) -> tuple[str, str]:
        """What to look for in the text, and what to say."""
        if self.source.row and not self.has_label and (self.has_table or not self.titles):
            return self.source.row, f": no table has the row {checks.brief(self.source.row)}"
        if self.titles:
            columns = " beside ".join(map(checks.brief, self.wanted))
            where = f"row {checks.brief(self.source.row)}" if self.has_label else "table"
            return " ".join(self.titles), f": no {where} has the column {columns}"
        return self.after, ": there is no table"

    def _look_for_table(self, number: int, text: str) -> None:
        previous = self.above[-1] if self.above else ""
        if is_marker := bool(self.after and self.marker.search(text)):
            self.table, self.awaits_marker = None, False
            self.above.clear()
            if not self._start_another(number):
                return
            empties = self.lead.signs_of_emptiness(text)
            self.lead = Outline(number, 0)
            self.lead.ends += empties * (self.which == "first")
            self.lead.add(number - 1, previous)
        if self.after and not self.awaits_marker:
            self.lead.add(number, text)
        if text.strip() and not self.awaits_marker:
            nearest = next((t for t in reversed(self.above) if any(map(str.isalpha, t))), "")
            row = split(number, text, shared_separator(text, nearest))
            is_text = text.startswith("#") or is_ruled_line(text, previous)
            is_remark = (is_marker and not row.is_all_numbers()) or (
                self.table and is_statement(row)
            )
            if any(row.shape()) and not (is_text or is_remark):
                self._start_table(row)
        if text.strip() or (self.above and self.above[-1].strip()):
            self.above.append(text[:MAX_HEADER])

    def _start_table(self, row: PrintedRow) -> None:
        above, shape, is_numbers = list(self.above), row.shape(), row.is_mostly_numbers()
        is_remark = is_statement(row) or row.text.rstrip().endswith(".")
        self.has_rows |= not (is_remark or self.lead.peer or prose.NOTHING.match(row.text))
        wrap = prose.WRAPPED.match(next(filter(str.strip, reversed(above)), ""))
        said, words = "".join(above).lower(), re.findall(r"\w+", " ".join(self.titles).lower())
        if (wrap and wrap[1] != "1") or not all(word in said for word in words):
            return
        is_named = bool(self.source.row) and self._is_wanted(row)
        self.has_label |= is_named
        is_csv = row.separator and not any("=" in c or ": " in c for c in row.cells)
        if not (is_numbers or is_named or is_csv or self.titles or (self.after and not is_remark)):
            return
        header = Header(above, row)
        found = self._places(header)
        columns = [places[0] for places in found if len(places) == 1]
        is_wanted = is_named if self.source.row else is_numbers
        if is_wanted and not (self.series.count and self.which == "first"):
            self._check_titles(header, found)
        fits = all(shape[column:][:1] == [True] for column in columns)
        is_hinted = self.titles or is_csv or is_named or header.is_complete()
        if len({*columns}) < len(found) or not (is_numbers or (fits and is_hinted)):
            return
        if self.after or self._start_another(row.number):
            own = header.own_lines(self.titles)
            crossed = next((end for end in self.lead.ends if end.text not in own), None)
            self.table = Table(RowShape(row), columns, header, Gap(above), crossed)
            self.has_table = True

    def _places(self, header: Header) -> list[list[int]]:
        return [header.columns(c) if isinstance(c, str) else [c - 1] for c in self.wanted]

    def _check_titles(self, header: Header, found: list[list[int]]) -> None:
        for name, places in zip(self.wanted, found, strict=True):
            if isinstance(name, str) and (places[1:] or (not places and header.mentions(name))):
                titles = " or ".join(dict.fromkeys(repr(header.title(c)) for c in places))
                self.series.spoil(
                    f"which cell of line {header.row.number} is under {name!r} cannot be told; "
                    f"give `column` as a number{f', or in full: {titles}' * (' or ' in titles)}"
                )

    def _start_another(self, number: int) -> bool:
        if self.series.count and self.which == "first":
            if "tables" not in self.source.settings:
                self.series.note = (
                    f'another table, from line {number}, is not read; set "tables" to "last" or '
                    '"all" to read it, or else to "first"'
                )
            self.is_done = True
        elif self.which == "last" and (self.after or not self.source.row):
            self.series.clear()
            self.crossed = self.lone = None
            self.has_rows = self.has_table = self.has_label = False
        return not self.is_done

    def _goes_on(self, table: Table, number: int, text: str) -> bool:
        """Whether the line is one of the table's. After text, the table may still go on."""
        kind, row = table.row_shape.classify(number, text)
        is_doubtful = not (table.last or self._stands_alone(table))
        if is_doubtful and row.separator and not (self.after or any(row.cells)):
            return True  # an empty row does not make the first one a title
        if kind is Kind.TEXT or (table.gap.lines and kind is not Kind.ROW):
            self._settle_first_row(table)
            if not table.last:
                self.table = None
                return False
            is_end_cut = "omitted" in text and not self.source.row  # as R does; pandas keeps it
            if prose.OMITTED.match(text) and (self.needs_all or is_end_cut):
                self.series.spoil(f"line {number} stands for rows left out; print them all")
            table.gap.lines.append(text[:MAX_HEADER])
            if table.gap.has("\f") and table.gap.reprints(text):  # though it may hold `after`
                self.above.append(text[:MAX_HEADER])
                return True
            self.awaits_marker = bool(self.after) and self._is_served()
            return False
        if table.gap.lines:
            if not self._is_bridged(table, row):
                self.table = None
                return False
            table.gap.lines.clear()
            self.above.clear()
        elif not table.last and table.row_shape.was_a_title(kind, row, table.header.is_complete()):
            self.table = None
            return False
        self._settle_first_row(table, is_sure=True)
        if self.source.row and kind is not Kind.ROW:
            if self._is_wanted(row):  # it is laid out in a way of its own
                self._add_odd(table, row)
        elif kind is Kind.ROW and table.footer:
            self.series.spoil(f"rows follow one that is not like them: {_described(table.footer)}")
        elif kind is Kind.ROW:
            self._add(table, row)
        elif kind is Kind.FOOTER:
            table.footer = table.footer or row
            self.series.note = f"line {table.footer.number} is taken for a footer, and is not read"
        elif not table.footer:
            width = len(table.row_shape.shape)
            self.series.spoil(f"the table's rows have {width} cells, and {_described(row)}")
        return True

    def _is_served(self) -> bool:
        """Whether the search since the last `after` is over."""
        return not self.source.row or self.series.span[1] >= self.lead.start

    def _is_bridged(self, table: Table, row: PrintedRow) -> bool:
        """Whether these rows may be the table's. If they also may not, it has a doubt."""
        gap, last, is_chosen = table.gap, table.last, "tables" in self.source.settings
        assert last
        news, is_tight, is_ruled = gap.news(), not gap.has(r"^\s*$"), gap.has(r"---|===")
        if table.footer or gap.has(r"\w =\s*$|" + f"^{prose.WRAPPED.pattern}"):  # another matrix
            return False
        is_commented = not self.after and all(text.startswith("#") for text in news)
        if gap.ends_in_header():  # printed again
            return (self.which == "first" or gap.has("\f")) and (is_commented or not news)
        if not news and (gap.texts() or gap.has(r"\f|^\s*\+[-=]|^[\s\[]*\.\.")):
            return True  # a warning, a page break, the lines of a grid
        is_plain_file = not self.after and (row.separator or self.titles)
        if (is_tight and is_commented) if news else (is_plain_file and not is_ruled):
            return True
        rise, is_headed = step(last, row), bool(self.titles) or table.header.is_complete()
        has_header = bool(news) and Header(list(gap.lines), row).is_complete()
        is_even = rise > 0 and rise == (step(table.before_last, last) if table.before_last else 1)
        if self.titles and is_tight and is_even:  # a solver's remarks between two of its steps
            return True
        is_apart = has_header or bool(news and not is_tight)
        is_sequel = rise > 0 or not (has_header or table.row_shape.shape[0])
        is_remark = is_tight and len(news) == 1  # though it has a word for each cell
        if is_apart and not (
            is_sequel and (is_remark or (is_headed and (is_even or not has_header)))
        ):
            return False
        if not (self.titles or self.after) and (is_chosen or not is_headed):
            return False  # blocks of bare numbers are tables
        if is_chosen and self.which == "first" and not (is_tight and news):
            return False
        is_bounded = self.until and not (is_apart or is_ruled)
        if (is_apart and is_tight) or not (self.which == "all" or is_bounded or self.source.row):
            table.doubt = table.doubt or (
                f"the rows from line {row.number} may be more of the table above; set `tables` to "
                '"all" or "first", end the table with `until`, or choose a `row`'
            )
        return True

    def _settle_first_row(self, table: Table, is_sure: bool = False) -> None:
        if table.last:
            return
        if is_sure or self._stands_alone(table):
            self._add(table, table.row_shape.first)
            self.above.clear()  # its header is no other table's
        else:
            self.lone = self.lone or table

    def _stands_alone(self, table: Table) -> bool:
        """Whether it is a table even if no second row follows."""
        is_asked_for = self.titles or self.source.row or self.which != "first"
        return bool(
            is_asked_for or table.header.is_complete() or table.row_shape.first.is_all_numbers()
        )

    def _is_wanted(self, row: PrintedRow) -> bool:
        label = self.source.row
        return label in ("", row.cells[0], row.label()) or starts_with(row.text, label)

    def _add_odd(self, table: Table, row: PrintedRow) -> None:
        found = self._places(header := Header(table.header.above, row))
        if all(len(places) == 1 for places in found):
            columns = [column for [column] in found]
            self._add(Table(RowShape(row), columns, header, table.gap, table.crossed), row)
        else:
            self.series.spoil(f"its `column` cannot be found, since {_described(row)}")

    def _add(self, table: Table, row: PrintedRow) -> None:
        is_first, table.before_last, table.last = not table.last, table.last, row
        if not self._is_wanted(row):
            return
        is_another = self.series.span[1] < table.row_shape.first.number
        if self.source.row and self.which == "last" and is_another:
            self.series.clear()
        self.crossed = self.crossed or table.crossed
        needed = max(table.columns) + 1
        if is_first or self.source.row:
            self._check_above(table.header, row, needed)
        if needed > len(row.cells):
            self.series.spoil(f"it needs column {needed}, and {_described(row)}")
            return
        if not (table.doubt or self.series.is_settled):
            is_headed = not self.titles and table.header.is_complete()
            title = table.header.title(needed - 1) * is_headed
            self.series.label = (
                f"{row.label() * (not self.source.settings.keys() & {'take', 'by'})} {title}"
            )
        self.series.add(row.number, row.text, [row.cells[c] for c in table.columns], table.doubt)

    def _check_above(self, header: Header, row: PrintedRow, needed: int) -> None:
        for height, text in [(0, row.text), *enumerate(reversed(self.above))]:
            if prose.SCALE.match(text):
                self.series.spoil(f"it {prose.SCALED.format(row.number - height)}")
        if self.titles and header.has_lost_rows and self.needs_all:
            self.series.spoil(f"rows above line {row.number} are laid out otherwise; give a `row`")
        is_cut = "..." in row.cells[:needed] or header.slips_before(needed - 1)
        if is_cut and len(self.titles) < len(self.wanted):
            self.series.spoil(f"line {row.number} lacks or joins fields; give `column` as a title")


def _described(row: PrintedRow) -> str:
    return f"line {row.number} has {len(row.cells)}: {row.text.strip()[:SHOWN]}"
