"""Objectives and constraints: what an evaluation reports, and what counts as better.

An evaluation's *values* are its objectives, then its constraints, as the user gave them.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..base import checks
from ..base.arrays import LARGEST, Floats, is_tame
from ..base.errors import InputError

Limits = tuple[float | None, float | None]
Objectives = int | Sequence[str] | Mapping[str, str]
Constraints = int | Sequence[str] | Mapping[str, Limits] | None

MAX_OBJECTIVES = 32
MAX_CONSTRAINTS = 1000
_DIRECTION_WORDS = {"min", "max", "minimize", "maximize", "minimise", "maximise"}
_SIGNS = {"min": 1.0, "max": -1.0}


class Goals:
    def __init__(self, objectives: Objectives, constraints: Constraints) -> None:
        if isinstance(objectives, list | tuple) and {*map(str, objectives)} & _DIRECTION_WORDS:
            raise InputError(
                "a list of objectives holds names, and all are minimised; "
                "give directions as a dict, such as {'cost': 'min', 'gain': 'max'}"
            )
        self.objectives = _by_name(objectives, "objective", "f", "min", MAX_OBJECTIVES)
        if len(self.objectives) < 2:
            raise InputError(
                f"at least 2 objectives are needed, got {len(self.objectives)}: the search maps "
                "trade-offs. Add a second objective, or use a single-objective optimizer"
            )
        self.signs = np.array(
            [
                checks.one_of(direction, _SIGNS, f"direction for objective {name!r}:")
                for name, direction in self.objectives.items()
            ]
        )
        self._any_maximised = "max" in self.objectives.values()
        given = 0 if constraints is None else constraints
        limits = _by_name(given, "constraint", "g", (None, 0.0), MAX_CONSTRAINTS)
        self.constraints = {name: _limits(pair, name) for name, pair in limits.items()}
        pairs = self.constraints.values()
        self._floors = np.array([-np.inf if low is None else low for low, _ in pairs])
        self._ceilings = np.array([np.inf if high is None else high for _, high in pairs])
        self.names = (*self.objectives, *self.constraints)

    def costs(self, values: Floats) -> Floats:
        """The objectives, all to be minimised."""
        costs = values[:, : len(self.signs)]
        if self._any_maximised:
            costs = costs * self.signs
        return costs if is_tame(costs) else costs.clip(-LARGEST, LARGEST)

    def excess(self, values: Floats) -> Floats:
        """How far each constraint is beyond its limits: at most 0 where it holds."""
        measured = np.clip(values[:, len(self.signs) :], -2 * LARGEST, 2 * LARGEST)
        excess: Floats = np.maximum(self._floors - measured, measured - self._ceilings)
        return excess

    def failure_in(self, values: Floats, reason: str = "") -> str | None:
        """Why one evaluation's values are a failure, or None if they are a result."""
        pairs = zip(self.names, values.tolist(), strict=True)
        unusable = [f"{name} is {value}" for name, value in pairs if not math.isfinite(value)]
        return (reason or ", ".join(unusable[:5])) if unusable else None

    def read(self, objectives: Any, constraints: Any, rows: tuple[int, ...] = ()) -> Floats:
        """The values of one evaluation, or of `rows` of them, given by position or by name."""
        if self.constraints and constraints is None and _names_in(objectives) & {*self.constraints}:
            return _table(objectives, self.names, "objective or constraint", rows)
        f = _table(objectives, tuple(self.objectives), "objective", rows)
        if constraints is not None:
            g = _table(constraints, tuple(self.constraints), "constraint", rows)
        elif not self.constraints:
            return f
        elif np.isfinite(f).all(axis=-1).any():
            raise InputError(f"no value for constraint {checks.listing(self.constraints)}")
        else:  # a failure needs no constraint values
            g = np.full((*rows, len(self.constraints)), np.nan)
        return np.concatenate([f, g], axis=-1)


def violation(excess: Floats) -> Floats:
    total: Floats = np.maximum(excess, 0).sum(axis=-1)
    return total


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


def _by_name(given: Any, what: str, prefix: str, default: object, most: int) -> dict[str, Any]:
    listed = isinstance(given, Mapping) or checks.is_sequence(given)
    if not listed and not isinstance(given, int | np.integer):
        raise InputError(
            f"{what}s must be a count, a list of names or a dict, got {checks.brief(given)}"
        )
    count = checks.whole(len(given) if listed else given, f"the number of {what}s", 0, most)
    names = checks.names(given, what) if listed else [f"{prefix}{i}" for i in range(count)]
    return {name: given[name] if isinstance(given, Mapping) else default for name in names}


def _limits(pair: Any, name: str) -> Limits:
    what = f"constraint {name!r}"
    if not checks.is_sequence(pair) or len(pair) != 2:
        raise InputError(f"{what} must be (low, high), None for no limit; got {checks.brief(pair)}")
    low, high = (
        None if limit in (None, open_end) else checks.number(limit, f"a limit of {what}")
        for limit, open_end in zip(pair, (-np.inf, np.inf), strict=True)
    )
    if low is None and high is None:
        raise InputError(f"{what} has no limit; give low, high or both")
    if low is not None and high is not None and low > high:
        raise InputError(f"limits of {what} are reversed: {low} is above {high}; swap them")
    return low, high
