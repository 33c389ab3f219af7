"""The model of the evaluations around a design, in the search's own units."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints, length
from ...model.observations import Observations
from ...model.outputs import Forecast, Model, retune
from ...model.tuning import FINE_NOISE, usual_kernel
from ...model.warp import NEARLY_STRAIGHT, SQUARED
from ..state import Stateful
from .archive import Archive
from .units import UnitBox

# Kernels are tuned again after so many uses for each result so far, or after so many at most.
TUNING_GROWTH, LONGEST_PAUSE = 0.15, 40
MAX_KERNELS = 10
N_WIDE, N_LOCAL = 128, 48  # results in a model; or 12 for each variable, up to twice N_WIDE
# So that a tight cluster cannot fill a model, a design counts as farther off than it is if its
# spacing is under this share of its distance.
THINNING = 0.02
FREAK = 0.8  # the share of an output's whole misfit that one value must cause


class Neighbourhood(NamedTuple):
    model: Model
    box: UnitBox
    radius: float  # within which it knows the evaluations

    def forecast(self, points: Floats) -> Forecast:
        """Its costs are not blended."""
        return self.model.forecast(self.box.sites(points))


class Surrogate(Stateful):
    """Keeps the tuned kernels: a wide one for the front, or a local one for a family."""

    saved = ("kernels", "curvatures", "next_tuning")

    def __init__(self, archive: Archive, is_local: bool) -> None:
        self.archive, self.is_local, dimension = archive, is_local, archive.box.dimension
        n_outputs, kernel = archive.values.shape[1] + 1, usual_kernel(archive.sites.shape[1])
        self.kernels = np.tile(kernel, (min(MAX_KERNELS, n_outputs, 1 + 200 // dimension), 1))
        self.curvatures = np.full(n_outputs, NEARLY_STRAIGHT)  # the last output is failure
        kernel[:-2], kernel[-2] = 0.5, 2.5  # close up, outputs are smooth and mostly their trend
        kernel[-1] = FINE_NOISE.mean if archive.is_single else kernel[-1]
        self.usual_kernels = kernel[None]
        self.next_tuning = 0
        self.size = min(max(N_LOCAL if is_local else N_WIDE, 12 * dimension), 2 * N_WIDE)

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
            nearest = away.argsort()[: N_WIDE // 2]
            return self._observe(rows, pending[nearest[away[nearest] < radius]])

        if not (seen := observe(rows, radius)).are_enough:
            return None
        self.next_tuning -= 1
        if self.next_tuning <= 0:
            retune(seen, self.kernels, self.curvatures, is_close=self.is_local)
            self.next_tuning = min(1 + int(TUNING_GROWTH * archive.count), LONGEST_PAUSE)
        model = Model(seen, self.kernels, self.curvatures)
        if self.is_local and (narrower := self._narrower(model)):
            n, curvatures = narrower
            radius = float(distances[rows[:n]].max())
            if (seen := observe(rows[:n], radius)).are_enough:
                model = Model(seen, self.usual_kernels, curvatures)
        return Neighbourhood(model, archive.box, radius)

    def _observe(self, rows: Ints, pending: Floats) -> Observations:
        values, scale = self.archive.values[rows], self.archive.scale
        sites = np.vstack([self.archive.sites[rows], pending])
        return Observations(sites, scale.plain_costs(values), scale.excess(values), scale.zero)

    def _narrower(self, model: Model) -> tuple[int, Floats] | None:
        """How many of the nearest results, and which warps, predict the centre better, if any do.

        So a narrow valley is not smoothed over by a kernel that was tuned on its surroundings.
        """
        seen, least = model.seen, self.archive.box.dimension + 4
        k, n, outputs = least // 2 + 1, len(seen.complete), seen.n_measured
        if n <= least:
            return None

        def errors(model: Model) -> Floats:
            misses = model.misses(k)[least - 1 : n, :, :outputs].mean(axis=1)
            trifle = 1e-3 * seen.values[:k, :outputs].std(axis=0) + 1e-12
            logarithms: Floats = np.log(misses + trifle).mean(axis=1)
            return logarithms

        # Close up no tail is long, but a cone is still a cone.
        warps = np.full((1 + seen.may_be_cone, len(self.curvatures)), NEARLY_STRAIGHT)
        warps[1:, 0] = SQUARED
        narrow = np.array([errors(Model(seen, self.usual_kernels, warp)) for warp in warps])
        narrow -= np.log(np.arange(least, n + 1) / n) / 3
        if narrow.min() >= errors(model)[-1]:
            return None
        warp, extra = np.unravel_index(narrow.argmin(), narrow.shape)
        return int(seen.complete[least - 1 + extra]) + 1, warps[warp]

    def _find_freak(self, rows: Ints, n_central: int) -> bool:
        """Mark values that all others contradict, but not at the rim. Whether that is news."""
        nothing = self.archive.sites[:0]
        rows = rows[self._observe(rows, nothing).complete]
        if len(rows) <= self.archive.box.dimension + 6:
            return False
        model = Model(self._observe(rows, nothing), self.usual_kernels, self.curvatures)
        misses, shares = model.processes[0].outliers()
        spread = np.subtract(*np.quantile(model.warp.apply(model.seen.values), [0.9, 0.1], axis=0))
        are_odd = (shares > FREAK) & (np.abs(misses) > spread / 2) & (spread > 0)
        return self.archive.mark_freaks(rows[:n_central], are_odd.any(axis=1)[:n_central])
