"""Take the user's units out of an evaluation, so that no unit can change the search."""

import numpy as np

from ..arrays import Floats, Records
from ..problem import Problem
from ..space import Space
from ..spans import front_span, typical
from ..state import Stateful

FAR = 1e6  # in spans: anything beyond is a penalty value, and all such values are equally bad
SAMPLE_SIZE = 100
MEMBERS_IN_SPAN = 0.25
SHRINK = 0.5
BLEND = 0.05


class UnitBox:
    """The design space with every variable running from 0 to 1."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.dimension = space.dimension
        self.lower = np.zeros(space.dimension)
        self.upper = self.width = np.ones(space.dimension)
        self.coarse = space.coarse
        self._any_discrete = bool(space.discrete.any())

    def enter(self, points: Floats) -> Floats:
        return (points - self.space.lower) / self.space.width

    def leave(self, points: Floats) -> Floats:
        return self.space.lower + self.space.width * points

    def snap(self, points: Floats) -> Floats:
        """The nearest points that are valid designs."""
        if not self._any_discrete:
            return np.minimum(np.maximum(points, 0), 1)
        rows = self.leave(points.reshape(-1, self.dimension))
        return self.enter(self.space.to_points(self.space.to_designs(rows))).reshape(points.shape)

    def latin_hypercube(self, n: int, rng: np.random.Generator) -> Floats:
        order, jitter = rng.random((2, n, self.dimension))
        points: Floats = (order.argsort(axis=0) + jitter) / n
        return points


class Scale(Stateful):
    """Costs in which the front runs from 0 to 1, and violations in typical amounts."""

    saved = ("ideal", "span", "leeway", "sample", "extremes")

    def __init__(self, problem: Problem) -> None:
        self.goals = goals = problem.goals
        self.ideal = np.zeros(len(goals.objectives))
        self.span = np.ones(len(goals.objectives))
        self._blend = np.eye(len(self.span)) + BLEND / len(self.span)
        self.leeway = np.ones(len(goals.constraints))
        self.sample = np.zeros((0, len(goals.names)))  # the values of the first results
        self.extremes = self.sample  # the best in each objective

    def costs(self, values: Floats) -> Floats:
        costs = _ratio(self.goals.costs(values) - self.ideal, self.span)
        return costs @ self._blend

    def excess(self, values: Floats) -> Floats:
        return _ratio(self.goals.excess(values), self.leeway)

    def apply(self, records: Records) -> None:
        records["cost"] = self.costs(records["values"])
        if self.goals.constraints:
            records["violation"] = violation(self.excess(records["values"]))

    def calibrate(self, values: Floats, *, has_front: bool) -> None:
        """Learn typical sizes from the first results."""
        if len(self.sample) == SAMPLE_SIZE:
            return
        self.sample = np.vstack([self.sample, values])[:SAMPLE_SIZE]
        self.leeway = _or_else(typical(np.abs(self.goals.excess(self.sample))), self.leeway)
        if not has_front:
            costs = self.goals.costs(self.sample)
            self.ideal = costs.min(axis=0)
            self.span = _or_else(typical(costs) - self.ideal, self.span)

    def fit(self, feasible: Floats, front: Floats, members: Floats) -> None:
        """Follow the front. While it is hardly more than a point, the population gives the span."""
        sample = self.goals.costs(self.sample)
        widest = _or_else(2 * (typical(sample) - sample.min(axis=0)), self.span)
        values = np.vstack([self.extremes, feasible])
        costs = _ratio(self.goals.costs(values) - self.ideal, widest)
        self.extremes = values[(costs + 1e-6 * costs.sum(axis=1, keepdims=True)).argmin(axis=0)]
        extremes = self.goals.costs(self.extremes)
        self.ideal = extremes.min(axis=0)
        span = np.maximum(front_span(self.goals.costs(front)), np.minimum(np.ptp(extremes, axis=0), widest))
        if len(members):
            span = np.maximum(span, typical(self.goals.costs(members), MEMBERS_IN_SPAN) - self.ideal)
        self.span = _or_else(np.maximum(span, SHRINK * self.span * (span > 0)), self.span)


def violation(excess: Floats) -> Floats:
    total: Floats = np.maximum(excess, 0).sum(axis=-1)
    return total


def _ratio(amounts: Floats, units: Floats) -> Floats:
    limits = FAR * units
    return np.minimum(np.maximum(amounts, -limits), limits) / units


def _or_else(sizes: Floats, fallback: Floats) -> Floats:
    return np.where(sizes > 0, sizes, fallback)
