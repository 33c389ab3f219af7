"""Tell a table's rows from the lines around them."""

import re
from enum import Enum, auto

from .rows import PrintedRow, is_ruled_line, is_statement, split

_SUMMARY = re.compile(
    r"(?:grand |sub)?totals?\b|(?:sum|mean|average|avg|m(?:in|ax)(?:imum)?)\W*$", re.IGNORECASE
)
_UNITS = re.compile(r"(?:[\s,;]*+[(\[][^()\[\]]*+[)\]])++\s*")


class Kind(Enum):
    ROW = auto()
    FOOTER = auto()  # like a row, and none if it comes last: a total, or one with a remark
    RAGGED = auto()  # meant as a row, with other cells than the first
    TEXT = auto()


class RowShape:
    """What the rows of a table look like, as its first one shows."""

    def __init__(self, first: PrintedRow) -> None:
        self.first, self.shape = first, first.shape()

    def classify(self, number: int, text: str) -> tuple[Kind, PrintedRow]:
        row = split(number, text, self.first.separator)
        if not any(row.cells) or is_ruled_line(text, "") or text.startswith("#"):
            return Kind.TEXT, row
        if len(row.cells) != len(self.shape) and not row.separator:
            row = self._in_fields(row)
        shape = row.shape()
        if shape == self.shape and shape[0]:
            return Kind.ROW, row
        if not any(shape) or (is_statement(row) and not is_statement(self.first)):
            return Kind.TEXT, row
        if _SUMMARY.match(row.cells[0]) and not _SUMMARY.match(self.first.cells[0]):
            return Kind.FOOTER, row
        is_as_wide = len(shape) == len(self.shape)
        return self._as_wide(row, shape) if is_as_wide else self._of_other_width(row, shape), row

    def was_a_title(self, kind: Kind, second: PrintedRow, has_header: bool) -> bool:
        """Whether the first row was a count of rows, a row of units, or a header with numbers."""
        if kind is Kind.TEXT or not second.is_all_numbers():
            return False
        if len(self.shape) == 1 and kind is Kind.RAGGED:
            return True
        is_label = _is_id(self.first.cells[0]) or (has_header and kind is Kind.ROW)
        return not self.shape[0] and (not is_label or bool(_UNITS.fullmatch(self.first.text)))

    def _as_wide(self, row: PrintedRow, shape: list[bool]) -> Kind:
        if row.separator or not self.shape[0]:
            return Kind.ROW
        if not shape[0]:  # unlike `step 2`, a label before several numbers is a row's
            is_alike = all(shape[i] == self.shape[i] for i, c in enumerate(row.cells) if i and c)
            is_label = _is_id(row.cells[0]) or (len(shape) > 2 and is_alike)
            return Kind.ROW if is_label else Kind.TEXT
        return Kind.ROW if any(shape[1:]) else Kind.FOOTER if len(shape) > 2 else Kind.RAGGED

    def _of_other_width(self, row: PrintedRow, shape: list[bool]) -> Kind:
        if not any(map(str.isdigit, row.text)) or (self.shape[0] and not shape[0]):
            return Kind.TEXT
        starts_alike = len(shape) > 1 and shape[: len(self.shape)] == self.shape[: len(shape)]
        if len(shape) > len(self.shape):
            has_longer_label = not self.shape[0] and shape[-len(self.shape) :] == self.shape
            if (starts_alike and not shape[-1]) or has_longer_label:
                return Kind.FOOTER
        return Kind.RAGGED if starts_alike or row.is_mostly_numbers() else Kind.TEXT

    def _in_fields(self, row: PrintedRow) -> PrintedRow:
        """With fixed widths, a blank field is a cell too. Labels keep left, numbers right."""
        fields, spans = self.first.spans(), row.spans()
        lefts = {left: i for i, (left, _) in enumerate(fields) if not (i and self.shape[i])}
        rights = {right: i for i, (_, right) in enumerate(fields)}
        places = [rights.get(right, lefts.get(left)) for left, right in spans]
        own = dict(zip(places, row.cells, strict=False))
        is_nested = len(own.keys() - {None}) == min(len(fields), len(spans))
        is_whole = places[-1:] == [len(fields) - 1] or not (self.shape[0] or None in own)
        if is_nested and is_whole and (places[0] == 0 or not self.shape[0]) and len(spans) > 1:
            return row._replace(cells=[own.get(i, "") for i in range(len(fields))])
        return row


def _is_id(cell: str) -> bool:
    """Such as J3, among the ids 1, 2 and 4."""
    return not cell or cell[-1].isdigit()
