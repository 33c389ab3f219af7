"""Turn what callers pass into plain values, or say what is wrong with it."""

import difflib
import math
import reprlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from . import containers
from .arrays import LARGEST, Floats
from .errors import InputError

T = TypeVar("T")

MAX_WHOLE = 2**53  # the last whole number that a float, and so any evaluator, holds exactly
MAX_NAME_LENGTH = 200
MAX_TEXT_LENGTH = 4000

_NO_NUMBER = str, bytes, np.datetime64, np.timedelta64  # though NumPy would convert them
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = 80
brief = _BRIEF.repr


def number(value: object, what: str, low: float = -LARGEST, high: float = LARGEST) -> float:
    plain: Any = containers.plain(value)
    is_number: bool = isinstance(plain, Real) and not isinstance(plain, bool | np.timedelta64)
    if not is_number:
        raise InputError(f"{what} must be a number, got {brief(value)}")
    if not low <= plain <= high:
        raise InputError(f"{what} must be finite, from {low:g} to {high:g}, got {brief(plain)}")
    return float(plain)


def whole(value: object, what: str, low: int = 0, high: int = MAX_WHOLE) -> int:
    plain = containers.plain(value)
    if type(plain) not in (int, float) or not low <= plain <= high or plain % 1:
        span = f"of at least {low:,}" if high == MAX_WHOLE else f"from {low:,} to {high:,}"
        raise InputError(f"{what} must be a whole number {span}, got {brief(plain)}")
    return int(plain)


def as_int(value: object) -> int | None:
    """None unless it is a whole number. A table's row holds those as floats."""
    plain = containers.plain(value)
    if isinstance(plain, float) and plain.is_integer() and abs(plain) <= MAX_WHOLE:
        return int(plain)
    return int(plain) if isinstance(plain, int) and not isinstance(plain, bool) else None


def flag(value: object, what: str) -> bool:
    plain = containers.plain(value)
    if not isinstance(plain, int | float) or plain not in (True, False):
        raise InputError(f"{what} must be true or false, got {brief(value)}")
    return bool(plain)


def numbers(values: Any, what: str, ndim: int = 1) -> Floats:
    """A new float array. A missing value counts as NaN; text and booleans are refused.

    Below `ndim` dimensions, an array of one number is that number.
    """
    cause = ""
    try:
        is_ready = type(values) is np.ndarray and values.ndim <= ndim and values.dtype.kind == "f"
        plain = values if is_ready else containers.nested(values, ndim)
    except (TypeError, ValueError) as error:  # the caller's own conversion
        cause = f" ({text(error)})"
    else:
        try:
            array = np.array(plain)
            if array.dtype.kind in "fiu" or (
                array.dtype.kind == "O" and not any(isinstance(v, _NO_NUMBER) for v in array.flat)
            ):
                return array.astype(np.float64, copy=False)
        except (TypeError, ValueError, OverflowError):
            pass
    raise InputError(
        f"{what} must be real numbers in rows of equal length, got {brief(values)}{cause}"
    )


def number_or_nan(value: Any) -> float:
    """For a value that is only recorded, which must not cost its evaluation."""
    with suppress(Exception):
        if math.isfinite(number := float(np.asarray(containers.plain(value)).item())):
            return number
    return math.nan


def reason(value: object) -> str:
    """Why an evaluation failed."""
    said = "" if containers.is_missing(value) else text(containers.plain(value))
    return said or (type(value).__name__ if isinstance(value, BaseException) else "no reason given")


def text(value: object) -> str:
    """Free text that can be stored and sent: valid UTF-8, and not too long."""
    return str(value)[:MAX_TEXT_LENGTH].encode(errors="replace").decode()


def no_list(given: object) -> str:
    """The end of a message that asks for a list."""
    hint = "; a set has no order, so sort it" * isinstance(given, set | frozenset)
    return f"got {brief(given)}{hint}"


def names(given: Iterable[object], what: str) -> tuple[str, ...]:
    checked: dict[str, None] = {}
    for name in given:
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise InputError(f"{what} names must be printable text, got {brief(name)}")
        if len(name) > MAX_NAME_LENGTH:
            raise InputError(f"{what} name {brief(name)} is over {MAX_NAME_LENGTH} characters")
        if name in checked:
            raise InputError(f"{what} name {name!r} is used twice; give each its own name")
        checked[str(name)] = None
    return tuple(checked)


def unknown(name: object, known: Collection[str], what: str) -> InputError:
    """The error for a misspelt name, with the nearest right one."""
    by_lower = {option.lower(): option for option in known}
    close = difflib.get_close_matches(str(name).lower()[:MAX_NAME_LENGTH], by_lower, n=1)
    hint = f"did you mean {by_lower[close[0]]!r}?" if close else f"expected {listing(known)}"
    return InputError(f"unknown {what} {brief(name)}; {hint}")


def listing(items: Collection[str], most: int = 12) -> str:
    shown = ", ".join(map(brief, list(items)[:most])) or "none"
    return shown if len(items) <= most else f"{shown}, ..."


def one_of(name: object, options: Mapping[str, T], what: str) -> T:
    if not isinstance(name, str) or name not in options:
        raise unknown(name, options, what)
    return options[name]


def in_order(by_name: Mapping[Any, T], order: Sequence[str], what: str) -> list[T]:
    """The values of a mapping that has exactly these names."""
    expected = dict.fromkeys(order)
    for name in by_name:
        if name not in expected:
            raise unknown(name, expected, what)
    if missing := [name for name in expected if name not in by_name]:
        raise InputError(f"no value for {what} {listing(missing)}")
    return [by_name[name] for name in order]


def table(given: object, keys: Collection[str], required: Collection[str] = ()) -> dict[str, Any]:
    """A table with only these keys, in any letter case."""
    if not isinstance(given, Mapping):
        raise InputError(f"expected a table of {listing(keys)}, got {brief(given)}")
    checked = {}
    for key, value in given.items():
        if (lowered := str(key).lower()) in checked:
            raise InputError(f"{key!r} is given twice; remove one")
        if lowered not in keys:
            raise unknown(key, keys, "key")
        checked[lowered] = value
    if missing := [key for key in required if key not in checked]:
        raise InputError(f"{listing(missing)} is missing")
    return checked
