"""What an evaluation reports, and what counts as better.

An evaluation's *values* are its objectives, its constraints, and then the outputs that are only
recorded, all as the user gave them. NaN stands for a value that is not known.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..base import checks, containers, matching
from ..base.arrays import LARGEST, Floats, Mask, is_tame
from ..base.errors import InputError
from ..base.numerals import numeral

Limits = tuple[float | None, float | None]
Objectives = int | Sequence[str] | Mapping[str, str]
Constraints = int | Sequence[str] | Mapping[str, Limits] | None
Outputs = Sequence[str] | None

MAX_OBJECTIVES = 32
MAX_CONSTRAINTS = 1000
MAX_OUTPUTS = 1000
_DIRECTION_WORDS = {"min", "max", "minimize", "maximize", "minimise", "maximise"}
_SIGNS = {"min": 1.0, "max": -1.0}


class Goals:
    """Names an evaluation's values, and turns them into costs to minimise and limits to keep."""

    def __init__(self, objectives: Objectives, constraints: Constraints, outputs: Outputs) -> None:
        if isinstance(objectives, str):
            name, direction = ("cost", objectives) if objectives in _SIGNS else (objectives, "min")
            raise InputError(
                "objectives must be a count, a list of names or a dict, and no bare text; "
                f"for one objective, write {checks.brief({name: direction})}"
            )
        if _fields(objectives) is None and _has_directions(containers.listed(objectives) or ()):
            raise InputError(
                "a list of objectives holds names, and all are minimised; "
                "give directions as a dict, such as {'cost': 'min', 'gain': 'max'}"
            )
        directions = _by_name(objectives, "objective", "f", "min", MAX_OBJECTIVES)
        self.objectives = {name: containers.plain(word) for name, word in directions.items()}
        if not self.objectives:
            raise InputError("there is no objective; name at least one value to optimize")
        self.signs = np.array(
            [
                checks.one_of(direction, _SIGNS, f"direction for objective {name!r}:")
                for name, direction in self.objectives.items()
            ]
        )
        self.is_single = len(self.objectives) == 1
        self._any_maximised = "max" in self.objectives.values()
        given = 0 if constraints is None else constraints
        limits = _by_name(given, "constraint", "g", (None, 0.0), MAX_CONSTRAINTS)
        self.constraints = {name: _limits(pair, name) for name, pair in limits.items()}
        pairs = self.constraints.values()
        self._floors = np.array([-np.inf if low is None else low for low, _ in pairs])
        self._ceilings = np.array([np.inf if high is None else high for _, high in pairs])
        self.names = (*self.objectives, *self.constraints)
        self.outputs = tuple(name for name in _output_names(outputs) if name not in self.names)
        self.recorded = (*self.names, *self.outputs)
        self.constraint_columns = slice(len(self.objectives), len(self.names))

    def costs(self, values: Floats) -> Floats:
        """The objectives, all to be minimised."""
        costs = values[:, : len(self.signs)]
        if self._any_maximised:
            costs = costs * self.signs
        return costs if is_tame(costs) else costs.clip(-LARGEST, LARGEST)

    def excess(self, values: Floats) -> Floats:
        """How far each constraint is beyond its limits: at most 0 where it holds."""
        measured = np.clip(values[:, self.constraint_columns], -2 * LARGEST, 2 * LARGEST)
        excess: Floats = np.maximum(self._floors - measured, measured - self._ceilings)
        return excess

    def towards_limits(self, values: Floats, margins: Floats) -> Floats:
        """The values, with each constraint moved by its margin towards its nearer limit."""
        columns, moved = self.constraint_columns, values.copy()
        is_high = values[:, columns] - self._floors > self._ceilings - values[:, columns]
        moved[:, columns] += np.where(is_high, 1, -1) * margins[:, columns]
        return moved

    def within_limits(self, values: Floats) -> Floats:
        """The nearest values that meet every limit."""
        columns, moved = self.constraint_columns, values.copy()
        moved[:, columns] = moved[:, columns].clip(self._floors, self._ceilings)
        return moved

    def skipped(self, values: Floats) -> Mask:
        """Which rows lack a value, and are infeasible all the same.

        That is what a simulation gives that was skipped because a quick check had failed.
        """
        known = np.isfinite(values[:, : len(self.names)])
        broken = (self.excess(values) > 0) & known[:, self.constraint_columns]
        return np.asarray(broken.any(axis=1) & ~known.all(axis=1))

    def for_search(self, values: Floats) -> Floats:
        """The objectives and constraints, all NaN for a failure and otherwise all finite.

        A skipped simulation gets the worst objectives, and meets the constraints that it lacks.
        """
        if self.outputs:
            values = values[:, : len(self.names)]
        if is_tame(values):
            return values
        known, skipped = np.isfinite(values), self.skipped(values)
        stand_ins = np.append(LARGEST * self.signs, np.clip(0, self._floors, self._ceilings))
        filled = np.where(known, values, stand_ins)
        filled[skipped, : len(self.signs)] = stand_ins[: len(self.signs)]
        filled[~known.all(axis=1) & ~skipped] = np.nan
        return filled

    def by_name(self, values: Floats) -> dict[str, float]:
        """Those of one evaluation that are known; none for a failure."""
        pairs = () if self.failure_in(values) else zip(self.recorded, values.tolist(), strict=True)
        return {name: value for name, value in pairs if math.isfinite(value)}

    def failure_in(self, values: Floats, reason: str = "") -> str | None:
        """Why one evaluation's values are a failure, or None if they are a result."""
        pairs = zip(self.names, values.tolist(), strict=False)
        unusable = [f"{name} is {value}" for name, value in pairs if not math.isfinite(value)]
        return (reason or ", ".join(unusable[:5])) if unusable else None


