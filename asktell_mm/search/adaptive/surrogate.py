"""Screen many candidates with a local model, so that only the most promising is evaluated."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, Records, length
from ...base.spans import FAR
from ...model.local import LocalModel
from ..state import Stateful
from .units import Scale, UnitBox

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

    def _model_around(self, centre: Floats) -> LocalModel | None:
        k = min(self.n_neighbours, len(self.points))
        rows = cdist(centre[None], self.points, "sqeuclidean")[0].argpartition(k - 1)[:k]
        costs, excess = self.scale.costs(self.values[rows]), self.scale.excess(self.values[rows])
        usable = np.abs(np.hstack([costs, excess])).max(axis=1) < FAR / 2  # NaN is not
        if usable.sum() < 3:
            return None
        return LocalModel(centre, self.points[rows], costs, excess, usable)
