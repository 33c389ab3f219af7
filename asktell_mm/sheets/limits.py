"""How large a sheet may be, so that reading and storing it fit in 2 GB of memory."""

from ..base.errors import InputError

MAX_BYTES = 100_000_000
MAX_ROWS = 200_000
MAX_VALUES = 4_000_000  # cells in our columns
MAX_COLUMNS = 20_000
MAX_ROW_LENGTH = 4_000_000  # characters
MAX_LINES = 2_500_000  # with the empty ones, of which a spreadsheet can save a million
MAX_TITLE_ROWS = 100

MAX_UNPACKED = 1_000_000_000  # bytes of a workbook, with its empty cells
MAX_TAGS = 5_000_000  # in its sheets and their texts; a cell counts as about three
MAX_OTHER_TAGS = 400_000  # in its styles and lists, where each takes more memory


def check(n: int, most: int, what: str, fix: str = "split it into several files") -> None:
    if n > most:
        raise InputError(f"it is over the limit of {most:,} {what}; {fix}")
