"""What a candidate is worth, by the model's forecast. The front spans 0 to 1 in each cost."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from ...base.arrays import Floats, length
from ...base.dominance import blended, overshoot, unblended
from ...model.outputs import Forecast
from .geometry import margins

N_WEIGHTS = 256
REFERENCES = (1.2, 2, 4, 10)  # with one near reference point, the front would never grow outward
OPTIMISM = 0.25  # standard deviations
TILT = 0.2  # what a longer end is worth, against the same share of the hypervolume


class Gain:
    """The logarithm of what a candidate adds to the front: hypervolume, and a longer end.

    Hypervolume is the mean over weight vectors of the best Tchebycheff score, measured from the
    reference point, to the power of the number of objectives.
    """

    bonus = 0  # for the end of a descent

    def __init__(self, front: Floats, rng: Generator) -> None:
        self.front, self.ends = front, unblended(front).min(axis=0) - 1e-3
        self.weights = _weights(front.shape[1], rng)
        self.reference = max(rng.choice(REFERENCES), front.max(axis=1).min() + 0.1)
        scores = self._scores(front)
        self.weights /= scores.max()  # so that powers stay within single precision
        self.best = np.maximum(scores.max(axis=0) / scores.max(), 0)
        self.volumes = self._volumes(self.best)

    def __call__(self, sites: Floats, forecast: Forecast) -> Floats:
        hoped = forecast.costs + OPTIMISM * (forecast.optimistic - forecast.costs)
        scores = self._scores(blended(hoped)).clip(self.best, 10)
        gain = (self._volumes(scores) - self.volumes).sum(axis=1) / self.volumes.sum(dtype=float)
        gain += TILT * (self.ends - hoped).max(axis=1).clip(0)
        # Where nothing gains, the nearest miss is the best start for a descent.
        nearness = 1e-9 / (1 + margins(blended(hoped), self.front).max(axis=1, initial=0))
        logarithms: Floats = np.log(gain + nearness) + 2 * forecast.log_chance
        return logarithms

    def _scores(self, costs: Floats) -> Floats:
        gaps = (self.reference - costs).T.astype(self.weights.dtype)
        scores: Floats = (gaps[..., None] * self.weights[:, None]).min(axis=0)
        return scores

    def _volumes(self, scores: Floats) -> Floats:
        volumes = scores.copy()
        for _ in self.weights[1:]:  # far quicker than a power
            volumes *= scores
        return volumes


class Arrival:
    """The log chance that a candidate halves its leader's shortfall.

    If that leader is good already, the chance is multiplied by the distance from `known` sites.
    """

    bonus = 1  # for the end of a descent, which is nearer to the set than the chance can tell

    def __init__(
        self, front: Floats, shortfall: float, known: Floats, radius: float, slight: float
    ) -> None:
        self.front, self.known, self.radius, self.slight = front, known, radius, slight
        self.aim, self.is_good = max((shortfall + slight / 2) / 2, 1e-12), shortfall <= slight

    def __call__(self, sites: Floats, forecast: Forecast) -> Floats:
        expected, doubt = self.shortfalls(forecast)
        chance = log_ndtr((self.aim - expected.clip(0)) / np.hypot(doubt, self.aim / 1.5))
        novelty = np.log(self.room(sites) + 1e-12) if self.is_good else 0
        logarithms: Floats = chance + novelty + 2 * forecast.log_chance
        return logarithms

    def room(self, sites: Floats) -> Floats:
        distances: Floats = cdist(sites, self.known).min(axis=1, initial=self.radius)
        return distances

    def shortfalls(self, forecast: Forecast) -> tuple[Floats, Floats]:
        """The expected ones, and their standard deviations."""
        lag, hoped = (
            margins(blended(costs), self.front).max(axis=1, initial=-1).astype(np.float64)
            for costs in (forecast.costs, forecast.optimistic)
        )
        doubt = lag - hoped
        if len(self.front):
            beyond = overshoot(blended(forecast.costs), self.front)
            lag = np.where((lag > -self.slight) & (beyond > 0), np.maximum(lag, beyond), lag)
        return np.where(forecast.violation > 0, lag.clip(0) + forecast.violation, lag), doubt


def _weights(n_objectives: int, rng: Generator) -> Floats:
    """In columns: the reciprocals of random unit vectors. Many are in single precision."""
    if n_objectives == 1:
        return np.ones((1, 1))
    if n_objectives == 2:  # evenly spaced ones resolve a dense front far better
        angles = (np.arange(N_WEIGHTS) + rng.random()) * np.pi / 2 / N_WEIGHTS
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        directions = np.abs(rng.standard_normal((N_WEIGHTS, n_objectives)))
    weights: Floats = (length(directions) / (directions.T + 1e-6)).astype(np.float32, order="C")
    return weights
