"""How far behind the front each evaluation is, and what the model expects between them."""

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Ints, Mask, Records
from ..base.dominance import blended, depths, undominated
from ..base.sampling import farthest_first
from ..base.spans import front_scale, leeway, ratio
from ..problem.problem import Problem, failed, usable
from .features import Features
from .observations import Observations
from .outputs import Model, retune
from .process import MAX_DIMENSION
from .tuning import usual_kernel
from .warp import NEARLY_STRAIGHT

# In shares of the front's range:
GOOD = 0.03  # a design that lags no more belongs to a set of best designs
HILL = 0.05  # one that lags so much more than others is clearly worse
NO_EFFECT = 0.02  # the mean change when an idle variable takes any other value

BRINK = 0.02  # of a constraint's leeway; a smaller violation is not clearly infeasible
IDLE_WEIGHT, CHOICE_WEIGHT = 0.05, 0.2  # of an idle variable and an unordered one, in distances
UNSEEN, HEARSAY = 0.25, 0.8  # so far from any result, a design works with at most this chance
MIN_POOR = 3  # evaluations
N_OUTLINE, N_TUNED, N_MODELLED = 200, 120, 300  # evaluations
N_VARIED = 24  # good designs at which each variable's effect is taken
MAX_KERNELS = 3  # more objectives than this share one
SURROUNDINGS = 0.5  # extents; what lies farther from the good designs says little about them


