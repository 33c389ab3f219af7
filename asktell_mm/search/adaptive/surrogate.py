"""The model of the evaluations around a design, in the search's own units."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints, length
from ...model.observations import Observations
from ...model.outputs import Forecast, Model, retune
from ...model.tuning import usual_kernel
from ...model.warp import NEARLY_STRAIGHT
from ..state import Stateful
from .archive import Archive
from .units import UnitBox

TUNING_GROWTH, LONGEST_PAUSE = 0.15, 40  # tune again after this share of new results, or so many
MAX_KERNELS = 10
THINNING = 0.02
N_FRONT, N_LOCAL, PER_VARIABLE, MOST = 128, 48, 12, 300
LOCAL_LENGTH, LOCAL_TREND = 1.0, 2.0
N_CHECKED = 3
BIAS = 0.3
FREAK, FREAK_SIZE = 0.8, 0.5
WIDE_BIAS = 0.0
LEAST = 1.0
FRONT_TOO = 0


class Neighbourhood(NamedTuple):
    model: Model
    box: UnitBox
    radius: float

    def forecast(self, points: Floats) -> Forecast:
        """Its costs are not blended."""
        return self.model.forecast(self.box.features(points))


class Surrogate(Stateful):
    saved = ("kernels", "curvatures", "next_tuning")

    def __init__(self, archive: Archive, box: UnitBox, is_local: bool) -> None:
        self.archive, self.box = archive, box
        n_outputs = archive.values.shape[1] + 1  # the last is failure
        kernel = usual_kernel(box.features(archive.points).shape[1])
        self.is_local = is_local
        self.kernels = np.tile(kernel, (min(MAX_KERNELS, n_outputs), 1))
        self.curvatures = np.full(n_outputs, NEARLY_STRAIGHT)
        kernel[:-2], kernel[-2] = LOCAL_LENGTH, LOCAL_TREND
        self.usual = kernel[None], self.curvatures.copy()
        self.next_tuning = 0
        self.size = min(max(N_LOCAL, PER_VARIABLE * box.dimension) if is_local else max(N_FRONT, 15 * box.dimension), MOST)

    def around(self, row: int, pending: Floats) -> Neighbourhood | None:
        """None if too few of the evaluations there have worked."""
        archive, box, scale = self.archive, self.box, self.archive.scale
        centre = archive.points[row]
        distances = length(archive.points - centre)
        rows = np.argsort(np.maximum(distances, THINNING * distances**2 / archive.spacing), kind="stable")[: self.size]
        away = length(pending - centre)

        def observe(rows):
            radius = float(distances[rows].max()) if len(rows) + archive.is_freak.sum() < len(archive) else np.inf
            points, values = archive.points[rows], archive.values[rows]
            if len(pending):
                nearest = away.argsort()[:64]
                points = np.vstack([points, pending[nearest[away[nearest] < radius]]])
            return Observations(box.features(points), scale.plain_costs(values), scale.excess(values)), radius

        seen, radius = observe(rows)
        if not seen.are_enough:
            return None
        complete = rows[seen.complete]
        if len(complete) > box.dimension + 6:
            plain = Observations(box.features(archive.points[complete]), scale.plain_costs(archive.values[complete]), scale.excess(archive.values[complete]))
            test = Model(plain, self.usual[0], self.curvatures)
            misses, shares = test.processes[0].outliers()
            warped = test.warp.apply(plain.values)
            spread = np.subtract(*np.quantile(warped, [0.9, 0.1], axis=0))
            are_freaks = ((shares > FREAK) & (np.abs(misses) > FREAK_SIZE * spread) & (spread > 0)).any(axis=1)
            central = np.arange(len(complete)) < (len(complete) if np.isinf(radius) else len(complete) // 2)
            if archive.mark_freaks(complete[central], are_freaks[central]):
                self.next_tuning = 0
                return None
        if (archive.is_freak[rows[1:]]).any():
            rows = rows[~archive.is_freak[rows] | (rows == row)]
            seen, radius = observe(rows)
            if not seen.are_enough:
                return None
        if archive.count >= self.next_tuning:
            retune(seen, self.kernels, self.curvatures)
            pause = min(1 + int(TUNING_GROWTH * archive.count), LONGEST_PAUSE)
            self.next_tuning = archive.count + pause
        model = Model(seen, self.kernels, self.curvatures)
        k, n = N_CHECKED + box.dimension // 2, len(seen.complete)
        least = max(int(LEAST * box.dimension) + 4, k + 1)
        if n > least and (self.is_local or FRONT_TOO):
            outputs = archive.values.shape[1]
            def error(model):
                misses = model.misses(k)[least - 1 : n, :, :outputs]
                return np.log(misses.mean(axis=1) + 1e-3 * seen.values[:k, :outputs].std(axis=0) + 1e-12).mean(axis=1)
            wide = error(model)[-1]
            errors = error(Model(seen, *self.usual)) - BIAS * np.log(np.arange(least, n + 1) / n)
            if errors.min() + WIDE_BIAS < wide:
                seen, radius = observe(rows[: seen.complete[least - 1 + errors.argmin()] + 1])
                if seen.are_enough:
                    model = Model(seen, *self.usual)
        return Neighbourhood(model, box, radius)
