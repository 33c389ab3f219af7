"""The calls that a gest-api program makes."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import gest_api  # type: ignore[import-untyped]
from gest_api.vocs import VOCS  # type: ignore[import-untyped]

from ... import InputError, Optimizer, Real, Result, Trial
from ...base import checks, containers
from ...intake.designs import read_design
from ...problem.goals import Goals
from . import vocs as read

Point = dict[str, Any]

ROUNDING = 1e-6  # relative; a program may store points in single precision


class Generator(gest_api.Generator):  # type: ignore[misc]
    """Finds the best value or the trade-offs of a VOCS, and the different designs that reach each.

    Args:
        vocs: The problem.
        **options: `Optimizer`'s keyword options, such as `budget`, `seed` and `strategy`.
    """

    returns_id = True

    def __init__(self, vocs: VOCS, **options: Any) -> None:
        super().__init__(vocs)
        if "constraints" in options:
            raise InputError("constraints is not an option; give them in the VOCS")
        self.vocs = vocs
        self._variables = read.variables(vocs)
        self._optimizer = Optimizer(
            self._variables, read.objectives(vocs), constraints=read.constraints(vocs), **options
        )
        self._out: dict[int, Trial] = {}

    def _validate_vocs(self, vocs: VOCS) -> None:
        """The rest is checked as it is converted."""
        if not isinstance(vocs, VOCS):
            raise InputError(f"vocs must be a gest_api.vocs.VOCS, got {checks.brief(vocs)}")

    def suggest(self, num_points: int | None = None) -> list[Point]:
        """Exactly `num_points` points, however many are out. By default, as `ask_many()`."""
        trials = list(self._optimizer.ask_many(num_points))
        self._out.update((trial.id, trial) for trial in trials)
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [constants | trial.params | {"_id": trial.id} for trial in trials]

    def ingest(self, results: Iterable[Any]) -> None:
        """Take results in any order. All are checked before any is applied.

        A missing or non-finite objective or constraint is a failure. A point is from elsewhere if
        it has no `_id`, or if nothing has been suggested yet.
        """
        ids, own, foreign = [], [], []
        goals = self._optimizer.problem.goals
        for row in results if (rows := containers.listed(results)) is None else rows:
            if (point := containers.named(row)) is None:
                raise InputError(f"results must be a list of dicts, got {checks.brief(row)}")
            values = _values(point, goals)
            if (trial_id := self._id_of(point)) is None:
                foreign.append((self._params(point), values))
            else:
                ids.append(trial_id)
                own.append(values)
        if ids:
            self._optimizer.tell_many(ids, own)
        for trial_id in ids:
            del self._out[trial_id]
        for evaluation in foreign:
            self._optimizer.add(*evaluation)

    def result(self, size: int | None = None, tolerance: float | None = None) -> Result:
        """`Optimizer.result` for all that has been ingested."""
        return self._optimizer.result(size, tolerance)

    # Xopt calls these two, which the standard does not have: the first in its asynchronous mode,
    # the second for `data=`.

    def generate(self, n_candidates: int) -> list[Point]:
        return self.suggest(n_candidates)

    def add_data(self, new_data: Any) -> None:
        if new_data is not None:
            self.ingest(new_data)

    def _id_of(self, point: Mapping[str, Any]) -> int | None:
        given = point.get("_id")
        if containers.is_missing(given) or checks.as_int(given) == -1:
            return None
        if not (self._out or self._optimizer.n_evaluated):  # the history of an earlier run
            return None
        trial_id = checks.whole(given, "_id")
        suggested = self._out[trial_id].params if trial_id in self._out else {}
        for name, value in suggested.items():
            if not _same(point.get(name, value), value):
                raise InputError(
                    f"point {trial_id} was suggested with {name} = {value!r} and came back with "
                    f"{checks.brief(point[name])}; leave out _id for a point from elsewhere"
                )
        return trial_id

    def _params(self, point: Mapping[str, Any]) -> Point:
        params = {}
        for name, variable in self._variables.items():
            if name not in point:
                raise InputError(f"no value for variable {name!r} in a point from elsewhere")
            value = point[name]
            if isinstance(variable, Real):
                value = checks.number(value, f"variable {name!r}")
                nearest = min(max(value, variable.low), variable.high)
                value = nearest if _same(value, nearest) else value
            params[name] = value
        read_design(self._optimizer.problem.space, params)  # raises before anything is applied
        return params


def _values(point: Mapping[str, Any], goals: Goals) -> dict[str, float]:
    values = {name: checks.number_or_nan(point.get(name)) for name in goals.outputs}
    for name in goals.names:
        value = checks.numbers(point.get(name), f"the values of {name!r}")
        if value.size != 1:
            raise InputError(f"{name!r} must be one number, got shape {value.shape}")
        values[name] = value.item()
    return values


def _same(returned: Any, suggested: object) -> bool:
    returned = None if containers.is_missing(returned) else containers.plain(returned)
    if isinstance(suggested, float) and isinstance(returned, float):
        return math.isclose(returned, suggested, rel_tol=ROUNDING, abs_tol=1e-12)
    return bool(returned == suggested)
