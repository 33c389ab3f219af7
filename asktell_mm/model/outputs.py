"""One model of an evaluation's costs, its constraints, and whether it works at all."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..base.arrays import Floats
from .observations import Observations
from .process import GaussianProcess, Means
from .tuning import tune
from .warp import Warp


class Forecast(NamedTuple):
    costs: Floats
    optimistic: Floats  # the costs, if each is a standard deviation lower
    log_chance: Floats  # that the design works and is feasible
    violation: Floats  # of the constraints, if each is as expected
    doubt: Floats  # the standard deviation of each excess that `slopes` gives


class Model:
    """Forecasts a design's costs, and its chance to work and be feasible, by Gaussian processes.

    Each of the `kernels` serves the outputs up to the next one's first. By default each output has
    the next kernel, and the last one serves all that are left.
    """

    def __init__(
        self, seen: Observations, kernels: Floats, curvatures: Floats, firsts: Sequence[int] = ()
    ) -> None:
        self.seen, m = seen, seen.n_objectives
        warp = Warp.over(seen.values, curvatures[: seen.n_outputs], seen.zero)
        self.warp, warped = warp, warp.apply(seen.values)
        self.processes = [
            GaussianProcess(seen.sites, warped[:, outputs], kernel)
            for kernel, outputs in _shared(kernels, seen.n_outputs, firsts)
        ]
        self.cost_warp = Warp(*(part[:m] for part in warp))
        # Where designs tie for the lowest cost, it is a natural floor, such as no error at all.
        self.floors = np.where((warped[:, :m] < 1e-9).sum(axis=0) > 1, 0, -np.inf)
        self.bounds = _limits(seen.values, warp.low)
        self.limits = warp.apply(self.bounds)[m:]

    def forecast(self, sites: Floats) -> Forecast:
        sites, m = self.seen.scaled(sites), self.seen.n_objectives
        predictions = [process.predict(sites) for process in self.processes]
        means, deviations = (np.concatenate(p, axis=1) for p in zip(*predictions, strict=True))
        excess, doubt = means[:, m:] - self.limits, deviations[:, m:]
        log_chance = log_ndtr(-excess / doubt).sum(axis=1)
        both = np.array([means[:, :m], (means - deviations)[:, :m]])
        costs, optimistic = self.cost_warp.undo(np.maximum(both, self.floors))
        beyond = (self.warp.undo(means) - self.bounds)[:, m : self.seen.n_measured]
        return Forecast(costs, optimistic, log_chance, beyond.clip(0).sum(axis=1), doubt)

    def slopes(self, site: Floats) -> tuple[Floats, Floats]:
        """The expected costs and excesses at one site, and a row with the gradient of each."""
        m, (means, gradients) = self.seen.n_objectives, self._means.at(self.seen.scaled(site))
        means[:m], means[m:] = self.cost_warp.undo(means[:m]), means[m:] - self.limits
        gradients[:m] *= self.cost_warp.slope(means[:m])[:, None]
        return means, gradients / self.seen.radius

    def misses(self, k: int) -> Floats:
        """Leave-one-out errors, as in `GaussianProcess.misses`, but in the outputs' own units."""
        values = self.seen.values[:k]
        misses = np.concatenate([process.misses(k) for process in self.processes], axis=2)
        if self.warp.square.any():  # its slope at the tip is no guide
            misses = self.warp.undo(self.warp.apply(values) - misses) - values
        else:
            misses *= self.warp.slope(values)
        sizes: Floats = np.abs(misses)
        return sizes

    @cached_property
    def _means(self) -> Means:
        return Means(self.seen.sites, self.processes)


def retune(
    seen: Observations,
    kernels: Floats,
    curvatures: Floats,
    firsts: Sequence[int] = (),
    is_close: bool = False,
) -> None:
    """Replace both, in place, by the most probable. A kernel of NaN has never been tuned."""
    for kernel, outputs in _shared(kernels, seen.n_outputs, firsts):
        known = ~np.isnan(seen.values[:, outputs]).any(axis=1)
        sites, values = seen.sites[known], seen.values[known, outputs]
        earlier = None if np.isnan(kernel[0]) else kernel
        zero = np.inf if outputs.start else seen.zero
        kernel[:], curvatures[outputs] = tune(sites, values, earlier, zero, is_close)


def _shared(kernels: Floats, n_outputs: int, firsts: Sequence[int]) -> list[tuple[Floats, slice]]:
    edges = [first for first in firsts or range(len(kernels)) if first < n_outputs]
    return [(kernels[i], slice(*ends)) for i, ends in enumerate(pairwise([*edges, n_outputs]))]


def _limits(values: Floats, lowest: Floats) -> Floats:
    """0, but for an output that reads exactly 0 wherever it holds, as a count of errors does.

    That would always seem to be on the brink, so its limit is halfway to its least violation.
    """
    least_violations = values.min(axis=0, where=values > 0, initial=1)
    return np.where(lowest == 0, least_violations / 2, 0)