def violation(excess: Floats) -> Floats:
    total: Floats = np.maximum(excess, 0).sum(axis=-1)
    return total


def _has_directions(words: Sequence[Any]) -> bool:
    return not _DIRECTION_WORDS.isdisjoint(map(str, words[:MAX_OBJECTIVES]))


def _fields(given: Any) -> dict[Any, Any] | None:
    """Directions or limits by name. A series or a named tuple can also be a list of names."""
    items = containers.listed(given) or ()
    are_names = items and all(isinstance(i, str) for i in items) and not _has_directions(items)
    return None if are_names else matching.ranges(given)


def _by_name(given: Any, what: str, prefix: str, default: object, most: int) -> dict[str, Any]:
    fields = _fields(given)
    items = containers.listed(given) if fields is None else fields
    if items is None and not isinstance(containers.plain(given), int | float):
        raise InputError(
            f"{what}s must be a count, a list of names or a dict, {checks.no_list(given)}"
        )
    count = checks.whole(given if items is None else len(items), f"the number of {what}s", 0, most)
    names = [f"{prefix}{i}" for i in range(count)] if items is None else checks.names(items, what)
    return {name: default if fields is None else fields[name] for name in names}


def _limits(given: Any, name: str) -> Limits:
    what = f"constraint {name!r}"
    if (pair := matching.ends(given)) is None:
        raise InputError(
            f"{what} must be (low, high), None for no limit; got {checks.brief(given)}"
        )
    if hasattr(given, "index") and hasattr(given, "dtype"):  # pandas turns None into NaN
        pair = [None if containers.is_missing(limit) else limit for limit in pair]
    low, high = (
        None
        if limit is None or (isinstance(limit, float) and limit == open_end)
        else checks.number(limit, f"a limit of {what}")
        for limit, open_end in zip(map(containers.plain, pair), (-np.inf, np.inf), strict=True)
    )
    if low is None and high is None:
        raise InputError(f"{what} has no limit; give low, high or both")
    if low is not None and high is not None and low > high:
        raise InputError(f"limits of {what} are reversed: {low} is above {high}; swap them")
    return low, high


def _output_names(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    if (names := containers.listed(given)) is None:
        raise InputError(f"outputs must be a list of names, {checks.no_list(given)}")
    checks.whole(len(names), "the number of outputs", 0, MAX_OUTPUTS)
    return checks.names(names, "output")


def limits_text(limits: Limits | None, below: str = "at most", above: str = "at least") -> str:
    if limits is None:
        return ""
    low, high = (None if limit is None else numeral(limit, 15) for limit in limits)
    if low is None:
        return f"{below} {high}"
    return f"{above} {low}" if high is None else f"{low} to {high}"
