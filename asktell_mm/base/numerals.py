"""Numbers as an engineer writes them. reporting/page/numerals.js does the same."""

import math
from collections.abc import Iterable, Sequence

from .arrays import LARGEST

_UNITS = {"T": 1e12, "G": 1e9, "M": 1e6, "k": 1e3}
LARGE, HUGE = 1e4, 1e15


def numeral(value: float, digits: int = 4) -> str:
    """With an exponent only where it is tiny or huge.

    >>> numeral(1_042_321), numeral(0.82134), numeral(4.7e-9)
    ('1,042,000', '0.8213', '4.7e-9')
    """
    rounded = float(f"{value:.{digits}g}") + 0.0
    if abs(rounded) >= HUGE:
        return f"{rounded:.{digits}g}".replace("e+", "e")
    return f"{rounded:{',' * (abs(rounded) >= LARGE)}.15g}".replace("e-0", "e-")


def with_error(value: float, error: float) -> str:
    """With the digits that the error leaves worth reading.

    >>> with_error(12.34567, 0.0234), with_error(0.00123, 0.4)
    ('12.346 ± 0.023', '0 ± 0.4')
    """
    decimals = 1 - math.floor(math.log10(error))
    return f"{numeral(round(value, decimals), 15)} ± {numeral(error, 2)}"


def digits_for(values: Iterable[float], digits: int) -> int:
    """More where the values' range is narrow for their size, so that they do not look alike."""
    known = [value for value in values if abs(value) < LARGEST] or [0]
    low, high = min(known), max(known)
    more = math.log10(max(abs(low), abs(high)) / (high - low)) if low < high else 0
    return min(digits + max(0, int(more)), 15)


def tick_labels(ticks: Sequence[float]) -> list[str]:
    """Large numbers share a unit and their decimals.

    >>> tick_labels([5e5, 1e6, 1.5e6])
    ['0.5M', '1.0M', '1.5M']
    """
    largest = max(map(abs, ticks), default=0)
    if not LARGE <= largest < HUGE:
        return [numeral(tick if abs(tick) > 1e-12 * largest else 0, 13) for tick in ticks]
    suffix, unit = next(item for item in _UNITS.items() if largest >= item[1])
    decimals = max(len(f"{tick / unit:.10f}".rstrip("0").partition(".")[2]) for tick in ticks)
    if decimals > 3:
        return [numeral(tick, 13) for tick in ticks]
    return [f"{tick / unit:.{decimals}f}{suffix}" if tick else "0" for tick in ticks]
