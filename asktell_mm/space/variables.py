"""The kinds of design variable."""

import math
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base import checks, containers, matching
from ..base.arrays import LARGEST, Floats
from ..base.containers import Value
from ..base.errors import InputError
from .grid import Grid

Params = dict[str, Value]

MAX_CHOICES = 10_000
MAX_INTEGER = 10**15  # x + 0.5 is still exact
FINEST_STEP = 1e-12  # of the larger bound


@dataclass(frozen=True)
class Real:
    """Any number from `low` to `high`, or with a `step` only `low + k * step`.

    With `log`, each decade gets equal attention. With `when`, a condition on other variables, it is
    used only where that holds, and is `low` elsewhere. `scatter` is the standard deviation with
    which it is built, in its own units or as a share such as "1%". Only `confirm` uses that.
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    when: str | None = None
    scatter: float | str | None = None

    def __post_init__(self) -> None:
        _check_when(self)
        object.__setattr__(self, "scatter", _checked_scatter(self.scatter))
        _settle_range(self, checks.number if self.step is None else _as_written)
        finest = max(FINEST_STEP * max(abs(self.low), abs(self.high)), 1 / LARGEST)
        if self.step is not None and self.step < finest:
            raise InputError(
                f"step {self.step} is too fine; leave it out, or use {finest:g} or more"
            )

    def value(self, x: float) -> Value:
        return x

    def deviation(self, x: float) -> float:
        """Its scatter at this value."""
        if isinstance(self.scatter, str):
            return abs(x) * float(self.scatter.removesuffix("%")) / 100
        return self.scatter or 0.0

    def position(self, value: object, what: str) -> float:
        if self.step is not None:
            return _on_step(self, checks.number(value, what), what)
        if (
            isinstance(number := containers.plain(value), float)
            and not self.low <= number <= self.high
        ):
            value = _meant(number, min(max(number, self.low), self.high))
        return checks.number(value, what, self.low, self.high)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included; with a `step`, `low + k * step`."""

    low: int
    high: int
    log: bool = False
    step: int = 1
    when: str | None = None

    def __post_init__(self) -> None:
        _check_when(self)
        if self.step is None:
            object.__setattr__(self, "step", 1)
        _settle_range(self, lambda v, what: checks.whole(v, what, -MAX_INTEGER, MAX_INTEGER))

    def value(self, x: float) -> Value:
        return int(x)

    def position(self, value: object, what: str) -> float:
        number = checks.whole(value, what, self.low, self.high)
        return number if self.step == 1 else _on_step(self, number, what)


@dataclass(frozen=True)
class Choice:
    """One of a list of texts, numbers, booleans or None.

    If they are `ordered`, neighbours in the list count as similar designs. By default they are if
    they are numbers that rise or fall.
    """

    choices: Sequence[Value]
    ordered: bool | None = None
    when: str | None = None

    low = 0
    log = False
    step = 1

    def __post_init__(self) -> None:
        _check_when(self)
        given = containers.listed(self.choices)
        if given is None or not 1 <= len(given) <= MAX_CHOICES:
            raise InputError(
                f"choices must be a list of 1 to {MAX_CHOICES:,} values, "
                + checks.no_list(self.choices)
            )
        choices = tuple(map(_storable, given))
        if len(set(choices)) < len(choices):
            raise InputError(f"choices {checks.brief(choices)} repeat a value; list each once")
        object.__setattr__(self, "choices", choices)
        ordered = rise_or_fall(choices) if self.ordered is None else self.ordered
        object.__setattr__(self, "ordered", checks.flag(ordered, "ordered"))

    @property
    def high(self) -> int:
        return len(self.choices) - 1

    def value(self, x: float) -> Value:
        return self.choices[int(x)]

    def position(self, value: object, what: str) -> float:
        plain = None if containers.is_missing(value) else containers.plain(value)
        if isinstance(plain, str | int | float | None) and plain in self.choices:
            return self.choices.index(plain)
        if isinstance(plain, float):  # either can have been through single precision
            close = [
                index
                for index, choice in enumerate(self.choices)
                if isinstance(choice, int | float)
                and (
                    _meant(plain, choice) == choice
                    or (choice % 1 and _meant(choice, plain) == plain)
                )
            ]
            if len(close) == 1:
                return close[0]
        raise InputError(
            f"{what} must be one of {checks.brief(self.choices)}, got {checks.brief(value)}"
        )


Variable = Real | Integer | Choice


def design_key(params: Params) -> Hashable:
    return frozenset(params.items())


def as_variable(given: Any, name: str) -> Variable:
    if isinstance(given, Variable):
        return given
    if (pair := matching.ends(given)) is None:
        raise InputError(
            f"variable {name!r} must be (low, high), Real, Integer or Choice, "
            f"got {checks.brief(given)}"
        )
    try:
        return Real(*pair)
    except InputError as error:
        hint = "; for a list of options use Choice" if isinstance(pair[0], str) else ""
        raise InputError(f"variable {name!r}: {error}{hint}") from None


def rise_or_fall(choices: Sequence[Any]) -> bool:
    numeric = all(isinstance(c, int | float) and not isinstance(c, bool) for c in choices)
    return numeric and sorted(choices) in (list(choices), list(choices)[::-1])


def grid_of(variable: Variable) -> Grid | None:
    """The positions that it can take, unless it is continuous."""
    return Grid(variable.low, variable.high, variable.step) if variable.step else None


def is_continuous(variable: Variable) -> bool:
    return not variable.step and variable.low < variable.high


