"""A VOCS as the optimizer's variables, objectives and constraints."""

import math
from numbers import Real as Number
from typing import Any

import numpy as np
from gest_api import vocs as gest  # type: ignore[import-untyped]

from ... import Choice, InputError, Integer, Real
from ...base import checks


def variables(vocs: gest.VOCS) -> dict[str, Real | Integer | Choice]:
    converted = {}
    for name, given in vocs.variables.items():
        try:
            converted[name] = _variable(given)
        except InputError as error:
            raise InputError(f"variable {name!r}: {error}") from None
    return converted


def objectives(vocs: gest.VOCS) -> dict[str, str]:
    for name, given in vocs.objectives.items():
        if not isinstance(given, gest.MinimizeObjective | gest.MaximizeObjective):
            raise InputError(
                f"objective {name!r} must be MINIMIZE or MAXIMIZE, got {type(given).__name__}"
            )
    pairs = vocs.objectives.items()
    return {name: "max" if isinstance(o, gest.MaximizeObjective) else "min" for name, o in pairs}


def constraints(vocs: gest.VOCS) -> dict[str, tuple[float | None, float | None]]:
    return {name: _limits(name, given) for name, given in vocs.constraints.items()}


def _variable(given: Any) -> Real | Integer | Choice:
    if isinstance(given, gest.ContextualVariable):  # first, as it is a ContinuousVariable too
        raise InputError("contextual variables are not supported; make it a constant or observable")
    if isinstance(given.dtype, tuple):
        raise InputError("arrays are not supported; give each element its own name")
    if isinstance(given, gest.DiscreteVariable):
        return _discrete(given.values)
    if not isinstance(given, gest.ContinuousVariable):
        raise InputError(f"expected a continuous or discrete variable, got {checks.brief(given)}")
    real = Real(*given.domain)
    if given.dtype is not None and np.dtype(given.dtype).kind in "iu":
        return Integer(math.ceil(real.low), math.floor(real.high))
    return real


def _discrete(values: set[Any]) -> Integer | Choice:
    # A set's order changes between processes, and the same seed must give the same points.
    numbers: list[Any] = sorted(value for value in values if isinstance(value, Number))
    others = sorted((value for value in values if not isinstance(value, Number)), key=repr)
    whole = all(isinstance(n, int | np.integer) and not isinstance(n, bool) for n in numbers)
    if whole and not others and numbers[-1] - numbers[0] == len(numbers) - 1:
        return Integer(numbers[0], numbers[-1])
    return Choice(numbers + others)


def _limits(name: str, given: object) -> tuple[float | None, float | None]:
    if isinstance(given, gest.LessThanConstraint):
        return None, given.value
    if isinstance(given, gest.GreaterThanConstraint):
        return given.value, None
    if isinstance(given, gest.BoundsConstraint):
        return given.range[0], given.range[1]
    raise InputError(
        f"constraint {name!r} must be LESS_THAN, GREATER_THAN or BOUNDS, got {type(given).__name__}"
    )
