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
N_FRONT, N_LOCAL, PER_VARIABLE, MOST = 128, 48, 12, 250
LOCAL_LENGTH, LOCAL_TREND = 0.5, 2.5
N_CHECKED = 3
BIAS = 0.3
WIDE_BIAS = 0.0
LEAST = 1.0
FREAK, FREAK_SIZE = 0.8, 0.5
MAX_PENDING = 64


class Neighbourhood(NamedTuple):
    model: Model
    box: UnitBox
    radius: float  # within which it knows the evaluations

    def forecast(self, points: Floats) -> Forecast:
        """Its costs are not blended."""
        return self.model.forecast(self.box.sites(points))


class Surrogate(Stateful):
    saved = ("kernels", "curvatures", "next_tuning")

    def __init__(self, archive: Archive, is_local: bool) -> None:
        self.archive, self.is_local, dimension = archive, is_local, archive.box.dimension
        n_outputs, kernel = archive.values.shape[1] + 1, usual_kernel(archive.sites.shape[1])
        self.kernels = np.tile(kernel, (min(MAX_KERNELS, n_outputs, 1 + 200 // dimension), 1))
        self.curvatures = np.full(n_outputs, NEARLY_STRAIGHT)  # the last output is failure
        kernel[:-2], kernel[-2] = LOCAL_LENGTH, LOCAL_TREND
        self.usual = kernel[None], self.curvatures.copy()
        self.next_tuning = 0
        self.size = min(max(N_LOCAL if is_local else N_FRONT, PER_VARIABLE * dimension), MOST)

    def around(self, row: int, pending: Floats) -> Neighbourhood | None:
        """None if too few of the evaluations there have worked."""
        archive, centre = self.archive, self.archive.sites[row]
        distances, away = length(archive.sites - centre), length(pending - centre)
        remoteness = np.maximum(distances, THINNING * distances**2 / archive.spacing)
        rows = remoteness.argsort(kind="stable")[: self.size]
        is_everything = len(rows) == len(archive)
        if not self.is_local and self._find_freak(rows, len(rows) // (2 - is_everything)):
            self.next_tuning = 0
        rows = rows[~archive.is_freak[rows] | ((rows == row) & self.is_local)]
        radius = np.inf if is_everything else float(distances[rows].max())

        def observe(rows: Ints, radius: float) -> Observations:
            nearest = away.argsort()[:MAX_PENDING]
            return self._observe(rows, pending[nearest[away[nearest] < radius]])

        if not (seen := observe(rows, radius)).are_enough:
            return None
        self.next_tuning -= 1
        if self.next_tuning <= 0:
            retune(seen, self.kernels, self.curvatures)
            pause = min(1 + int(TUNING_GROWTH * archive.count), LONGEST_PAUSE)
            self.next_tuning = pause
        model = Model(seen, self.kernels, self.curvatures)
        if self.is_local and (n := self._better_with(model)):
            radius = float(distances[rows[:n]].max())
            if (seen := observe(rows[:n], radius)).are_enough:
                model = Model(seen, *self.usual)
        return Neighbourhood(model, archive.box, radius)

    def _observe(self, rows: Ints, pending: Floats) -> Observations:
        values, scale = self.archive.values[rows], self.archive.scale
        sites = np.vstack([self.archive.sites[rows], pending])
        return Observations(sites, scale.plain_costs(values), scale.excess(values))

    def _better_with(self, model: Model) -> int:
        seen, dimension = model.seen, self.archive.box.dimension
        k, n, outputs = N_CHECKED + dimension // 2, len(seen.complete), self.archive.values.shape[1]
        least = max(int(LEAST * dimension) + 4, k + 1)
        if n <= least:
            return 0

        def errors(model: Model) -> Floats:
            misses = model.misses(k)[least - 1 : n, :, :outputs].mean(axis=1)
            logarithms: Floats = np.log(misses + 1e-3 * seen.values[:k, :outputs].std(axis=0) + 1e-12)
            return logarithms.mean(axis=1)

        narrow = errors(Model(seen, *self.usual)) - BIAS * np.log(np.arange(least, n + 1) / n)
        if narrow.min() + WIDE_BIAS >= errors(model)[-1]:
            return 0
        return int(seen.complete[least - 1 + narrow.argmin()]) + 1

    def _find_freak(self, rows: Ints, n_central: int) -> bool:
        nothing = self.archive.sites[:0]
        rows = rows[self._observe(rows, nothing).complete]
        if len(rows) <= self.archive.box.dimension + 6:
            return False
        model = Model(self._observe(rows, nothing), self.usual[0], self.curvatures)
        misses, shares = model.processes[0].outliers()
        spread = np.subtract(*np.quantile(model.warp.apply(model.seen.values), [0.9, 0.1], axis=0))
        are_freaks = ((shares > FREAK) & (np.abs(misses) > FREAK_SIZE * spread) & (spread > 0)).any(axis=1)
        return self.archive.mark_freaks(rows[:n_central], are_freaks[:n_central])
