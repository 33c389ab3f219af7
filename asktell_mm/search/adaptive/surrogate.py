"""Screen many candidates with a local model, so that only the most promising is evaluated."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, Mask, Records
from ...base.spans import FAR
from ..state import Stateful
from .geometry import length
from .units import Scale, UnitBox, violation

Merit = Callable[[Floats, Floats], Floats]  # of points and their predicted costs; lower is better

CANDIDATES = 48
MEMORY = 4000
LINE_SEARCHES = 2
_STRIDES = np.geomspace(0.01, 0.7, 12)[:, None]  # in radii of the model
_NUDGE = 1e-3


class Surrogate(Stateful):
    """Remembers recent evaluations, and screens until its allowance of proposals is used up."""

    saved = ("allowance", "points", "values")

    def __init__(
        self, box: UnitBox, scale: Scale, allowance: int, rng: np.random.Generator
    ) -> None:
        self.box = box
        self.scale = scale
        self.rng = rng
        self.allowance = allowance
        self.n_neighbours = min(max(8 * box.dimension, 20), 120)
        self.points = np.zeros((0, box.dimension))
        self.values = np.zeros((0, len(scale.goals.names)))  # NaN for a failure

    @property
    def is_active(self) -> bool:
        return self.allowance > 0

    def remember(self, records: Records) -> None:
        if self.is_active:
            self.points = np.concatenate([self.points, records["point"]])[-MEMORY:]
            self.values = np.concatenate([self.values, records["values"]])[-MEMORY:]
        else:
            self.points, self.values = self.points[:0], self.values[:0]

    def pick(self, candidates: Floats, centre: Floats, merit: Merit) -> Floats:
        """The best of the candidates around `centre`, moved further downhill on the model."""
        point: Floats = candidates[0]
        model = self._model_around(centre)
        if model is None:
            return point

        def forecast(points: Floats) -> Floats:
            costs, penalties = model.predict(points)
            return merit(points, costs) + penalties

        forecasts = forecast(candidates)
        point, best = candidates[forecasts.argmin()], forecasts.min()
        nudges = np.eye(len(point) + 1, len(point), -1) * (_NUDGE * model.radius)
        for _ in range(LINE_SEARCHES):
            around = forecast(point + nudges)
            slope = around[1:] - around[0]
            line = self.box.snap(point - slope / (length(slope) or 1) * model.radius * _STRIDES)
            forecasts = forecast(line)
            if not forecasts.min() < best:
                break
            point, best = line[forecasts.argmin()], forecasts.min()
        return point

    def _model_around(self, centre: Floats) -> "LocalModel | None":
        k = min(self.n_neighbours, len(self.points))
        rows = cdist(centre[None], self.points, "sqeuclidean")[0].argpartition(k - 1)[:k]
        costs, excess = self.scale.costs(self.values[rows]), self.scale.excess(self.values[rows])
        usable = np.abs(np.hstack([costs, excess])).max(axis=1) < FAR / 2  # NaN is not
        if usable.sum() < 3:
            return None
        return LocalModel(centre, self.points[rows], costs, excess, usable)


class LocalModel:
    """Interpolates costs and constraints: a quadratic trend, and a cubic radial basis."""

    def __init__(
        self, centre: Floats, points: Floats, costs: Floats, excess: Floats, usable: Mask
    ) -> None:
        self.centre = centre
        self.radius = float(length(points - centre).max()) or 1.0
        self.n_objectives = costs.shape[1]
        sites = (points - centre) / self.radius
        self.sites, self.failures = sites[usable], sites[~usable]
        self.trend = _trend(self.sites).T
        outputs = np.hstack([costs, excess])[usable]
        self.mean = outputs.mean(axis=0)
        kernel = self._kernel(self.sites, cdist(self.sites, self.sites))
        kernel.flat[:: len(kernel) + 1] += 1e-8
        try:
            self.coefficients = np.linalg.solve(kernel, outputs - self.mean)
        except np.linalg.LinAlgError:  # a design was evaluated twice
            self.coefficients = np.zeros_like(outputs)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Costs, and a penalty where a point looks infeasible, failing, known or out of reach."""
        sites = (points - self.centre) / self.radius
        distances = cdist(sites, self.sites)
        outputs = self._kernel(sites, distances) @ self.coefficients + self.mean
        reach, closest = length(sites), distances.min(axis=1)
        penalties = 1e6 * reach * (reach > 1.5) + 1e9 * (closest < 1e-6)
        if outputs.shape[1] > self.n_objectives:
            penalties += 1e3 * violation(outputs[:, self.n_objectives :])
        if len(self.failures) > 1:  # one failure may be chance
            penalties += 1e6 * ((cdist(sites, self.failures) < closest[:, None]).sum(axis=1) > 1)
        return outputs[:, : self.n_objectives], penalties

    def _kernel(self, sites: Floats, distances: Floats) -> Floats:
        return distances * distances * distances + _trend(sites) @ self.trend


def _trend(sites: Floats) -> Floats:
    """Weighted so that a plane or a round bowl is preferred, which needs only D + 2 points."""
    squares = sites * sites
    bowl = squares.sum(axis=1, keepdims=True)
    return np.concatenate([np.full_like(bowl, 100), 100 * sites, 100 * bowl, 10 * squares], axis=1)
