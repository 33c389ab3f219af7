"""The kinds of design variable."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base import checks
from ..base.arrays import Floats
from ..base.errors import InputError

Value = float | int | str | bool | None
Params = dict[str, Value]

MAX_CHOICES = 10_000
MAX_INTEGER = 10**15  # x + 0.5 is still exact


@dataclass(frozen=True)
class Real:
    """Any number from `low` to `high`. With `log`, each decade gets equal attention."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        _settle_range(self, checks.number)

    def value(self, x: float) -> Value:
        return x

    def position(self, value: object, what: str) -> float:
        return checks.number(value, what, self.low, self.high)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int
    log: bool = False

    def __post_init__(self) -> None:
        _settle_range(self, lambda v, what: checks.whole(v, what, -MAX_INTEGER, MAX_INTEGER))

    def value(self, x: float) -> Value:
        return int(x)

    def position(self, value: object, what: str) -> float:
        return checks.whole(value, what, self.low, self.high)


@dataclass(frozen=True)
class Choice:
    """One of a list of texts, numbers, booleans or None, in no particular order."""

    choices: Sequence[Value]

    low = 0
    log = False

    def __post_init__(self) -> None:
        if not checks.is_sequence(self.choices) or not 1 <= len(self.choices) <= MAX_CHOICES:
            raise InputError(
                f"choices must be a list of 1 to {MAX_CHOICES:,} values, "
                f"got {checks.brief(self.choices)}"
            )
        choices = tuple(map(_storable, self.choices))
        if len(set(choices)) < len(choices):
            raise InputError(f"choices {checks.brief(choices)} repeat a value; list each once")
        object.__setattr__(self, "choices", choices)

    @property
    def high(self) -> int:
        return len(self.choices) - 1

    def value(self, x: float) -> Value:
        return self.choices[int(x)]

    def position(self, value: object, what: str) -> float:
        try:
            return self.choices.index(value)
        except ValueError:
            raise InputError(
                f"{what} must be one of {checks.brief(self.choices)}, got {checks.brief(value)}"
            ) from None


Variable = Real | Integer | Choice


def design_key(params: Params) -> Hashable:
    return frozenset(params.items())


def as_variable(given: Any, name: str) -> Variable:
    if isinstance(given, Variable):
        return given
    if not checks.is_sequence(given) or len(given) != 2:
        raise InputError(
            f"variable {name!r} must be (low, high), Real, Integer or Choice, "
            f"got {checks.brief(given)}"
        )
    try:
        return Real(*given)
    except InputError as error:
        hint = "; for a list of options use Choice" if isinstance(given[0], str) else ""
        raise InputError(f"variable {name!r}: {error}{hint}") from None


def describe(variable: Variable) -> dict[str, Any]:
    if isinstance(variable, Choice):
        return {"choices": list(variable.choices)}
    integer = isinstance(variable, Integer)
    return {"low": variable.low, "high": variable.high, "log": variable.log, "integer": integer}


def in_words(variable: Variable) -> str:
    if isinstance(variable, Choice):
        shown = ", ".join(map(checks.brief, variable.choices[:20]))
        return f"one of {shown}" + f" and {len(variable.choices) - 20:,} more" * (
            variable.high >= 20
        )
    whole = "whole numbers " * isinstance(variable, Integer)
    return f"{whole}{variable.low} to {variable.high}" + " on a log scale" * variable.log


def positions(variable: Variable, values: Sequence[Value]) -> Floats:
    """The position of each value, or NaN where the variable cannot take it."""
    if isinstance(variable, Choice):
        indices = {choice: index for index, choice in enumerate(variable.choices)}
        return np.array([indices.get(value, np.nan) for value in values], dtype=np.float64)
    x = np.array([v if type(v) in (int, float) else np.nan for v in values], dtype=np.float64)
    valid = (variable.low <= x) & (x <= variable.high)
    if isinstance(variable, Integer):
        valid &= x == np.rint(x)
    return np.where(valid, x, np.nan)


def from_description(description: dict[str, Any]) -> Variable:
    if "choices" in description:
        return Choice(description["choices"])
    kind = Integer if description["integer"] else Real
    return kind(description["low"], description["high"], description["log"])


def _settle_range(variable: Real | Integer, convert: Callable[[object, str], float]) -> None:
    low, high = convert(variable.low, "low"), convert(variable.high, "high")
    if low > high:
        raise InputError(f"bounds are reversed: low {low} is above high {high}; swap them")
    log = checks.flag(variable.log, "log")
    if log and low <= 0:
        raise InputError(f"a log scale needs low above 0, got {low}")
    for field, value in {"low": low, "high": high, "log": log}.items():
        object.__setattr__(variable, field, value)


def _storable(choice: Value) -> Value:
    plain = choice.item() if isinstance(choice, np.generic) else choice
    if (
        plain is None
        or type(plain) in (str, bool)
        or (type(plain) is float and math.isfinite(plain))
        or (type(plain) is int and abs(plain) <= checks.MAX_WHOLE)
    ):
        return plain
    raise InputError(
        f"a choice must be text, a finite number, a boolean or None, got {checks.brief(choice)}; "
        "give it a name and look the name up in the simulator"
    )
