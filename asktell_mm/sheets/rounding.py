"""Whether numbers are others with digits dropped, as when a spreadsheet saves them."""

import math
from collections.abc import Sequence
from functools import lru_cache

SAME = 1e-6  # relative
SHOWN = 9  # digits, or decimals, that a spreadsheet keeps of a number without an exponent
SHOWN_WITH_EXPONENT = 3  # 1.23E-05


class Precision:
    """How finely a row was written, judged by its longest numbers.

    Short numbers such as 100 and 1.5 were typed, not rounded, so they stand for little else. With
    other evidence, such as an id, fewer digits can be taken for a rounding.
    """

    def __init__(self, row: Sequence[float], fewest: int = 5) -> None:
        forms = [_form(number) for number in row]
        digits = max((n for n, _ in forms), default=0)
        pairs = zip(row, forms, strict=True)
        decimals = max((n for x, (_, n) in pairs if not _has_exponent(x)), default=0)
        self.is_long = digits >= fewest
        self.digits = min(digits, SHOWN) if self.is_long else SHOWN
        self.decimals = min(decimals, SHOWN) if decimals >= fewest - 1 else SHOWN

    def rounds(self, number: float, exact: float) -> bool:
        """Whether this number of the row is `exact`, rounded."""
        if math.isclose(number, exact, rel_tol=2e-14):  # Excel cuts off after 15 digits
            return True
        digits, decimals = _form(number)
        is_tiny = 0 < abs(number) < 1e-4
        kept = self.digits
        if _has_exponent(number) and (self.is_long or digits >= SHOWN_WITH_EXPONENT):
            kept = SHOWN_WITH_EXPONENT
        places = kept - 1 - math.floor(math.log10(abs(number or exact)))
        if number and not is_tiny:
            places = min(places, self.decimals)
        return abs(number - exact) <= 0.5001 * 10.0 ** -max(places, decimals)


def same(number: float, exact: float) -> bool:
    """Whether one number says no more than that six digits of the other were kept."""
    return math.isclose(number, exact, rel_tol=SAME) or (
        math.isclose(number, exact, rel_tol=5 * SAME)
        and math.isfinite(number)
        and abs(number - exact) <= 0.5001 * 10.0 ** -_form(number)[1]
    )


@lru_cache(maxsize=2**15)  # a row's numbers are looked at several times
def _form(number: float) -> tuple[int, int]:
    """Its significant digits and its decimals, which are negative for 1200."""
    mantissa, _, exponent = repr(abs(float(number))).partition("e")
    whole, _, fraction = mantissa.partition(".")
    digits = (whole + fraction).rstrip("0") or "0"
    return len(digits.lstrip("0")), len(digits) - len(whole) - int(exponent or 0)


def _has_exponent(number: float) -> bool:
    return 0 < abs(number) < 1e-4 or abs(number) >= 1e11
