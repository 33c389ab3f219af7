"""Numbers that a spreadsheet shows, and saves as text, as a hundred times as much."""

from decimal import Decimal

_SIGNS = "%\uff05\u066a"


class Percent(float):
    """A workbook's cell that is shown in percent."""


def without_sign(cell: str) -> str:
    """Turkish has the sign in front."""
    if cell.endswith((*_SIGNS,)):
        return cell[:-1].rstrip()
    return cell.replace("%", "", 1) if cell.startswith(("%", "-%")) else cell


def share(percent: float) -> float:
    """As if it had been typed: 1.1 / 100 is not 0.011."""
    return float(Decimal(repr(percent)).scaleb(-2))
