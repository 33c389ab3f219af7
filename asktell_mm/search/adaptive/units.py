"""Take the user's units out of an evaluation, so that no unit can change the search."""

import numpy as np

from ...base.arrays import Floats
from ...base.dominance import blended, undominated
from ...base.spans import front_span, ratio, sketch, sole_span, typical
from ...model.features import Features
from ...problem.goals import Goals
from ...region.region import Region
from ..state import Stateful

SAMPLE_SIZE = 100
DECADES = 1.3  # between the longest step and the shortest
NARROWEST = 0.01  # an objective's span, against the widest one; both as shares of the sample's
DRIFT = 0.03  # the scale follows no smaller change, since every lag must then be found anew


class UnitBox:
    """The design space with every variable running from 0 to 1."""

    def __init__(self, region: Region, rng: np.random.Generator) -> None:
        self.region, self.rng = region, rng
        self.space = space = region.space
        self.dimension = space.dimension
        self._all_valid = region.is_whole_box and not space.discrete.any()
        self.sites = Features(space)
        self.enter, self.leave = space.to_unit, space.from_unit

    def snap(self, points: Floats) -> Floats:
        """The nearest points that are valid designs."""
        if self._all_valid:
            return np.minimum(np.maximum(points, 0), 1)
        x = self.space.to_designs(self.leave(points.reshape(-1, self.dimension)))
        x = self.region.repair(x, self.rng)
        return self.enter(self.space.to_points(x)).reshape(points.shape)

    def mutate(self, points: Floats, spread: Floats | float) -> Floats:
        """Steps of every length up to `spread`, in one, half or all of the variables."""
        rng, (n, dimension) = self.rng, points.shape
        rates = np.array([1 / dimension, 0.5, 1])[rng.integers(3, size=(n, 1))]
        changed = rng.random((n, dimension)) < rates
        changed[np.arange(n), rng.integers(dimension, size=n)] = True
        reach = spread * self.fractions(n) / np.sqrt(changed.sum(axis=1, keepdims=True))
        moved = points + np.maximum(reach, 1 / self.space.levels) * rng.standard_normal(
            points.shape
        )
        if self.space.unordered.any():
            moved = np.where(self.space.unordered, rng.random(points.shape), moved)
        return np.where(changed, moved, points)

    def fractions(self, n: int) -> Floats:
        """A column of factors for the lengths of steps."""
        return 10 ** self.rng.uniform(-DECADES, 0, (n, 1))

    def latin_hypercube(self, n: int) -> Floats:
        order, jitter = self.rng.random((2, n, self.dimension))
        return self.redraw((order.argsort(axis=0) + jitter) / n)

    def redraw(self, points: Floats) -> Floats:
        """Those that break a rule are replaced by random ones that do not."""
        if self.space.rules:
            return self.enter(self.region.redraw(self.leave(points), self.rng))
        return points


class Normalization(Stateful):
    """Costs in which the front runs from 0 to 1, and violations in typical amounts."""

    saved = ("ideal", "span", "leeway")

    def __init__(self, goals: Goals) -> None:
        self.goals = goals
        n_objectives = len(goals.objectives)
        self.ideal = np.zeros(n_objectives)
        self.span = np.ones(n_objectives)
        self.leeway = np.ones(len(goals.constraints))

    @property
    def zero(self) -> float:
        """The plain cost at which a sole objective is 0."""
        return -self.ideal.item() / self.span.item() if self.goals.is_single else np.inf

    def costs(self, values: Floats) -> Floats:
        return blended(self.plain_costs(values))

    def plain_costs(self, values: Floats) -> Floats:
        return ratio(self.goals.costs(values) - self.ideal, self.span)

    def excess(self, values: Floats) -> Floats:
        return ratio(self.goals.excess(values), self.leeway)

    def follow(self, sample: Floats, feasible: Floats) -> bool:
        """Fit the front of the `feasible` values, or else the sample. Whether it changed."""
        if not len(sample := sample[:SAMPLE_SIZE]):
            return False
        leeway = _or_else(typical(np.abs(self.goals.excess(sample))), self.leeway)
        costs = self.goals.costs(sample)
        ideal = costs.min(axis=0)
        span = _or_else(typical(costs) - ideal, self.span)
        if self.goals.is_single:
            ideal = self.goals.costs(feasible).min(axis=0) if len(feasible) else ideal
            span = sole_span(costs, ideal)
        elif len(feasible):
            costs = sketch(self.goals.costs(feasible))
            front = costs[undominated(costs)]
            ideal = front.min(axis=0)
            shares = ratio(front_span(front), span)
            if shares.max() > 1e-9:
                span = span * np.maximum(shares, NARROWEST * min(1, shares.max()))
        drifts = (
            ratio(ideal - self.ideal, span),
            ratio(span, self.span) - 1,
            ratio(leeway, self.leeway) - 1,
        )
        if np.abs(np.concatenate(drifts)).max() < DRIFT:
            return False
        self.ideal, self.span, self.leeway = ideal, span, leeway
        return True


def _or_else(sizes: Floats, fallback: Floats) -> Floats:
    return np.where(sizes > 0, sizes, fallback)
