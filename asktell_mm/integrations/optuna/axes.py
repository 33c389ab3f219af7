"""Optuna's distributions as the optimizer's variables.

A *position* is a value as the optimizer sees it: a choice is its index, and a stepped number is its
count of steps. A *share* is a position scaled to run from 0 to 1.
"""

import math
from decimal import Decimal
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from ... import Choice, InputError, Integer, Real
from ...problem.variables import rise_or_fall

OFF_STEP = 1e-8  # in steps; Optuna's own tolerance


def variable(distribution: BaseDistribution) -> Real | Integer | Choice:
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(len(distribution.choices)), rise_or_fall(distribution.choices))
    d = numeric(distribution)
    if d.step is None:
        return Real(d.low, d.high, d.log)
    if d.log:
        return Integer(int(d.low), int(d.high), log=True)
    return Integer(0, round((d.high - d.low) / d.step))


def numeric(distribution: BaseDistribution) -> FloatDistribution | IntDistribution:
    if not isinstance(distribution, FloatDistribution | IntDistribution):
        raise InputError(f"expected a float, int or categorical distribution, got {distribution}")
    return distribution


def value_at(distribution: BaseDistribution, position: float) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(position)]
    d = numeric(distribution)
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
    if not d.low <= number <= d.high:
        return math.nan
    if d.step is None:
        return number
    steps = number if d.log else (number - d.low) / d.step
    on_step = math.isclose(steps, round(steps), abs_tol=OFF_STEP)
    return round(steps) if on_step else math.nan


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
