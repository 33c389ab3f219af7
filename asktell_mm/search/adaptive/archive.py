"""The evaluations that the search remembers, and how far each is behind the front."""

from typing import Any

import numpy as np

from ...base.arrays import Floats, Ints, Mask, Records, blocks, length
from ...problem.goals import violation
from ...problem.problem import Problem
from ..state import Stateful
from .geometry import lags_behind, nearest_earlier, squared_distances
from .units import Scale, UnitBox

CAPACITY = 2000
MAX_VALUES = 2_000_000  # designs times variables
GOOD = 0.02  # a design that falls no farther short belongs to a set of best designs
INHERIT = 0
FIRST_REACH, SUCCESS, ARRIVED, CAP, SHRINK, SLOW, GROW, KEEP = 1.5, 1.0, 0.02, 4.0, 0.25, 0.5, 1.5, 1.0
THIN_MID = 0.15
THIN_FLOOR, THIN_POWER, THIN_GOOD, THIN_POOR, THIN_NEW = 0.0005, 2, 0.7, 0.04, 0.08


class Archive(Stateful):
    """A row for each evaluation, in the order of their arrival.

    Attributes:
        points: The designs in the unit box.
        sites: The same as the model sees them. All distances are between sites.
        costs: Scaled so that the front spans 0 to 1, and blended.
        lag: How much it must gain in every cost to reach the front; on the front, at most 0.
        shortfall: Its lag, plus its violation of the constraints. Infinite if it cannot breed.
        spacing: Its distance from the nearest earlier design.
        room: A guess at its distance from a better design, from the latest clearings.
        tries: How often it has bred, or been found unpromising.
        is_inside: False for one that a revision left outside the space. It only teaches the model.
        is_freak: Whether its values are out of all line with its neighbours'.
    """

    _columns = (
        *("x", "values", "points", "costs", "violation"),
        *("lag", "spacing", "room", "tries", "reach", "numbers", "is_inside", "is_freak"),
    )
    saved = (*_columns, "scale", "count")

    def __init__(self, problem: Problem, box: UnitBox) -> None:
        self.box, self.scale = box, Scale(problem.goals)
        self.capacity = min(CAPACITY, MAX_VALUES // len(problem.space.names))
        nothing = np.zeros(0, problem.record_type)
        self.x, self.values = nothing["x"], nothing["values"]
        self.points, self.costs = nothing["point"], nothing["cost"]
        self.violation, self.lag, self.spacing, self.room, self.tries, self.reach = np.zeros((6, 0))
        self.numbers = np.zeros(0, dtype=np.int64)
        self.is_inside, self.is_freak = np.zeros((2, 0), dtype=bool)
        self.count = 0  # of all evaluations inside the space, also forgotten ones
        self._derive()
        # Until it has freed one large block, glibc hands each table back to the system, and
        # faulting them in again costs a sixth of the search's time.
        np.empty(2_000_000)

    def __len__(self) -> int:
        return len(self.lag)

    @property
    def has_worked(self) -> Mask:
        return self.is_inside & ~np.isnan(self.violation)

    @property
    def is_rival(self) -> Mask:
        """Which rows can be on the front."""
        mask: Mask = self.is_inside & (self.violation == 0) & ~self.is_freak
        return mask

    def front(self) -> Ints:
        return np.flatnonzero(self.is_rival & (self.lag <= 0))

    def good(self) -> Ints:
        """Never empty: while nothing is feasible, those that come closest."""
        shortfall = np.where(self.is_freak, np.inf, self.shortfall)
        return np.flatnonzero(shortfall <= shortfall.min() + GOOD)

    def extent(self) -> float:
        """About how wide the good designs are spread."""
        return 3 * float(length(self.sites[self.good()].std(axis=0)))

    def add(self, records: Records, parents: Ints, is_inside: bool = True) -> None:
        n_old, points, zeros = len(self), self.box.enter(records["point"]), np.zeros(len(records))
        sites = self.box.sites(points)
        squares = squared_distances(sites, np.vstack([self.sites, sites]))
        np.fill_diagonal(squares[:, n_old:], np.inf)
        earlier = np.arange(squares.shape[1]) < n_old + np.arange(len(sites))[:, None]
        spacing = np.sqrt(squares.min(axis=1, where=earlier, initial=1).clip(1e-18))
        new = (
            *(records["x"], records["values"], points, *self._judge(records["values"])),
            *(zeros, spacing, 2 * spacing, zeros, FIRST_REACH * spacing, self.numbers.max(initial=-1) + 1 + np.arange(len(points)), np.full(len(points), is_inside), zeros != 0),
        )
        for name, column in zip(self._columns, new, strict=True):
            setattr(self, name, np.concatenate([getattr(self, name), column]))
        self.count += len(records) * is_inside
        self._rank(n_old)
        lead = np.maximum(self.shortfall, GOOD)
        nearest = np.where(lead <= lead[n_old:, None], squares, 9).min(axis=1)
        self.room[n_old:] = np.sqrt(nearest.clip(1e-18)) * np.where(lead[n_old:] > GOOD, 1, 2)
        nearest = np.where(lead[n_old:, None] < lead, squares, np.inf).min(axis=0)
        self.room = np.minimum(self.room, np.sqrt(nearest.clip(1e-18)))
        children = n_old + np.flatnonzero(np.isin(parents, self.numbers[:n_old]))
        rows = self.numbers.searchsorted(parents[children - n_old])
        steps = length(self.sites[children] - self.sites[rows])
        success = self.shortfall[children] <= np.maximum(SUCCESS * self.shortfall[rows], ARRIVED)
        reach = np.minimum(self.reach[rows], CAP * steps)
        shrunk = reach * SHRINK ** (1 / self.box.dimension ** SLOW)
        self.reach[rows] = self.reach[children] = np.where(success, np.maximum(GROW * steps, KEEP * reach), shrunk) + 1e-9
        inherited = np.where(self.shortfall[children] <= GOOD, self.room[rows] - steps, 0)
        self.room[children] = np.maximum(self.room[children], inherited)
        if len(self) > self.capacity:
            self._thin()

    def mark_freaks(self, rows: Ints, are_freaks: Mask) -> bool:
        """Whether that is news."""
        if is_news := bool((self.is_freak[rows] != are_freaks).any()):
            self.is_freak[rows] = are_freaks
            self._rank(0)
        return is_news

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._derive()

    def _judge(self, values: Floats) -> tuple[Floats, Floats]:
        """Costs and violations; NaN for a failure."""
        return self.scale.costs(values), violation(self.scale.excess(values)) + 0 * values[:, 0]

    def _rank(self, first: int) -> None:
        """Bring the lags up to date, where the rows from `first` on are new."""
        if self.scale.follow(self.values[self.has_worked & ~self.is_freak], self.values[self.is_rival & (self.lag < 0.5)]):
            (self.costs, self.violation), first = self._judge(self.values), 0
        rivals, rows = np.flatnonzero(self.is_rival), np.arange(len(self))
        self.lag[first:] = lags_behind(self.costs, rows[first:], rivals)
        newcomers = rivals[(rivals >= first) & (self.lag[rivals] < GOOD)]
        self.lag[:first] = np.maximum(self.lag[:first], lags_behind(self.costs, rows[:first], newcomers))
        self._derive()

    def _derive(self) -> None:
        self.sites = self.box.sites(self.points)
        self.shortfall = np.where(self.has_worked, self.lag.clip(0) + self.violation, np.inf)

    def _thin(self) -> None:
        """Keep the ends of the front, the latest rows, and those far from any that lag less."""
        order, room = np.lexsort((self.lag, self.shortfall)), np.empty(len(self))
        room[order] = nearest_earlier(self.sites[order], 0)[1].clip(max=1)
        kept = np.arange(len(self)) >= len(self) - THIN_NEW * self.capacity
        costs = self.scale.plain_costs(self.values)
        kept[np.where(self.is_rival, costs.T, np.inf).argmin(axis=1)] = True
        for floor, share in (THIN_FLOOR, THIN_GOOD - THIN_MID), (GOOD, THIN_MID), (1, THIN_POOR):
            worth = np.where(kept, -1, room / (self.shortfall.clip(max=10) + floor) ** THIN_POWER)
            kept[np.argsort(-worth, kind="stable")[: int(share * self.capacity)]] = True
        for name in self._columns:
            setattr(self, name, getattr(self, name)[kept])
        self._derive()
