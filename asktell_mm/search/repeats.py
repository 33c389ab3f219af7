"""Where results scatter: which designs to measure again."""

import numpy as np
from scipy.special import ndtr

from ..base.arrays import Floats
from ..base.dominance import front_sample, lags
from ..base.spans import front_scale, ratio
from ..model.estimates import Estimates
from ..problem.goals import Goals
from ..problem.problem import failed, usable

SHARE, LATER_SHARE = 0.25, 0.75  # of the trials; the latter once no design is left to try
OPENING = 20  # evaluations without any
N_FRONT = 200


def worth_repeating(goals: Goals, estimates: Estimates, n: int, rng: np.random.Generator) -> Floats:
    """Up to `n` designs that may belong in the result, and whose values are the least sure."""
    records, m = estimates.records, len(goals.objectives)
    errors, noise = np.nan_to_num(estimates.errors), np.nan_to_num(estimates.noise)
    excess = goals.excess(estimates.designs.table.values)
    chance = ndtr(-np.nan_to_num(excess) / (errors[:, m:] + 1e-300)).prod(axis=1)
    costs = records["cost"][usable(records)]
    if len(costs):
        front = costs[front_sample(costs, N_FRONT)]
        ideal, span = front_scale(costs, front)
        behind = lags(ratio(records["cost"] - ideal, span), ratio(front - ideal, span))
        chance *= ndtr(-behind / ((errors[:, :m] / span).max(axis=1) + 1e-12))
    # The share of an estimate's variance that one more measurement takes away.
    gain = (errors**2 / (errors**2 + noise**2 + 1e-300)).max(axis=1)
    worth = np.where(failed(records), 0, np.nan_to_num(chance * gain))
    order = np.argsort(-worth * rng.uniform(0.5, 1, len(worth)), kind="stable")[:n]
    x: Floats = records["x"][order[worth[order] > 0]]
    return x
