"""The evaluations that the search remembers, and how far each is behind the front."""

import numpy as np

from ...base.arrays import Floats, Ints, Mask, Records, blocks, length
from ...problem.goals import violation
from ...problem.problem import Problem
from ..state import Stateful
from .geometry import lags_behind, squared_distances
from .units import Scale

CAPACITY = 2400
MAX_VALUES = 2_000_000  # designs times variables
GOOD = 0.02
INHERIT = 1


class Archive(Stateful):
    _columns = ("x", "values", "points", "costs", "violation", "lag", "spacing", "room", "tries")
    _columns += ("is_inside", "is_freak")
    saved = (*_columns, "scale", "count")

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.rng, self.scale = rng, Scale(problem.goals)
        self.capacity = min(CAPACITY, MAX_VALUES // len(problem.space.names))
        nothing = np.zeros(0, problem.record_type)
        self.x, self.values = nothing["x"], nothing["values"]
        self.points, self.costs = nothing["point"], nothing["cost"]
        self.violation, self.lag, self.spacing, self.room, self.tries = np.zeros((5, 0))
        self.is_inside, self.is_freak = np.zeros((2, 0), dtype=bool)
        self.count = 0
        np.empty(2_000_000)

    def __len__(self) -> int:
        return len(self.lag)

    @property
    def worked(self) -> Mask:
        return self.is_inside & ~np.isnan(self.violation)

    @property
    def counts(self) -> Mask:
        return self.is_inside & (self.violation == 0) & ~self.is_freak

    def shortfall(self) -> Floats:
        return self._shortfall

    def _measure(self) -> None:
        from . import merit
        lag = self.lag.clip(0)
        if (front := self.counts & (self.lag <= 0)).any():
            beyond = (self.costs - self.costs[front].max(axis=0)).max(axis=1) * merit.BEYOND
            lag = np.where(lag > 0, np.maximum(lag, beyond), 0)
        self._shortfall = np.where(self.worked, lag + self.violation, np.inf)

    def good(self) -> Ints:
        shortfall = np.where(self.is_freak, np.inf, self.shortfall())
        return np.flatnonzero(shortfall <= shortfall.min() + GOOD)

    def extent(self) -> float:
        return 3 * float(length(self.points[self.good()].std(axis=0)))

    def add(self, records: Records, points: Floats, is_inside: bool = True) -> None:
        n_old, n = len(self), len(records)
        squares = squared_distances(points, np.vstack([self.points, points]))
        squares[:, n_old:][np.triu_indices(n)] = np.inf
        spacing = np.sqrt(np.abs(squares.min(axis=1))).clip(1e-9, 1)
        costs, violations = self._judge(records["values"])
        new = records["x"], records["values"], points, costs, violations, np.zeros(n), spacing
        flags = np.full(n, is_inside), np.zeros(n, dtype=bool)
        for name, column in zip(self._columns, (*new, 2 * spacing, np.zeros(n), *flags), strict=True):
            setattr(self, name, np.concatenate([getattr(self, name), column]))
        self.count += n * is_inside
        self._rank_from(n_old)
        self._rescale()
        if len(self) > self.capacity:
            self._thin()
        self._measure()
        if INHERIT and n_old and len(self) == n_old + n:
            nearest = squares[:, :n_old].argmin(axis=1)
            is_progress = self._shortfall[n_old:] <= np.maximum(0.8 * self._shortfall[nearest], 0.005)
            self.tries[n_old:] = np.where(is_progress, 0, self.tries[nearest])

    def mark_freaks(self, rows: Ints, are_freaks: Mask) -> bool:
        if has_changed := (self.is_freak[rows] != are_freaks).any():
            self.is_freak[rows] = are_freaks
            self._rank_from(0)
            self._rescale()
            self._measure()
        return has_changed

    def _judge(self, values: Floats) -> tuple[Floats, Floats]:
        return self.scale.costs(values), violation(self.scale.excess(values)) + 0 * values[:, 0]

    def _rank_from(self, first: int) -> None:
        rivals = np.flatnonzero(self.counts)
        rows = np.arange(first, len(self))
        self.lag[first:] = lags_behind(self.costs, rows, rivals)
        if first and len(newcomers := rivals[(rivals >= first) & (self.lag[rivals] < GOOD)]):
            behind = lags_behind(self.costs, np.arange(first), newcomers)
            np.maximum(self.lag[:first], behind, out=self.lag[:first])

    def _rescale(self) -> None:
        sample = self.values[self.worked & ~self.is_freak][:100]
        if len(sample) and self.scale.follow(sample, self.values[self.counts]):
            self.costs, self.violation = self._judge(self.values)
            self._rank_from(0)

    def _thin(self) -> None:
        self._rank_from(0)
        self._measure()
        shortfall = self.shortfall()
        order = np.lexsort((self.lag, shortfall))
        points, room = self.points[order], np.empty(len(self))
        for block in blocks(len(self), len(self), cells=200_000):
            squares = squared_distances(points[block], points[: block.stop])
            squares[:, block][np.triu_indices(len(squares))] = np.inf
            room[order[block]] = np.sqrt(np.abs(squares.min(axis=1)))
        n, kept = self.capacity // 8, np.zeros(len(self), dtype=bool)
        kept[-n:] = True
        if self.counts.any():
            kept[np.where(self.counts, self.scale.plain_costs(self.values).T, np.inf).argmin(1)] = True
        for floor, share in (0.003, 4), (1, 1):
            worth = np.where(kept, -1, room.clip(max=9) / (shortfall.clip(max=10) + floor) ** 2)
            kept[np.argsort(-worth, kind="stable")[: share * n]] = True
        for name in self._columns:
            setattr(self, name, getattr(self, name)[kept])
