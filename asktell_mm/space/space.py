"""The design space, and the continuous box in which strategies search it.

A *design* `x` is in the user's units. Its *point* leaves out the fixed variables and takes the
logarithm of log-scaled ones; each level of a discrete variable owns the interval that rounds to it.
An unused variable is at its lower bound in a design, and in the middle of the box in its point.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..base import checks, containers, matching
from ..base.arrays import Floats, Mask
from ..base.containers import Value
from ..base.errors import InputError
from .conditions import Conditions
from .rules import Rules
from .variables import Choice, Params, Variable, as_variable, floats, grid_of, positions

Variables = Sequence[Sequence[float] | Variable] | Mapping[str, Sequence[float] | Variable] | Floats

MAX_VARIABLES = 10_000
FEW_LEVELS = 10
CHOICE_DISTANCE = 4.0  # in ranges: another choice is a clearly different design


class Space:
    """Holds the variables, and converts between the user's designs and the search's points."""

    def __init__(self, variables: Variables, rules: Sequence[str] | None = None) -> None:
        # A named tuple is a list here: that decides whether the function gets an array or a dict.
        fields = None if isinstance(variables, tuple | Variable) else matching.ranges(variables)
        self.named = fields is not None
        self.variables = _parse(variables, fields)
        self.names = tuple(self.variables)
        self.rules = Rules(rules, self.variables)
        self.conditions = Conditions(self.variables)

        kinds = self.variables.values()
        self.low = np.array([v.low for v in kinds], dtype=np.float64)
        self.high = np.array([v.high for v in kinds], dtype=np.float64)
        self._low_row, self._high_row = self.low[None], self.high[None]  # spares a broadcast
        self.free = np.flatnonzero(self.low < self.high)
        if not len(self.free):
            raise InputError("every variable is fixed; give at least one a range to search")

        # From here on, one entry per free variable.
        free = [v for v in kinds if v.low < v.high]
        self.dimension = len(free)
        self.log = np.array([v.log and math.log(v.low) < math.log(v.high) for v in free])
        self.unordered = np.array([isinstance(v, Choice) and not v.ordered for v in free])
        grids = list(map(grid_of, free))
        self.steps = np.array([grid.step if grid else 0 for grid in grids], dtype=np.float64)
        self.levels = np.array([grid.n_levels if grid else np.inf for grid in grids], np.float64)
        self.discrete = self.steps > 0
        self.coarse = self.unordered | (self.levels <= FEW_LEVELS)
        is_mapped = self.log.any() or self.discrete.any() or self.conditions
        self._plain = len(free) == len(kinds) and not is_mapped
        # Those for which rounding to a whole number is not enough.
        self._grids = {i: g for i, g in enumerate(grids) if g and (g.step != 1 or not g.is_whole)}
        self._whole = self.discrete.copy()
        for column, grid in self._grids.items():
            self._whole[column] = False
            [self.high[self.free[column]]] = grid.at(self.levels[[column]] - 1)
        low, high = self.low[self.free], self.high[self.free]
        below = np.where(self.log, np.minimum(self.steps, low), self.steps) / 2
        self.lower, self.upper = (
            self._take_logs(low - below),
            self._take_logs(high + self.steps / 2),
        )
        self.width = self.upper - self.lower
        self.ends = np.clip(self._take_logs(np.array([low, high])), self.lower, self.upper)

    def to_points(self, x: Floats) -> Floats:
        if self._plain:
            return x
        return np.clip(self._points_of(x), self.lower, self.upper)

    def to_designs(self, points: Floats) -> Floats:
        """The nearest designs, exactly within bounds. They can still break a rule."""
        return self.conditions.canonical(self.rounded(points))

    def used(self, x: Floats) -> Mask:
        """Which of the free variables each design uses."""
        return self.conditions.used(x)[..., self.free]

    def used_at(self, unit: Floats) -> Mask:
        """The same for points in the unit box."""
        if not self.conditions:
            return np.ones(unit.shape, dtype=bool)
        x = self.rounded(self.from_unit(unit.reshape(-1, self.dimension)))
        return self.used(x).reshape(unit.shape)

    def rounded(self, points: Floats) -> Floats:
        """As `to_designs`, but unused variables keep their values."""
        x = points
        if not self._plain:
            values = np.clip(points, self.lower, self.upper)
            np.exp(values, out=values, where=self.log)
            np.rint(values, out=values, where=self._whole)
            for column, grid in self._grids.items():
                values[:, column] = grid.at(grid.level_of(values[:, column]))
            x = np.tile(self.low, (len(points), 1))
            x[:, self.free] = values + 0.0  # rounding can give -0.0
        return np.minimum(np.maximum(x, self._low_row), self._high_row)

    def to_unit(self, points: Floats) -> Floats:
        """In the box where every variable runs from 0 to 1."""
        return (points - self.lower) / self.width

    def from_unit(self, unit: Floats) -> Floats:
        return self.lower + self.width * unit

    def at_levels(self, levels: Floats) -> Floats:
        """As `rounded`, from the number of steps that each free variable is above its lowest."""
        return self.rounded(self._take_logs(self.low[self.free] + levels * self.steps))

    def spacing(self, x: Floats) -> Floats:
        """How far a point moves with a step up in each variable."""
        return self._take_logs(x[:, self.free] + self.steps) - self._take_logs(x[:, self.free])

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        return self.from_unit(rng.random((n, self.dimension)))

    def embed(self, points: Floats) -> Floats:
        """Coordinates free of units: each range is 1 long, and any two choices are far apart."""
        columns = [self.to_unit(points)[:, ~self.unordered]]
        for column in points[:, self.unordered].T:
            columns.append((column[:, None] == np.unique(column)) * CHOICE_DISTANCE / math.sqrt(2))
        return np.hstack(columns)

    def params(self, x: Floats) -> dict[str, Value]:
        pairs = zip(self.variables.items(), x.tolist(), strict=True)
        return {name: variable.value(position) for (name, variable), position in pairs}

    def locate(self, designs: Sequence[Mapping[str, Value]]) -> Floats:
        """An `x` for each of these `params`, with NaN if it is out of range or breaks a rule."""
        pairs = self.variables.items()
        x = np.column_stack([positions(v, [p[name] for p in designs]) for name, v in pairs])
        x = self.conditions.canonical(x)
        if self.rules and len(rows := np.flatnonzero(~np.isnan(x).any(axis=1))):
            x[rows[~self.rules.holding(x[rows]).all(axis=1)]] = np.nan
        return x

    def place(self, designs: Sequence[Mapping[str, Value]]) -> Floats:
        """A point for each of these `params`, also between steps and beyond the ranges.

        It has NaN if a choice is not among the present ones, or a fixed variable had another value.
        """
        x = np.column_stack(
            [
                positions(v, values) if isinstance(v, Choice) or v.low == v.high else floats(values)
                for name, v in self.variables.items()
                for values in [[params[name] for params in designs]]
            ]
        )
        x = self.conditions.canonical(x)
        with np.errstate(all="ignore"):
            points = self._points_of(x)
        points[np.isnan(x).any(axis=1)] = np.nan
        return points

    def contains(self, designs: Sequence[Mapping[str, Value]]) -> Mask:
        return np.asarray(~np.isnan(self.locate(designs)).any(axis=1))

    def in_order(self, params: Mapping[str, Value]) -> Params:
        """A design that must name every variable that it uses, and may lie outside this space."""
        [params] = self.conditions.filled([params])
        return dict(zip(self.names, checks.in_order(params, self.names, "variable"), strict=True))

    def _points_of(self, x: Floats) -> Floats:
        points = self._take_logs(x[..., self.free])
        if not self.conditions:
            return points
        # From the middle, a step that brings a variable into use favours neither of its ends.
        return np.where(self.used(x), points, self.lower + self.width / 2)

    def _take_logs(self, values: Floats) -> Floats:
        return np.log(values, out=values.copy(), where=self.log)


def _parse(given: Any, fields: dict[Any, Any] | None) -> dict[str, Variable]:
    items = containers.listed(given) if fields is None else fields
    if items is None:
        raise InputError(
            "variables must be a list of (low, high) pairs or a dict of them by name, "
            + checks.no_list(given)
        )
    checks.whole(len(items), "the number of variables", 1, MAX_VARIABLES)
    if fields is None:
        fields = {f"x{i}": variable for i, variable in enumerate(items)}
    return {name: as_variable(fields[name], name) for name in checks.names(fields, "variable")}
