"""Numbers as simulators print them."""

import math
import re

from ...base import checks

_NUMBER = re.compile(
    r"""(?P<mantissa>[+-]?(?:\d++\.?\d*+|\.\d++))
        (?:[edq](?P<exponent>[+-]?\d+) | (?P<bare>[+-]\d{3}))?  # Fortran drops the E from E-120
        (?P<unit>[^\W\d][^\s\d=+-]*?|[%°][^\s\d]*?)?
        (?:[.,;:)\]]*|[,;][^\W\d].*)""",
    re.IGNORECASE | re.VERBOSE,
)
# 4.7k, 0xff, or a 1.5e that was cut short
_CHANGES_THE_NUMBER = re.compile(r"[fpnuµmkgtedqij]|meg|mil|x.*", re.IGNORECASE)

MAX_WORD = 200  # characters
IMAGINARY = r"[+-] *+(?:(?:[\d.]++(?:e[+-]?\d++)?|nan|inf)[ *]?(?:[ij]|im)\b|[ij][ *]?\d)"
# What carries a number on after a gap, so that `1.5 x 10^3` is refused and not cut short.
SEQUEL = (
    rf"[ \t]+(?:[edq][+-]\d|e [+-]?\d|[x*\u00d7\u00b7][ \t]*10|[*^] *[-\d]|{IMAGINARY}"
    r"|(?<=e[+-]\d\d )\*)"
)


class UnreadableError(Exception):
    """The output lacks a value, or has one that is no number."""


def number(word: str, name: str) -> float:
    match = _NUMBER.fullmatch(word) if len(word) <= MAX_WORD else None
    if (
        match is None
        or _CHANGES_THE_NUMBER.fullmatch(match["unit"] or "")
        or (match["bare"] and "." not in match["mantissa"])
    ):
        raise UnreadableError(f"{name} is {checks.brief(word)}, which is not a plain number")
    value = float(f"{match['mantissa']}e{match['exponent'] or match['bare'] or 0}")
    if not math.isfinite(value):
        raise UnreadableError(f"{name} is {word}, which is too large")
    return value
