"""Evaluations as the model takes them."""

import numpy as np

from ..base.arrays import Floats, Mask
from ..base.spans import FAR

MIN_RESULTS = 3


class Observations:
    """Sites, centred and scaled, and a column of values for each output.

    The outputs are the costs, each constraint's excess and, once two evaluations have failed, one
    that is positive for a failure. NaN is unknown, and comes only at the end of a column. Sites
    beyond the given costs are pending. `zero` is the cost at which a sole objective is 0.
    """

    def __init__(self, sites: Floats, costs: Floats, excess: Floats, zero: float = np.inf) -> None:
        self.zero = zero
        n, m = costs.shape
        values = np.column_stack([costs, excess, np.full(n, -1.0)])
        known = np.abs(values) < FAR / 2  # not NaN, and no penalty value such as 1e30
        known[_share_the_worst(costs), :m] = False  # nor a modest one, such as 9999
        complete, n_failed = known.all(axis=1), 0
        self.complete = np.flatnonzero(complete)
        if not complete.all():
            # A simulation that was skipped as infeasible still tells of its constraints.
            skipped = ~complete & known[:, m:].all(axis=1) & (excess > 0).any(axis=1)
            failed = ~(complete | skipped)
            values[~complete, :m], values[failed, m:-1], values[failed, -1] = np.nan, np.nan, 1
            if complete.sum() < MIN_RESULTS:  # too few costs to model, but constraints can lead
                values[skipped, :m] = values[complete, :m].max(axis=0, initial=0)
            order, n_failed = np.lexsort((~complete, failed)), int(failed.sum())
            sites, values = np.vstack([sites[order], sites[n:]]), values[order]
        if n_failed < 2:  # one failure may be chance
            values = values[:, :-1]
        self.n_objectives, self.n_measured, self.n_outputs = m, m + excess.shape[1], values.shape[1]
        self.are_enough = n - n_failed >= MIN_RESULTS
        self.values = np.vstack([values, np.full((len(sites) - n, self.n_outputs), np.nan)])
        self.may_be_cone = not (values[:, 0] < zero).any()
        self.centre = sites[:n].sum(axis=0) / n
        self.radius = float(np.square(sites[:n] - self.centre).sum() / n) ** 0.5 or 1.0
        self.sites = self.scaled(sites)

    def scaled(self, sites: Floats) -> Floats:
        scaled: Floats = (sites - self.centre) / self.radius
        return scaled


def _share_the_worst(costs: Floats) -> Mask:
    """The rows that tie for the worst value of every objective, if several do and others do not."""
    worst: Mask = (costs == np.fmax.reduce(costs)).all(axis=1)
    return worst & (1 < np.count_nonzero(worst) < np.count_nonzero(~np.isnan(costs[:, 0])))
