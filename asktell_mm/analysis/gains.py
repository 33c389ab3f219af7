"""What the evaluations have gained over time: a better front, or another niche."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Floats, Ints
from ..base.dominance import lags
from ..base.spans import leeway, ratio
from ..problem.goals import violation
from ..problem.problem import failed, usable
from .result import Result

WORTH = 0.002  # the least gain that is worth having; smaller ones count once they add up to it
REFERENCE = 1.1  # in each objective, where the front spans 0 to 1
N_DIRECTIONS = 512
LEAST_UNIT = 0.01  # of a sole objective's range, since a misfit can tend to 0
LEAST_SPAN = 10  # times the noise, or a front that is only noise would gain with every run


class Gains(NamedTuple):
    """An *age* is the number of evaluations since a design's first."""

    ages: Ints  # of the designs that worked, the oldest first
    levels: Floats  # what had been reached with each; a difference is a share of the whole
    niche_ages: Ints  # of each niche's first good design
    n_evaluations: int

    def of_latest(self, n: int) -> tuple[float, int]:
        """The gain and the new niches of so many evaluations. The first result gains infinitely."""
        before = self.levels[self.ages >= n].max(initial=-np.inf)
        gain = self.levels[-1] - before if len(self.levels) else 0.0
        return float(gain), int((self.niche_ages < n).sum())

    def n_stalled(self) -> int:
        age, level = self.n_evaluations, -np.inf
        for row in np.flatnonzero(self.levels > np.append(-np.inf, self.levels[:-1])):
            if self.levels[row] >= level + WORTH:
                age, level = int(self.ages[row]), self.levels[row]
        return int(self.niche_ages.min(initial=age))


def gains_of(result: Result, n_evaluations: int) -> Gains:
    """While nothing is feasible, it is a gain to come closer."""
    records, ages = result.candidates.records, result.candidates.ages
    if not len(result):
        rows = ~failed(records)
        if not rows.any():
            return Gains(ages[:0], np.zeros(0), ages[:0], n_evaluations)
        excess = result.problem.goals.excess(records["values"][rows])
        levels = -np.log(violation(ratio(excess, leeway(excess))) + 1e-300)
        return Gains(ages[rows], np.maximum.accumulate(levels), ages[:0], n_evaluations)

    best, span, rows = records[result.front.rows], result.front.span, usable(records)
    ideal = best["cost"].min(axis=0)
    if estimates := result.candidates.estimates:
        noise = np.nan_to_num(estimates.noise[result.front.rows, : len(span)])
        span = np.maximum(span, LEAST_SPAN * np.median(noise, axis=0))
    costs, front = (ratio(part["cost"] - ideal, span) for part in (records[rows], best))
    if result.problem.goals.is_single:
        unit = np.clip(np.abs(ideal) / span, LEAST_UNIT, 1)
        levels = -np.minimum.accumulate(costs / unit)[:, 0]
    else:
        levels = _hypervolumes(costs)

    is_good = lags(costs, front[~result.behind]) <= result.front.tolerance
    is_good[np.cumsum(rows)[result.front.rows] - 1] = True
    places = result.problem.space.embed(records["point"])
    niches = result.niche[KDTree(places[result.front.rows]).query(places[rows][is_good])[1]]
    firsts = np.unique(niches, return_index=True)[1]
    # The first niche's gains are those of the front.
    niche_ages = np.sort(ages[rows][is_good][firsts])[:-1]
    return Gains(ages[rows], levels, niche_ages, n_evaluations)


def _hypervolumes(costs: Floats) -> Floats:
    """Up to each row, as a share of the last: the mean reach in many directions, to the power M."""
    m = costs.shape[1]
    directions = np.abs(np.random.default_rng(0).standard_normal((m, N_DIRECTIONS)))
    directions /= np.linalg.norm(directions, axis=0)
    reach = np.full((len(costs), N_DIRECTIONS), np.inf)
    for gaps, components in zip((REFERENCE - costs).clip(0).T, directions, strict=True):
        np.minimum(reach, gaps[:, None] / components, out=reach)
    volumes: Floats = (np.maximum.accumulate(reach) ** m).mean(axis=1)
    return volumes / (volumes[-1] or 1)
