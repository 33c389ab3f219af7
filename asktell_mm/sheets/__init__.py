"""Find the rows of a CSV file, a workbook or JSON by the names of their columns."""

from .names import Names
from .reading import read_sheet, source_name
from .table import Row, Sheet, Wanted

__all__ = ["Names", "Row", "Sheet", "Wanted", "read_sheet", "source_name"]
