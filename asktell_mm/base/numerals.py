"""Numbers as an engineer writes them. reporting/page/numerals.js does the same."""

import math
from collections.abc import Sequence

_UNITS = {"T": 1e12, "G": 1e9, "M": 1e6, "k": 1e3}
TINY, LARGE, HUGE = 1e-4, 1e4, 1e15


def plain(value: float, digits: int = 4) -> str:
    """With an exponent only where it is tiny or huge.

    >>> plain(1_042_321), plain(0.82134), plain(4.7e-9)
    ('1,042,000', '0.8213', '4.7e-9')
    """
    rounded = float(f"{value:.{digits}g}") + 0.0
    if abs(rounded) >= HUGE:
        return f"{rounded:.{digits}g}".replace("e+", "e")
    return f"{rounded:{',' * (abs(rounded) >= LARGE)}.15g}".replace("e-0", "e-")


def more_digits(low: float, high: float) -> int:
    """That a number needs where its range is narrow for its size."""
    return max(0, int(math.log10(max(abs(low), abs(high)) / (high - low)))) if low < high else 0


def tick_labels(ticks: Sequence[float]) -> list[str]:
    """Large numbers share a unit and their decimals.

    >>> tick_labels([5e5, 1e6, 1.5e6])
    ['0.5M', '1.0M', '1.5M']
    """
    largest = max(map(abs, ticks), default=0)
    if not LARGE <= largest < HUGE:
        return [plain(tick if abs(tick) > 1e-12 * largest else 0, 13) for tick in ticks]
    suffix, unit = next(item for item in _UNITS.items() if largest >= item[1])
    decimals = max(len(f"{tick / unit:.10f}".rstrip("0").partition(".")[2]) for tick in ticks)
    return [f"{tick / unit:.{decimals}f}{suffix}" if tick else "0" for tick in ticks]
