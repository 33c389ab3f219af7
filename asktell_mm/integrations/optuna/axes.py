"""Optuna's distributions as the optimizer's variables.

A *position* is a value as the optimizer sees it: a choice is its index, and a stepped number is its
count of steps. A *share* is a position scaled to run from 0 to 1. In a range that is too *wide* for
the optimizer's variables, the position is the share.
"""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from ... import Choice, InputError, Integer, Real
from ...base.arrays import LARGEST
from ...base.checks import MAX_WHOLE
from ...space.variables import MAX_CHOICES, MAX_INTEGER, rise_or_fall

OFF_STEP = 1e-8  # in steps; Optuna's own tolerance


def variable(distribution: BaseDistribution) -> Real | Integer | Choice:
    if isinstance(distribution, CategoricalDistribution):
        n = len(distribution.choices)
        return (
            Integer(0, n - 1)
            if n > MAX_CHOICES
            else Choice(range(n), rise_or_fall(distribution.choices))
        )
    d = numeric(distribution)
    if is_wide(d):
        return Real(0, 1)
    if d.step is None:
        return Real(d.low, d.high, d.log)
    if d.log:
        return Integer(int(d.low), int(d.high), log=True)
    return Integer(0, round((d.high - d.low) / d.step))


def numeric(distribution: BaseDistribution) -> FloatDistribution | IntDistribution:
    if not isinstance(distribution, FloatDistribution | IntDistribution):
        raise InputError(f"expected a float, int or categorical distribution, got {distribution}")
    return distribution


def is_wide(d: FloatDistribution | IntDistribution) -> bool:
    if not (math.isfinite(d.low) and math.isfinite(d.high)):
        raise InputError(f"the range must be finite, got {d}")
    if d.step is None:
        return max(-d.low, d.high) > LARGEST
    return (d.high if d.log else (d.high - d.low) / d.step) > MAX_INTEGER


def _wide_value(d: FloatDistribution | IntDistribution, share: float) -> float:
    low, high = Fraction(d.low), Fraction(d.high)
    exact = low + Fraction(share) * (high - low)
    if d.log:
        start, end = math.log(d.low), math.log(d.high)
        exact = Fraction(math.exp(min(start + share * (end - start), end)))
    if d.step is not None:
        exact = low + round((exact - low) / Fraction(d.step)) * Fraction(d.step)
    exact = min(max(exact, low), high)
    if isinstance(d, FloatDistribution):
        return float(exact)
    # Optuna stores a float, and that of 2**63 - 1 is out of range.
    stored = float(exact)
    stored = stored if low <= stored <= high else math.nextafter(stored, (low + high) / 2)
    return int(stored if low <= stored <= high else exact)


def _wide_share(d: FloatDistribution | IntDistribution, value: float) -> float:
    low, high, at = (Fraction(math.log(v) if d.log else v) for v in (d.low, d.high, value))
    return min(max(float((at - low) / (high - low)), 0), 1) if low < high else 0.5


def value_at(distribution: BaseDistribution, position: float) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(position)]
    d = numeric(distribution)
    if is_wide(d):
        return _wide_value(d, position)
    if isinstance(d, IntDistribution):
        return int(position) if d.log else d.low + int(position) * d.step
    if d.step is None:
        return position
    # In decimals, so that three steps of 0.1 are 0.3.
    return min(float(Decimal(str(d.low)) + int(position) * Decimal(str(d.step))), d.high)


def position_of(distribution: BaseDistribution, value: Any) -> float:
    """NaN for a value that is out of range or between two steps."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.to_internal_repr(value)
    d, number = numeric(distribution), float(value)
    if not float(d.low) <= number <= float(d.high):  # as Optuna stores them
        return math.nan
    if is_wide(d):
        return _wide_share(d, number)
    if d.step is None:
        return number
    if isinstance(d, IntDistribution) and abs(number) > MAX_WHOLE:  # stored between its steps
        return round((min(max(int(value), d.low), d.high) - d.low) / d.step)
    steps = number if d.log else (number - d.low) / d.step
    on_step = math.isclose(steps, round(steps), abs_tol=OFF_STEP)
    return round(steps) if on_step else math.nan


def is_at(distribution: BaseDistribution, value: Any, position: float | None) -> bool:
    """Whether a trial's value is the one that this position gave, after any rounding."""
    if position is None:
        return False
    found = position_of(distribution, value)
    if found == position or isinstance(distribution, CategoricalDistribution):
        return found == position
    return float(value) == float(value_at(distribution, position))


def position_at(distribution: BaseDistribution, share: float) -> float:
    v = variable(distribution)
    start, end = _ends(v)
    position = start + share * (end - start)
    position = math.exp(position) if v.log else position
    return min(max(position if isinstance(v, Real) else round(position), v.low), v.high)


def share_of(distribution: BaseDistribution, position: float) -> float:
    v = variable(distribution)
    start, end = _ends(v)
    if start == end:
        return 0.5
    return ((math.log(position) if v.log else position) - start) / (end - start)


def _ends(v: Real | Integer | Choice) -> tuple[float, float]:
    margin = 0 if isinstance(v, Real) else 0.5  # so that the end levels get a full share
    start, end = v.low - margin, v.high + margin
    return (math.log(start), math.log(end)) if v.log else (start, end)
