"""The model of the evaluations nearest to a design, in the search's own units."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, Mask, Records, length
from ...model.observations import Observations
from ...model.outputs import Forecast, Model, retune
from ...model.tuning import usual_kernel
from ...model.warp import NEARLY_STRAIGHT
from ..state import Stateful
from .units import Scale, UnitBox

MEMORY = 4000
TUNING_GROWTH, LONGEST_PAUSE = 0.15, 40  # tune again after this share of new results, or so many


class History(Stateful):
    """The latest evaluations."""

    saved = ("points", "values", "count")

    def __init__(self, box: UnitBox, scale: Scale) -> None:
        self.box, self.scale = box, scale
        self.points = np.zeros((0, box.dimension))
        self.values = np.zeros((0, len(scale.goals.names)))  # NaN for a failure
        self.count = 0

    def add(self, records: Records) -> None:
        self.points = np.concatenate([self.points, records["point"]])[-MEMORY:]
        self.values = np.concatenate([self.values, records["values"]])[-MEMORY:]
        self.count += len(records)

    def clear(self) -> None:
        self.points, self.values = self.points[:0], self.values[:0]


class Neighbourhood(NamedTuple):
    model: Model
    box: UnitBox
    centre: Floats
    points: Floats  # those that the model knows, also pending ones
    radius: float
    is_everything: bool

    def forecast(self, points: Floats) -> Forecast:
        """Its costs are not blended."""
        return self.model.forecast(self.box.features(points))

    def within(self, points: Floats, radii: float) -> Mask:
        return length(points - self.centre) <= radii * self.radius

    def has_tried(self, points: Floats) -> Mask:
        tried: Mask = cdist(points, self.points).min(axis=1) < 1e-6 * self.radius
        return tried

    def penalties(self, points: Floats, radii: float) -> Floats:
        """More than any merit for a point beyond reach, and still more for one that was tried."""
        return 1e6 * ~self.within(points, radii) + 1e9 * self.has_tried(points)


class Surrogate(Stateful):
    """With `n_kernels`, it tunes so many for the outputs. Without, all share the usual one."""

    saved = ("kernels", "curvatures", "next_tuning")

    def __init__(self, history: History, n_neighbours: int, n_kernels: int = 0) -> None:
        self.history, self.n_neighbours, self.tunes = history, n_neighbours, n_kernels > 0
        n_outputs = history.values.shape[1] + 1  # the last is failure
        kernel = usual_kernel(history.box.features(history.points).shape[1])
        self.kernels = np.tile(kernel, (min(n_kernels or 1, n_outputs), 1))
        self.curvatures = np.full(n_outputs, NEARLY_STRAIGHT)
        self.next_tuning = 0

    def around(self, centre: Floats, pending: Floats) -> Neighbourhood | None:
        """None if too few of the evaluations there have worked."""
        history, box, scale = self.history, self.history.box, self.history.scale
        distances = cdist(centre[None], history.points)[0]
        k = min(self.n_neighbours, len(distances))
        rows = distances.argpartition(k - 1)[:k]
        radius, is_everything = float(distances[rows[-1]]) or 1.0, k == len(distances)
        points, values = history.points[rows], history.values[rows]
        if len(pending):
            nearby = is_everything | (length(pending - centre) < radius)
            points = np.vstack([points, pending[nearby]])
        seen = Observations(box.features(points), scale.plain_costs(values), scale.excess(values))
        if not seen.are_enough:
            return None
        if self.tunes and history.count >= self.next_tuning:
            retune(seen, self.kernels, self.curvatures)
            pause = min(1 + int(TUNING_GROWTH * history.count), LONGEST_PAUSE)
            self.next_tuning = history.count + pause
        model = Model(seen, self.kernels, self.curvatures)
        return Neighbourhood(model, box, centre, points, radius, is_everything)
