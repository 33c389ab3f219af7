"""One model of an evaluation's costs, its constraints, and whether it works at all."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..base.arrays import Floats, Mask
from ..base.spans import FAR
from .process import GaussianProcess
from .tuning import tune
from .warp import NEARLY_STRAIGHT, Warp


class Forecast(NamedTuple):
    costs: Floats
    optimistic: Floats  # the costs, if each is a standard deviation lower
    log_chance: Floats  # that the design works and is feasible


class Observations:
    """Sites, centred and scaled, and their outputs. The last output is positive for a failure.

    Sites beyond the given costs are pending. Those of which most is known come first.
    """

    def __init__(self, sites: Floats, costs: Floats, excess: Floats) -> None:
        self.n_objectives = m = costs.shape[1]
        sites, pending = sites[: len(costs)], sites[len(costs) :]
        values = np.column_stack([costs, excess, np.full(len(sites), -1.0)])
        known = np.abs(values) < FAR / 2  # not NaN, and no penalty value such as 1e30
        known[_share_the_worst(costs), :m] = False  # nor a modest one, such as 9999
        complete = known.all(axis=1)
        self.n_results, self.n_columns = np.count_nonzero(complete), values.shape[1]
        self.n_outputs = self.n_columns - 1
        if self.n_results < len(sites):
            # A simulation that was skipped as infeasible still tells of its constraints.
            skipped = known[:, m:].all(axis=1) & (excess > 0).any(axis=1)
            failed = ~(complete | skipped)
            values[~complete, :m], values[failed, m:-1], values[failed, -1] = np.nan, np.nan, 1
            order = np.lexsort((~complete, failed))
            sites, values = sites[order], values[order]
            self.n_outputs += int(failed.sum() > 1)  # one failure may be chance
        self.centre = sites.sum(axis=0) / len(sites)
        self.radius = float(np.square(sites - self.centre).sum() / len(sites)) ** 0.5 or 1.0
        if len(pending):
            sites = np.vstack([sites, pending])
            values = np.vstack([values, np.full((len(pending), values.shape[1]), np.nan)])
        self.sites, self.values = (sites - self.centre) / self.radius, values[:, : self.n_outputs]

    def groups(self, n_kernels: int) -> list[slice]:
        """The outputs of each kernel. The last one takes all that are left."""
        last = min(n_kernels, self.n_outputs) - 1
        return [slice(i, i + 1) for i in range(last)] + [slice(last, self.n_outputs)]

    def tuned(self, earlier: Floats) -> tuple[Floats, Floats]:
        """A kernel in place of each earlier one, and a curvature for every column."""
        kernels, curvatures = earlier.copy(), np.full(self.n_columns, NEARLY_STRAIGHT)
        for kernel, group in zip(kernels, self.groups(len(kernels)), strict=False):
            known = ~np.isnan(self.values[:, group]).any(axis=1)
            kernel[:], curvatures[group] = tune(
                self.sites[known], self.values[known, group], kernel
            )
        return kernels, curvatures


class Model:
    def __init__(self, seen: Observations, kernels: Floats, curvatures: Floats) -> None:
        self.seen, m = seen, seen.n_objectives
        warp = Warp.over(seen.values, curvatures[: seen.n_outputs])
        warped = warp.apply(seen.values)
        self.processes = [
            GaussianProcess(seen.sites, warped[:, group], kernel)
            for kernel, group in zip(kernels, seen.groups(len(kernels)), strict=False)
        ]
        self.cost_warp = Warp(*(part[:m] for part in warp))
        self.limits = warp.apply(np.zeros(seen.n_outputs))[m:]
        # Where designs tie for the lowest cost, it is a natural floor, such as no error at all.
        self.floors = np.where((warped[:, :m] < 1e-9).sum(axis=0) > 1, 0, -np.inf)

    def forecast(self, sites: Floats) -> Forecast:
        sites, m = (sites - self.seen.centre) / self.seen.radius, self.seen.n_objectives
        predictions = [process.predict(sites) for process in self.processes]
        means, deviations = (np.concatenate(p, axis=1) for p in zip(*predictions, strict=True))
        log_chance = log_ndtr((self.limits - means[:, m:]) / deviations[:, m:]).sum(axis=1)
        both = np.array([means[:, :m], (means - deviations)[:, :m]])
        costs, optimistic = self.cost_warp.undo(np.maximum(both, self.floors))
        return Forecast(costs, optimistic, log_chance)


def _share_the_worst(costs: Floats) -> Mask:
    """The rows that tie for the worst value of every objective, if there are several."""
    worst: Mask = (costs == np.fmax.reduce(costs)).all(axis=1)
    return worst & (np.count_nonzero(worst) > 1)
