"""What a candidate is worth, by the model's forecast. The front spans 0 to 1 in each cost."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from ...base.arrays import Floats, length
from ...base.dominance import blended, unblended
from ...model.outputs import Forecast

N_WEIGHTS = 256
REFERENCES = (1.2, 2, 4, 10)  # with one near reference point, the front would never grow outward
OPTIMISM = 0.25  # standard deviations
TILT = 0.2
ALL_ENDS = 1
LEAST_END = 1e-3
END_OPTIMISM = 0.4
CLOSE = 0.01
NOVELTY = 1.5


def lag_of(costs: Floats, front: Floats) -> Floats:
    margins = costs.T.astype(np.float32)[..., None] - front.T.astype(np.float32, order="C")[:, None]
    lags = margins.min(axis=0).max(axis=1)
    return np.where(lags > 0, np.maximum(lags, (costs - front.max(axis=0)).max(axis=1) * BEYOND), lags)

BEYOND = 0.1

class Gain:
    def __init__(self, front: Floats, weights: Floats, rng: np.random.Generator) -> None:
        self.own, self.front = weights, front
        self.weights = _weights(front.shape[1], rng)
        self.reference = max(rng.choice(REFERENCES), front.max(axis=1).min() + 0.1)
        scores = self._scores(front)
        self.weights /= scores.max()  # so that powers stay within single precision
        self.best = np.maximum(scores.max(axis=0) / scores.max(), 0)
        self.volumes = self._volumes(self.best)
        self.record = (weights * (unblended(front) + 0.05)).max(axis=1).min()

    def __call__(self, points: Floats, forecast: Forecast) -> Floats:
        doubt = forecast.costs - forecast.optimistic
        hoped = blended(forecast.costs - OPTIMISM * doubt)
        scores = self._scores(hoped).clip(self.best, 10)
        gain = (self._volumes(scores) - self.volumes).sum(axis=1) / self.volumes.sum(dtype=float)
        if ALL_ENDS:
            gain += TILT * (unblended(self.front).min(axis=0) - forecast.costs + END_OPTIMISM * doubt - LEAST_END).clip(0).max(axis=1)
        elif (self.own > 1e-3).sum() == 1:
            own = self.record - (self.own * (forecast.costs - END_OPTIMISM * doubt + 0.05)).max(axis=1)
            gain += TILT * (own - LEAST_END).clip(0)
        return np.log(gain + 1e-9 / (1 + lag_of(hoped, self.front).clip(0))) + forecast.log_chance

    def _scores(self, costs: Floats) -> Floats:
        gaps = (self.reference - costs).T.astype(np.float32)
        scores: Floats = (gaps[..., None] * self.weights[:, None]).min(axis=0)
        return scores

    def _volumes(self, scores: Floats) -> Floats:
        volumes = scores * scores
        for _ in self.weights[2:]:  # far quicker than a power
            volumes *= scores
        return volumes


class Arrival:
    def __init__(self, front: Floats, lag: float, known: Floats, radius: float) -> None:
        self.front, self.lag, self.known, self.radius = front, lag, known, radius

    def room(self, points):
        return cdist(points, self.known).min(axis=1, initial=self.radius) / self.radius

    def lags(self, forecast):
        return lag_of(blended(forecast.costs), self.front), lag_of(blended(forecast.optimistic), self.front)

    def __call__(self, points: Floats, forecast: Forecast) -> Floats:
        lag, hoped = self.lags(forecast)
        aim = (self.lag + CLOSE) / 2
        z = (aim - lag.clip(0)) / np.hypot(lag - hoped, aim / 1.5)
        from scipy.special import log_ndtr
        return log_ndtr(z) + NOVELTY * np.log(self.room(points) + 1e-9) + forecast.log_chance


def _weights(n_objectives: int, rng: np.random.Generator) -> Floats:
    """In columns: the reciprocals of random unit vectors."""
    if n_objectives == 2:  # evenly spaced ones resolve a dense front far better
        angles = (np.arange(N_WEIGHTS) + rng.uniform(0.01, 0.99)) * np.pi / 2 / N_WEIGHTS
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        directions = np.abs(rng.standard_normal((N_WEIGHTS, n_objectives))) + 1e-6
    weights: Floats = (length(directions) / directions.T).astype(np.float32, order="C")
    return weights