def describe(variable: Variable) -> dict[str, Any]:
    """`ordered`, `step`, `when` and `scatter` are left out where they have their defaults."""
    when = {"when": variable.when} if variable.when else {}
    if isinstance(variable, Choice):
        usual = variable.ordered == rise_or_fall(variable.choices)
        order = {} if usual else {"ordered": variable.ordered}
        return {"choices": list(variable.choices), **order, **when}
    integer = isinstance(variable, Integer)
    ends = {"low": variable.low, "high": variable.high, "log": variable.log, "integer": integer}
    step = {} if variable.step == (1 if integer else None) else {"step": variable.step}
    scatter = (
        {"scatter": variable.scatter} if isinstance(variable, Real) and variable.scatter else {}
    )
    return {**ends, **step, **when, **scatter}


def from_description(description: dict[str, Any]) -> Variable:
    if "choices" in description:
        return Choice(description["choices"], description.get("ordered"), description.get("when"))
    kind: Callable[..., Variable] = Integer if description["integer"] else Real
    ends = (description[key] for key in ("low", "high", "log"))
    given = {key: description[key] for key in ("when", "scatter") if key in description}
    return kind(*ends, description.get("step"), **given)


def in_words(variable: Variable) -> str:
    description, when = describe(variable), f" when {variable.when}" * bool(variable.when)
    if isinstance(variable, Choice):
        shown = ", ".join(map(checks.brief, variable.choices[:20]))
        more = f" and {len(variable.choices) - 20:,} more" * (variable.high >= 20)
        order = " in order" if variable.ordered else " in no order"
        return f"one of {shown}{more}" + order * ("ordered" in description) + when
    whole = "whole numbers " * isinstance(variable, Integer)
    steps = f" in steps of {variable.step}" * ("step" in description)
    scale = " on a log scale" * variable.log
    return f"{whole}{variable.low} to {variable.high}{steps}{scale}{when}"


def floats(values: Sequence[Value]) -> Floats:
    """NaN for what is no number."""
    return np.array([v if type(v) in (int, float) else np.nan for v in values], dtype=np.float64)


def positions(variable: Variable, values: Sequence[Value]) -> Floats:
    """The position of each value, or NaN where the variable cannot take it."""
    if isinstance(variable, Choice):
        indices = {choice: index for index, choice in enumerate(variable.choices)}
        return np.array([indices.get(value, np.nan) for value in values], dtype=np.float64)
    x = floats(values)
    if grid := grid_of(variable):
        return grid.match(x)
    return np.where((variable.low <= x) & (x <= variable.high), x, np.nan)


def operands(variable: Variable, x: Floats) -> NDArray[Any]:
    """The values at these positions, as an expression takes them."""
    if not isinstance(variable, Choice):
        return x
    numeric = not any(isinstance(choice, str | None) for choice in variable.choices)
    return np.array(variable.choices, dtype=np.float64 if numeric else object)[x.astype(np.int64)]


def _check_when(variable: Variable) -> None:
    when = variable.when
    if when is not None and not (isinstance(when, str) and when.strip()):
        raise InputError(
            f"when must be a condition in quotes, such as 'layers >= 2', got {checks.brief(when)}"
        )
    object.__setattr__(variable, "when", when and str(when))


def _checked_scatter(scatter: object) -> float | str | None:
    if not isinstance(scatter, str):
        return None if scatter is None else checks.number(scatter, "scatter", 0, LARGEST)
    if not (share := re.fullmatch(r"\s*(\d{1,2}(?:\.\d{1,9})?)\s*%\s*", scatter, re.ASCII)):
        raise InputError(
            'scatter must be a number, or a share under 100% in quotes, such as "0.5%"; '
            f"got {checks.brief(scatter)}"
        )
    return f"{share[1]}%"


def _settle_range(variable: Real | Integer, convert: Callable[[object, str], float]) -> None:
    low, high = convert(variable.low, "low"), convert(variable.high, "high")
    if low > high:
        raise InputError(f"bounds are reversed: low {low} is above high {high}; swap them")
    log = checks.flag(variable.log, "log")
    if log and low <= 0:
        raise InputError(f"a log scale needs low above 0, got {low}")
    step = None if variable.step is None else convert(variable.step, "step")
    if step is not None and step <= 0:
        raise InputError(f"step must be above 0, got {step}")
    if step and low < high and Grid(low, high, step).n_levels == 1:
        raise InputError(f"step {step} is larger than the range from {low} to {high}")
    for field, value in {"low": low, "high": high, "log": log, "step": step}.items():
        object.__setattr__(variable, field, value)


def _as_written(value: object, what: str) -> float:
    """In single precision, a step of 0.1 would be 0.10000000149."""
    return checks.number(float(str(value)) if isinstance(value, np.float32) else value, what)


def _meant(number: float, nearest: float) -> float:
    """`nearest` if `number` is what single precision makes of it."""
    with np.errstate(over="ignore"):
        return nearest if number and float(np.float32(nearest)) == number != math.inf else number


def _on_step(variable: Real | Integer, number: float, what: str) -> float:
    if isinstance(variable, Real) and (grid := grid_of(variable)):
        number = _meant(number, grid.at(grid.level_of(np.array([number]))).item())
    [position] = positions(variable, [number]).tolist()
    if math.isnan(position):
        raise InputError(f"{what} must be one of the values {in_words(variable)}, got {number}")
    return float(position)


def _storable(choice: Value) -> Value:
    plain: Value = containers.plain(choice)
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
