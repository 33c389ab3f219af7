"""Take the user's units out of an evaluation, so that no unit can change the search."""

import numpy as np

from ...base.arrays import Floats, Records
from ...base.dominance import blended
from ...base.spans import front_span, ratio, typical
from ...model.features import Features
from ...problem.goals import Goals, violation
from ...problem.region import Region
from ..state import Stateful

SAMPLE_SIZE = 100


class UnitBox:
    """The design space with every variable running from 0 to 1."""

    def __init__(self, region: Region, rng: np.random.Generator) -> None:
        self.region, self.rng = region, rng
        self.space = space = region.space
        self.dimension = space.dimension
        self.lower = np.zeros(space.dimension)
        self.upper = self.width = np.ones(space.dimension)
        self.coarse = space.coarse
        self._all_valid = not (space.discrete.any() or space.rules)
        self.features = Features(space)
        self.enter, self.leave = space.to_unit, space.from_unit

    def snap(self, points: Floats) -> Floats:
        """The nearest points that are valid designs."""
        if self._all_valid:
            return np.minimum(np.maximum(points, 0), 1)
        x = self.space.to_designs(self.leave(points.reshape(-1, self.dimension)))
        x = self.region.repair(x, self.rng)
        return self.enter(self.space.to_points(x)).reshape(points.shape)

    def mutate(self, points: Floats, spread: float) -> Floats:
        """Steps of every length up to `spread`, in one, half or all of the variables."""
        rng, (n, dimension) = self.rng, points.shape
        rates = np.array([1 / dimension, 0.5, 1])[rng.integers(3, size=(n, 1))]
        changed = rng.random((n, dimension)) < rates
        changed[np.arange(n), rng.integers(dimension, size=n)] = True
        reach = np.maximum(spread * 10 ** rng.uniform(-2, 0, (n, 1)), 1 / self.space.levels)
        moved = points + reach * rng.standard_normal(points.shape)
        if self.space.unordered.any():
            moved = np.where(self.space.unordered, rng.random(points.shape), moved)
        return np.where(changed, moved, points)

    def latin_hypercube(self, n: int) -> Floats:
        order, jitter = self.rng.random((2, n, self.dimension))
        points: Floats = (order.argsort(axis=0) + jitter) / n
        if self.space.rules:
            return self.enter(self.region.redraw(self.leave(points), self.rng))
        return points


class Scale(Stateful):
    """Costs in which the front runs from 0 to 1, and violations in typical amounts."""

    saved = ("ideal", "span", "leeway", "sample", "extremes")

    def __init__(self, goals: Goals) -> None:
        self.goals = goals
        n_objectives = len(goals.objectives)
        self.ideal = np.zeros(n_objectives)
        self.span = np.ones(n_objectives)
        self.leeway = np.ones(len(goals.constraints))
        self.sample = np.zeros((0, len(goals.names)))  # the values of the first results
        self.extremes = self.sample  # and of the best feasible design in each objective

    def costs(self, values: Floats) -> Floats:
        return blended(self.plain_costs(values))

    def plain_costs(self, values: Floats) -> Floats:
        return ratio(self.goals.costs(values) - self.ideal, self.span)

    def excess(self, values: Floats) -> Floats:
        return ratio(self.goals.excess(values), self.leeway)

    def apply(self, records: Records) -> None:
        records["cost"] = self.costs(records["values"])
        if self.goals.constraints:
            records["violation"] = violation(self.excess(records["values"]))

    def calibrate(self, values: Floats) -> None:
        """Learn typical sizes from the first results."""
        if len(self.sample) == SAMPLE_SIZE:
            return
        self.sample = np.vstack([self.sample, values])[:SAMPLE_SIZE]
        self.leeway = _or_else(typical(np.abs(self.goals.excess(self.sample))), self.leeway)
        if not len(self.extremes):
            self.ideal, self.span = self.goals.costs(self.sample).min(axis=0), self._sample_span()

    def follow(self, front: Floats, newcomers: Floats) -> None:
        """Fit the front, given by its values and those of the latest feasible results."""
        widest = 2 * self._sample_span()
        values = np.vstack([self.extremes, newcomers])
        costs = ratio(self.goals.costs(values) - self.ideal, widest)
        self.extremes = values[(costs + 1e-6 * costs.sum(axis=1, keepdims=True)).argmin(axis=0)]
        # Without the extremes, a front that is narrow in one objective could never widen again.
        extremes = self.goals.costs(self.extremes)
        reach = np.minimum(np.ptp(extremes, axis=0), widest)
        self.ideal = extremes.min(axis=0)
        self.span = _or_else(np.maximum(front_span(self.goals.costs(front)), reach), self.span)

    def _sample_span(self) -> Floats:
        costs = self.goals.costs(self.sample)
        return _or_else(typical(costs) - costs.min(axis=0), self.span)


def _or_else(sizes: Floats, fallback: Floats) -> Floats:
    return np.where(sizes > 0, sizes, fallback)
