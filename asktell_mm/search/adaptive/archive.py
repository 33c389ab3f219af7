"""The evaluations that the search remembers, and how far each is behind the front."""

import math
from typing import Any

import numpy as np

from ...base.arrays import Floats, Ints, Mask, Records, length
from ...base.dominance import overshoot
from ...problem.evaluations import design_numbers
from ...problem.goals import violation
from ...problem.problem import Problem
from ..state import Stateful
from .geometry import lags_behind, nearest_earlier, root, squared_distances
from .units import Normalization, UnitBox

CAPACITY = 2000
MAX_VALUES = 2_000_000  # designs times variables
NOBODY = -1  # in place of a parent's number
GOOD = 0.02  # a design that falls no farther short belongs to a set of best designs
GOOD_OPTIMUM = 6e-5  # the same with one objective, whose span is far wider than a front's
RESOLUTION = 0.4  # of the distance between evaluations, if they were evenly spread
GROW, SHRINK = 1.5, 0.25  # a trust region, after a step that succeeds and one that does not
# A full archive keeps these shares for designs on the front, near it, and anywhere.
TIERS = (0.55, 0.15, 0.04)
LATEST = 0.08  # and this share for those whose turn is yet to come


class Archive(Stateful):
    """A row for each evaluation, in the order of their arrival.

    Attributes:
        points: The designs in the unit box.
        sites: The same as the model sees them. All distances are between sites.
        costs: Scaled so that the front spans 0 to 1, and blended.
        lag: How much it must gain in every cost to reach the front; on the front, at most 0.
        shortfall: Its lag or overshoot, plus its violation. Infinite if it cannot breed.
        numbers: They name the rows, also after others are forgotten.
        spacing: Its distance from the nearest earlier design.
        room: A guess at its distance from a better design, from the latest clearings.
        reach: The radius of its trust region.
        tries: How often it has bred, and more for each time that it was found unpromising.
        is_inside: False for one outside the space, as after a revision. It only teaches the model.
        is_freak: Whether its values are out of all line with its neighbours'.
        slight: The shortfall that counts as none.
    """

    _columns = (
        *("x", "values", "points", "costs", "violation", "lag", "numbers"),
        *("spacing", "room", "reach", "tries", "is_inside", "is_freak"),
    )
    saved = (*_columns, "scale", "count")

    def __init__(self, problem: Problem, box: UnitBox) -> None:
        self.box, self.scale = box, Normalization(problem.goals)
        self.is_single = problem.goals.is_single
        self.slight = GOOD_OPTIMUM if self.is_single and not problem.is_noisy else GOOD
        self.capacity = min(CAPACITY, MAX_VALUES // len(problem.space.names))
        nothing, empty = np.zeros(0, problem.record_type), np.zeros(0)
        self.x, self.values = nothing["x"], nothing["values"]
        self.points, self.costs = nothing["point"], nothing["cost"]
        self.violation = self.lag = self.spacing = self.room = self.reach = self.tries = empty
        self.numbers = empty.astype(np.int64)
        self.is_inside = self.is_freak = empty.astype(bool)
        self.count = 0  # of all evaluations inside the space, also forgotten ones
        self._derive()
        # Until it has freed one large block, glibc hands each table back to the system, and
        # faulting them in again costs a sixth of the search's time.
        np.empty(MAX_VALUES)

    def __len__(self) -> int:
        return len(self.lag)

    @property
    def has_worked(self) -> Mask:
        return self.is_inside & ~np.isnan(self.violation)

    @property
    def is_sound(self) -> Mask:
        mask: Mask = self.has_worked & ~self.is_freak
        return mask

    @property
    def is_rival(self) -> Mask:
        """Which rows can be on the front."""
        mask: Mask = self.is_inside & (self.violation == 0) & ~self.is_freak
        return mask

    @property
    def resolution(self) -> float:
        """Closer designs are taken to share an optimum. Sets of trade-offs have no such limit."""
        return RESOLUTION * self.is_single * math.pow(self.count + 1, -1 / self.box.dimension)

    def front(self) -> Ints:
        return np.flatnonzero(self.is_rival & (self.lag <= 0))

    def good(self, slack: float = 0) -> Ints:
        """Never empty: while nothing is feasible, those that come closest."""
        shortfall = np.where(self.is_freak, np.inf, self.shortfall)
        return np.flatnonzero(shortfall <= shortfall.min() + self.slight + slack)

    def add(self, records: Records, parents: Ints, is_inside: bool = True) -> None:
        """Take in evaluations, with the numbers of their parents."""
        first, n, points = len(self), len(records), self.box.enter(records["point"])
        sites, zeros = self.box.sites(points), np.zeros(n)
        squares = squared_distances(sites, np.vstack([self.sites, sites]))
        np.fill_diagonal(squares[:, first:], np.inf)
        spacing = root(squares.min(axis=1, where=np.tri(n, first + n, first, bool), initial=1))
        numbers = self.numbers.max(initial=NOBODY) + 1 + np.arange(n)
        new = (
            *(records["x"], records["values"], points, *self._judge(records["values"]), zeros),
            *(numbers, spacing, spacing, GROW * spacing, zeros, np.full(n, is_inside), zeros != 0),
        )
        for name, column in zip(self._columns, new, strict=True):
            setattr(self, name, np.concatenate([getattr(self, name), column]))
        self.count += n * is_inside
        self._rank(first)
        self._guess_room(first, squares)
        [children] = np.nonzero(np.isin(parents, self.numbers[:first]))
        self._inherit(first + children, self.numbers.searchsorted(parents[children]))
        if len(self) > self.capacity:
            self._thin()

    def revalue(self, records: Records) -> None:
        """Give other values to those of these designs that it has."""
        numbers = design_numbers(np.vstack([records["x"], self.x]))[len(records) :]
        rows = self.is_inside & (numbers < len(records))
        self.values[rows] = records["values"][numbers[rows]]
        self.costs, self.violation = self._judge(self.values)
        self._rank(0)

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
        leading = self.is_rival & (self.lag < 1 / 2)
        is_sample = self.is_sound & (self.spacing >= self.resolution)
        if self.scale.follow(self.values[is_sample], self.values[leading]):
            (self.costs, self.violation), first = self._judge(self.values), 0
        rivals, rows = np.flatnonzero(self.is_rival), np.arange(len(self))
        self.lag[first:] = lags_behind(self.costs, rows[first:], rivals)
        newcomers = rivals[(rivals >= first) & (self.lag[rivals] < self.slight)]
        behind_newcomers = lags_behind(self.costs, rows[:first], newcomers)
        self.lag[:first] = np.maximum(self.lag[:first], behind_newcomers)
        self._derive()

    def _guess_room(self, first: int, squares: Floats) -> None:
        """From the squared distances between the rows from `first` on, and all rows."""
        grades = np.maximum(self.shortfall, self.slight)
        new = grades[first:, None]
        nearest = squares.min(axis=1, where=grades <= new, initial=self.box.dimension)
        self.room[first:] = root(nearest) * np.where(grades[first:] > self.slight, 1, 2)
        nearest = squares.min(axis=0, where=new < grades, initial=np.inf)
        self.room = np.minimum(self.room, root(nearest))

    def _inherit(self, children: Ints, parents: Ints) -> None:
        """Each pair shares a trust region, and a good child has about its parent's room."""
        steps, shortfall = length(self.sites[children] - self.sites[parents]), self.shortfall
        is_success = shortfall[children] <= np.maximum(shortfall[parents], self.slight)
        reach = np.minimum(self.reach[parents], steps / SHRINK)
        shrunk = reach * SHRINK ** (1 / np.sqrt(self.box.dimension))
        reach = np.where(is_success, np.maximum(GROW * steps, reach), shrunk)
        self.reach[parents] = self.reach[children] = reach + 1e-9
        inherited = np.where(shortfall[children] <= self.slight, self.room[parents] - steps, 0)
        self.room[children] = np.maximum(self.room[children], inherited)

    def _derive(self) -> None:
        self.sites = self.box.sites(self.points)
        lag = np.where(self.lag > 0, self.lag, 0)
        if len(front := self.front()):
            lag = np.where(lag > 0, np.maximum(lag, overshoot(self.costs, self.costs[front])), 0)
        self.shortfall = np.where(self.has_worked, lag + self.violation, np.inf)

    def _thin(self) -> None:
        """Keep the ends of the front, the latest rows, and those far from any that lag less."""
        order, room = np.lexsort((self.lag, self.shortfall)), np.empty(len(self))
        room[order] = nearest_earlier(self.sites[order]).clip(max=self.box.dimension)
        self.room = np.where(self.shortfall > self.slight, room, self.room)
        kept = np.arange(len(self)) >= len(self) - LATEST * self.capacity
        costs = self.scale.plain_costs(self.values)
        kept[np.where(self.is_rival, costs.T, np.inf).argmin(axis=1)] = True
        slacks = GOOD * self.slight, GOOD, 1  # shortfalls well below these count as equal
        for share, slack in zip(TIERS, slacks, strict=True):
            worth = np.where(
                kept, -1, room.clip(max=1) / (self.shortfall.clip(max=10) + slack) ** 2
            )
            kept[np.argsort(-worth, kind="stable")[: int(share * self.capacity)]] = True
        for name in self._columns:
            setattr(self, name, getattr(self, name)[kept])
        self._derive()