class Landscape:
    """Shows where the good designs are, and what the model expects on the way between them.

    The `good` evaluations are those within GOOD of the front, or within the tolerance.

    `front` has the costs of some of the `records`. Their points are taken to the unit box.
    A model that `is_blurred` could miss a hill, so nothing is claimed on its word.
    """

    def __init__(self, problem: Problem, records: Records, front: Floats, tolerance: float) -> None:
        self.region, space = problem.region, problem.space
        self._features, points = Features(space), space.to_unit(records["point"])
        self._mishaps = points[:0]
        if _fail_at_random(points, failed(records)):
            self._mishaps = points[failed(records)]
            records, points = records[~failed(records)], points[~failed(records)]
        self.points = points
        feasible = usable(records)
        ideal, span = front_scale(records["cost"][feasible], front)
        self.costs, front = ratio(records["cost"] - ideal, span), ratio(front - ideal, span)
        proper = front[undominated(blended(front))]
        self._front = proper[farthest_first(proper, N_OUTLINE, np.unique(proper.argmax(axis=0)))]
        self.lags = np.where(feasible, depths(self.costs, self._front).clip(0), np.inf)
        self.good = np.flatnonzero(self.lags <= max(GOOD, tolerance))
        self.idle = np.zeros(space.dimension, dtype=bool)
        self.has_model = self.is_blurred = False
        self._model: Model
        # Without poor designs, as in an imported front, the model could not know of any hill.
        poor = self.costs[feasible & (self.lags > HILL)][:N_OUTLINE]
        n_poor = np.count_nonzero(~feasible) + np.count_nonzero(~undominated(poor, by=front))
        if n_poor >= MIN_POOR and space.dimension <= MAX_DIMENSION:
            self._tune(problem.goals.excess(records["values"]))

    def positions(self, points: Floats) -> Floats:
        """Coordinates in which idle variables hardly count."""
        weights = np.select(
            [self.idle, self.region.space.unordered], [IDLE_WEIGHT, CHOICE_WEIGHT], 1
        )
        positions: Floats = self._features(points) * weights[self._features.variables]
        return positions

    def refine(self, places: Floats) -> None:
        """Fit the model to more evaluations, among them the nearest to each of these places."""
        nearest = cdist(self.positions(places), self.positions(self.points)).argmin(axis=1)
        tuned, seen = self._model.seen, self._observe(self._sample(N_MODELLED, nearest))
        if seen.are_enough:
            self._kernels[:, :-2] += np.log(tuned.radius / seen.radius)  # lengths are in radii
            self._model = Model(seen, self._kernels, self._curvatures, self._firsts)

    def outlook(self, points: Floats) -> Floats:
        """Three rows: the expected lag, its deviation, and the chance to work and be feasible."""
        costs, optimistic, log_chance, *_ = self._model.forecast(self._features(points))
        expected = depths(costs, self._front)
        deviations = np.maximum(expected - depths(optimistic, self._front), 1e-6)
        # A model can be sure of a trend, but not that a design works where none has.
        result, mishap = (
            cdist(self.positions(points), self.positions(others)).min(axis=1, initial=np.inf)
            for others in (self.points, self._mishaps)
        )
        chances = np.exp(log_chance) * np.where(result < mishap.clip(max=UNSEEN), 1, HEARSAY)
        return np.array([expected.clip(0), deviations, chances])

    def _tune(self, excess: Floats) -> None:
        rows, (m, k) = self._sample(N_TUNED, self.good[:1]), (self.costs.shape[1], excess.shape[1])
        self._excess = ratio(excess, leeway(excess)) - BRINK
        if not (seen := self._observe(rows)).are_enough:
            return
        # A kernel for each objective, one for the constraints, and one for failure.
        self._firsts = sorted({*range(m if m <= MAX_KERNELS else 1), m, m + k})
        self._kernels = np.tile(usual_kernel(seen.sites.shape[1]), (len(self._firsts), 1))
        # Failures may show only in the larger sample, and then their kernel stays the usual one.
        self._kernels[: np.searchsorted(self._firsts, seen.n_outputs)] = np.nan
        self._curvatures = np.full(m + k + 1, NEARLY_STRAIGHT)
        retune(seen, self._kernels, self._curvatures, self._firsts)
        self._model = Model(seen, self._kernels, self._curvatures, self._firsts)
        self.has_model, self.is_blurred = True, self._misfit(rows) > 2 * HILL
        self.idle = self.idle_among(self.points[self.good])

    def _misfit(self, rows: Ints) -> float:
        """How much of these evaluations' costs the model takes for noise, around the front."""
        rows = rows[self.lags[rows] <= 1]
        forecast = self._model.forecast(self._features(self.points[rows]))
        return float(np.abs(forecast.costs - self.costs[rows]).max(axis=1).clip(0, 1).mean())

    def _observe(self, rows: Ints) -> Observations:
        return Observations(self._features(self.points[rows]), self.costs[rows], self._excess[rows])

    def _sample(self, n: int, required: Ints) -> Ints:
        """Evaluations that are spread over the good designs, and ever more thinly around them."""
        if len(self.points) <= n:
            return np.arange(len(self.points))
        positions = self.positions(self.points)
        good = self.good[farthest_first(positions[self.good], n // 3)]
        first = np.union1d(required, good)
        others = np.setdiff1d(np.arange(len(positions)), first)
        away = cdist(positions[others], positions[good]).min(axis=1)
        extent = float(np.linalg.norm(np.ptp(positions[good], axis=0)))
        reach = max(SURROUNDINGS * extent, np.sort(away)[: n // 2][-1], 1e-9)
        rows = np.append(first, others[away <= reach])
        weights = np.append(np.ones(len(first)), 1 / (1 + 5 * away[away <= reach] / reach))
        return rows[farthest_first(positions[rows], n, np.arange(len(first)), weights=weights)]

    def idle_among(self, good: Floats) -> Mask:
        """These designs have very different values of it, and the model sees no effect there."""
        idle = np.zeros(good.shape[1], dtype=bool)
        if self.is_blurred or not self.has_model:
            return idle
        used = self.region.space.used_at(good)
        values = (np.random.default_rng(0).permutation(N_VARIED) + 0.5) / N_VARIED
        for variable, users in enumerate(good[rows] for rows in used.T):
            if not len(users) or np.ptp(users[:, variable]) < 0.5:
                continue
            varied = users[np.linspace(0, len(users) - 1, N_VARIED).astype(int)]
            usual = self._model.forecast(self._features(varied))
            varied[:, variable] = values
            forecast = self._model.forecast(self._features(varied))
            effects = np.abs(forecast.costs - usual.costs).max(axis=1)
            idle[variable] = (
                np.mean(effects + np.abs(forecast.violation - usual.violation)) < NO_EFFECT
            )
        return np.zeros_like(idle) if idle.all() else idle  # then the model sees nothing at all


def _fail_at_random(points: Floats, has_failed: Mask) -> bool:
    """Whether the neighbours of a failure fail about as often as any design does."""
    if not has_failed.any():
        return False
    some = points[has_failed][:: 1 + has_failed.sum() // N_OUTLINE]
    neighbours = cdist(some, points).argsort(axis=1)[:, 1:4]
    rate = has_failed.mean()
    return bool(has_failed[neighbours].mean() < rate + min(rate, (1 - rate) / 3))
