"""Acquisition functions: the logarithm of what a candidate is expected to add.

The front spans 0 to 1 in each cost.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from ...base.arrays import Floats, length
from ...base.dominance import blended
from ...model.outputs import Forecast

Acquisition = Callable[[Floats, Forecast], Floats]  # of points, and the forecast for them

N_WEIGHTS = 256
REFERENCES = (1.1, 1.3, 2, 4)  # with one near reference point, the front would never grow outward
LEAST_IMPROVEMENT = 1e-3  # of an end; without it, a smooth end would be polished for ever
OPTIMISM = 0.5  # standard deviations
# Of the hypervolume, for a design on the front that is a whole extent from all known ones. It
# falls with the cube of the distance, so a known set's fringe is worth next to nothing.
NOVELTY_WORTH = 0.02
FULL_NOVELTY = 0.5  # extents; being farther away earns no more
WALL_DISCOUNT = 0.3  # on novelty, for each variable that goes to a bound


def feasibility(points: Floats, forecast: Forecast) -> Floats:
    return forecast.log_chance


def end_of_front(objective: int, record: float) -> Acquisition:
    """The expected improvement of one objective's best value."""

    def acquisition(points: Floats, forecast: Forecast) -> Floats:
        mean = forecast.costs[:, objective]
        deviation = np.maximum(mean - forecast.optimistic[:, objective], 1e-12)
        # Below -8, the two terms would cancel to nothing.
        z = np.maximum((record - LEAST_IMPROVEMENT - mean) / deviation, -8)
        improvement = deviation * (z * ndtr(z) + np.exp(-z * z / 2) / (2 * np.pi) ** 0.5)
        logarithms: Floats = np.log(improvement) + forecast.log_chance
        return logarithms

    return acquisition


class WholeFront:
    """The relative gain in hypervolume, plus the chance of reaching the front in a new way.

    Hypervolume is the mean over weight vectors of the best Tchebycheff score, measured from the
    reference point, to the power of the number of objectives.
    """

    def __init__(
        self, costs: Floats, known: Floats, extent: float, rng: np.random.Generator
    ) -> None:
        self.known, self.extent = known, extent
        self.weights = _weights(costs.shape[1], rng)
        self.reference = max(rng.choice(REFERENCES), costs.max(axis=1).min() + 0.1)
        scores = self._scores(costs)
        self.weights /= scores.max()  # so that powers stay within single precision
        self.best = np.maximum(scores.max(axis=0) / scores.max(), 0)
        self.volumes = self._volumes(self.best)
        self.front = costs[np.unique(scores.argmax(axis=0))].T.astype(np.float32, order="C")

    def __call__(self, points: Floats, forecast: Forecast) -> Floats:
        costs, optimistic = blended(forecast.costs), blended(forecast.optimistic)
        scores = self._scores(costs + OPTIMISM * (optimistic - costs)).clip(self.best, 10)
        gain = (self._volumes(scores) - self.volumes).sum(axis=1) / self.volumes.sum(dtype=float)

        lag = self._lag(costs)
        chance = ndtr(-lag / np.maximum(lag - self._lag(optimistic), 1e-4))
        novelty = self._novelty(points)
        nearness = 1e-9 / (1 + lag.clip(0))  # where nothing gains, the nearest miss leads
        logarithms: Floats = np.log(gain + NOVELTY_WORTH * chance * novelty**3 + nearness)
        return logarithms + forecast.log_chance

    def _novelty(self, points: Floats) -> Floats:
        distances = cdist(points, self.known)
        # The corners are always farthest from everything, and seldom hold another set.
        moved = np.abs(points - self.known[distances.argmin(axis=1)]) > 0.01
        n_walls = (moved & (np.abs(points - 0.5) == 0.5)).sum(axis=1)
        extents = np.minimum(distances.min(axis=1) / self.extent, FULL_NOVELTY)
        novelty: Floats = extents * WALL_DISCOUNT**n_walls
        return novelty

    def _scores(self, costs: Floats) -> Floats:
        gaps = (self.reference - costs).T.astype(np.float32)
        scores: Floats = (gaps[..., None] * self.weights[:, None]).min(axis=0)
        return scores

    def _volumes(self, scores: Floats) -> Floats:
        volumes = scores * scores
        for _ in self.weights[2:]:  # far quicker than a power
            volumes *= scores
        return volumes

    def _lag(self, costs: Floats) -> Floats:
        margins = costs.T[..., None].astype(np.float32) - self.front[:, None]
        lags: Floats = margins.min(axis=0).max(axis=1).astype(np.float64)
        return lags


def _weights(n_objectives: int, rng: np.random.Generator) -> Floats:
    """In columns: the reciprocals of random unit vectors."""
    if n_objectives == 2:  # evenly spaced ones resolve a dense front far better
        angles = (np.arange(N_WEIGHTS) + rng.uniform(0.01, 0.99)) * np.pi / 2 / N_WEIGHTS
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        directions = np.abs(rng.standard_normal((N_WEIGHTS, n_objectives))) + 1e-6
    weights: Floats = (length(directions) / directions.T).astype(np.float32, order="C")
    return weights
