"""Bayesian optimization: propose the design that the model expects to add the most."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...base.arrays import Floats
from ...base.dominance import blended
from ...problem.goals import violation
from ..state import Stateful
from . import acquisition
from .acquisition import Acquisition
from .archive import Archive
from .candidates import N_ELITE, maximise
from .surrogate import History, Neighbourhood, Surrogate


class Effort(NamedTuple):
    allowance: int  # proposals
    surcharge: int  # on the allowance, for a proposal that aims at the whole front
    handicap: float  # on the whole front's log acquisition, where variables are discrete
    n_neighbours: int
    n_kernels: int
    n_candidates: int
    n_rounds: int


FULL = Effort(
    1000, surcharge=0, handicap=0, n_neighbours=128, n_kernels=10, n_candidates=320, n_rounds=6
)
# Enough to pursue an end of the front, in less time than the other roles take for 2,000 trials.
LIGHT = Effort(
    450, surcharge=2, handicap=6, n_neighbours=64, n_kernels=1, n_candidates=128, n_rounds=1
)
NO_EFFORT = LIGHT._replace(allowance=0)

MAX_PENDING = 64
LEAST_SHARE, MOST_SHARE = 0.2, 0.8  # of the later turns
MISS = 0.05  # a result that lags the front by more has missed it
HIT_MEMORY = 15  # results
END_SHARE, OPENING_END_SHARE = 0.8, 0.25  # of its own turns, at most
RECOVERY = 0.1  # of an end's log acquisition in each trial, so that it is looked at again
NEGLIGIBLE = -16.0  # a log acquisition
BASIN = 0.3  # the radius of a local optimum among discrete designs
EVEN_CHANCE = np.log(0.5)


class BayesianSearch(Stateful):
    """Aims at whichever last had the larger acquisition: the whole front, or one of its ends."""

    saved = ("surrogate", "allowance", "pending", "hit_rate", "at_ends", "at_whole")

    def __init__(
        self, archive: Archive, history: History, effort: Effort, rng: np.random.Generator
    ) -> None:
        self.archive, self.history, self.effort, self.rng = archive, history, effort, rng
        self.surrogate = Surrogate(history, effort.n_neighbours, effort.n_kernels)
        self.allowance = effort.allowance
        # Screening follows slopes, so it finds the end of a smooth front, but not of a catalogue.
        self.handicap = effort.handicap * bool(history.box.space.discrete.any())
        # In results. During the opening it has every turn, and only the front counts. It then
        # leads until the front is won, and longer if the model can map the whole box.
        self.n_opening = min(max(15 * history.box.dimension, 30), 50)
        self.n_leading = max(150, 1000 // history.box.dimension)
        self.pending = history.points[:0]
        self.hit_rate = 1.0
        self.at_ends, self.at_whole = np.zeros(archive.costs.shape[1]), 0.0

    @property
    def is_active(self) -> bool:
        return self.allowance > 0

    def n_turns(self, n: int) -> int:
        """Its part of `n` proposals. That shrinks on a rugged problem, where the model misleads."""
        if not self.is_active:
            return 0
        use = self.hit_rate * min(1, self.n_leading / self.history.count)
        share = 1 if self._is_opening else max(LEAST_SHARE, MOST_SHARE * use**2)
        return min(int(self.rng.binomial(n, share)), self.allowance)

    def propose(self) -> Floats:
        self.allowance -= 1
        point = self._for_front() if len(self.archive) else self._for_feasibility()
        self.pending = np.vstack([self.pending, point])[-MAX_PENDING:]
        return point

    def learn(self, proposed: Floats, lag: float) -> None:
        """The lag is NaN if the design failed or is infeasible."""
        self.pending = self.pending[(self.pending != proposed).any(axis=1)]
        if not np.isnan(lag):
            self.hit_rate += ((lag < MISS) - self.hit_rate) / HIT_MEMORY

    @property
    def _is_opening(self) -> bool:
        return self.history.count < self.n_opening

    def _for_feasibility(self) -> Floats:
        parents = self.history.points[self._violations().argsort()[:N_ELITE]]
        return self._search(parents[0], parents, lambda _: acquisition.feasibility)[0]

    def _for_front(self) -> Floats:
        self.at_ends += RECOVERY
        end = int(self.at_ends.argmax())
        is_allowed = self.rng.random() < (OPENING_END_SHARE if self._is_opening else END_SHARE)
        if self.at_ends[end] > self.at_whole and (is_allowed or self.handicap):
            point, self.at_ends[end] = self._for_end(end)
            if self.at_ends[end] > self.at_whole:
                return point
        self.allowance -= self.effort.surcharge
        [centre] = self.archive.points[self.archive.lonely(1)]
        point, worth = self._search(centre, self.archive.points, self._whole_front)
        self.at_whole = (self.at_whole + max(worth - self.handicap, NEGLIGIBLE)) / 2
        return point

    def _for_end(self, objective: int) -> tuple[Floats, float]:
        history, feasible = self.history, self._violations() == 0
        end = self.archive.ends()[objective]  # the history may have forgotten it
        points = np.vstack([self.archive.points[end], history.points[feasible]])
        values = np.vstack([self.archive.values[end], history.values[feasible]])
        costs = history.scale.plain_costs(values)[:, objective]
        ranked = points[costs.argsort(kind="stable")]
        parents = (_any_good_basin(ranked, self.rng) if self.handicap else ranked)[:N_ELITE]
        aim = acquisition.end_of_front(objective, float(costs.min()))
        return self._search(parents[0], parents, lambda _: aim)

    def _whole_front(self, near: Neighbourhood) -> Acquisition:
        """Pending designs are believed to turn out as predicted (the kriging believer)."""
        archive, costs = self.archive, self.archive.costs[self.archive.front()]
        if len(pending := self.pending[near.has_tried(self.pending)]):
            believed = near.forecast(pending)
            costs = np.vstack([costs, blended(believed.costs[believed.log_chance > EVEN_CHANCE])])
        nearby = near.is_everything | near.within(archive.points, 2)
        known = np.vstack([archive.points[nearby], pending])
        # Nothing is novel in an infinite extent.
        extent = np.inf if self._is_opening else archive.extent
        return acquisition.WholeFront(costs, known, extent, self.rng)

    def _search(
        self, centre: Floats, parents: Floats, aim: Callable[[Neighbourhood], Acquisition]
    ) -> tuple[Floats, float]:
        near = self.surrogate.around(centre, self.pending)
        if near is None:
            return self.history.box.latin_hypercube(1)[0], NEGLIGIBLE
        sizes = self.effort.n_candidates, self.effort.n_rounds
        point, worth = maximise(aim(near), near, parents, *sizes, self.rng)
        return point, max(worth, NEGLIGIBLE)

    def _violations(self) -> Floats:
        """NaN for a failure."""
        values = self.history.values
        violations = violation(self.history.scale.excess(values))
        return np.where(np.isnan(values[:, 0]), np.nan, violations)


def _any_good_basin(ranked: Floats, rng: np.random.Generator) -> Floats:
    """The points around one of the three best that have no better one nearby, mostly the first."""
    ranked = ranked[:100]
    near = cdist(ranked, ranked) < BASIN
    leaders = np.flatnonzero(~np.tril(near, -1).any(axis=1))[:3]
    leader = leaders[min(rng.geometric(0.6), len(leaders)) - 1]
    basin: Floats = ranked[near[leader]]
    return basin
