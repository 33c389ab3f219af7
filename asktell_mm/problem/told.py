"""Read the values that a caller tells, by position or by name."""

from typing import Any

import numpy as np

from ..base import checks
from ..base.arrays import Floats
from ..base.errors import InputError
from .goals import Goals


def read_values(
    goals: Goals, objectives: Any, constraints: Any, rows: tuple[int, ...] = ()
) -> Floats:
    """The values of one evaluation, or of `rows` of them."""
    if not goals.outputs:
        return _goal_values(goals, objectives, constraints, rows)
    outputs = np.full((*rows, len(goals.outputs)), np.nan)
    rest = [_take_outputs(given, goals.outputs, outputs) for given in (objectives, constraints)]
    outputs[np.isinf(outputs)] = np.nan
    return np.concatenate([_goal_values(goals, rest[0], rest[1], rows), outputs], axis=-1)


def _take_outputs(given: Any, names: tuple[str, ...], into: Floats) -> Any:
    """Move the outputs that are given by name into their columns; return the other values."""
    if hasattr(given, "keys"):
        rest = dict(given)
        for column, name in enumerate(names):
            if name in rest:
                into[..., column] = _table(
                    {name: rest.pop(name)}, (name,), "output", into.shape[:-1]
                )[..., 0]
        return rest
    if into.ndim == 2 and _names_in(given) and len(given) == len(into):
        return [_take_outputs(row, names, slot) for row, slot in zip(given, into, strict=True)]
    return given


def _goal_values(goals: Goals, objectives: Any, constraints: Any, rows: tuple[int, ...]) -> Floats:
    if goals.constraints and constraints is None and _names_in(objectives) & {*goals.constraints}:
        return _table(objectives, goals.names, "objective or constraint", rows)
    f = _table(objectives, tuple(goals.objectives), "objective", rows)
    if constraints is not None:
        g = _table(constraints, tuple(goals.constraints), "constraint", rows)
    elif not goals.constraints:
        return f
    elif np.isfinite(f).all(axis=-1).any():
        raise InputError(f"no value for constraint {checks.listing(goals.constraints)}")
    else:  # a failure needs no constraint values
        g = np.full((*rows, len(goals.constraints)), np.nan)
    return np.concatenate([f, g], axis=-1)


def _names_in(given: Any) -> set[str]:
    """The names in a dict, or in the first of a list of dicts."""
    first = given[0] if isinstance(given, list | tuple) and given else given
    return set(first.keys()) if hasattr(first, "keys") else set()


def _table(given: Any, names: tuple[str, ...], what: str, rows: tuple[int, ...]) -> Floats:
    if hasattr(given, "keys"):  # a dict or data frame; for many rows, its values are columns
        table = checks.numbers(checks.in_order(dict(given), names, what), f"{what} values").T
    else:
        if rows and _names_in(given):
            given = [_table(row, names, what, ()) for row in given]
        table = checks.numbers(given, f"{what} values")
    shape = (*rows, len(names))
    if table.shape == shape:
        return table
    if (len(names) == 1 and table.shape == rows) or (table.shape == (0,) and 0 in shape):
        return table.reshape(shape)
    each = f" for each of {rows[0]} trials, shape {shape}" if rows else ""
    hint = "; use fail() if there is no result" if table.ndim == 0 and np.isnan(table) else ""
    raise InputError(
        f"expected {len(names)} {what} values ({checks.listing(names)}){each}, "
        f"got shape {table.shape}{hint}"
    )
