"""A bounded, even sample of all the good designs evaluated so far."""

import numpy as np

from ...base.arrays import Floats, Ints, Mask, Records, length
from ...base.dominance import unblended
from ...problem.problem import Problem
from ..state import Stateful
from .geometry import margins, squared_distances
from .units import Scale

CAPACITY = 1500
MAX_VALUES = 2_000_000  # designs times variables
MAX_LAG = 0.1
FULL_LEAD = 0.05  # being farther ahead of the front earns no more credit
NEAR = 0.1  # as a share of the extent
FRONT_SHARE = 0.75  # of the capacity, that designs on the front can always claim
FRONT_PARENTS = 0.4  # drawn from the front alone, for each that is drawn from all
PARENT_LAG = 0.03  # with so much lag, a design breeds 1 / e as often
REVIEWED = 0.25  # old designs compared anew for each new one


class Archive(Stateful):
    """Feasible designs on the front, and those a little behind it that have no better neighbour.

    A design's *lag* is how much it must gain in every objective to reach the front; on the front
    it is at most 0. Its *room* is the distance to its closest neighbour, in design and cost.
    """

    _columns = ("x", "values", "points", "costs", "lag", "room")
    saved = (*_columns, "extent")

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.rng = rng
        self.capacity = min(CAPACITY, MAX_VALUES // len(problem.space.names))
        nothing = np.zeros(0, problem.record_type)
        self.x, self.values = nothing["x"], nothing["values"]
        self.points, self.costs = nothing["point"], nothing["cost"]
        self.lag, self.room = np.zeros(0), np.zeros(0)
        self.extent = 1.0  # about the width of the front's designs
        # Until it has freed one large block, glibc hands each contest's tables back to the system,
        # and faulting them in again costs a sixth of the search's time.
        np.empty(2_000_000)

    def __len__(self) -> int:
        return len(self.lag)

    def front(self) -> Mask:
        return self.lag <= max(0.0, float(self.lag.min()))

    def ends(self) -> Ints:
        """The best row in each objective. It stays, however little it gains for what it costs."""
        tie_breaks = 1e-6 * self.costs.sum(axis=1, keepdims=True)
        rows: Ints = (unblended(self.costs) + tie_breaks).argmin(axis=0)
        return rows

    def outline(self) -> Ints:
        """Enough rows of the front to measure it by."""
        rows = np.flatnonzero(self.front())
        return rows[:: 1 + len(rows) // 200]

    def rescale(self, scale: Scale) -> None:
        self.costs = scale.costs(self.values)
        self.extent = max(3 * float(length(self.points[self.outline()].std(axis=0))), 1e-9)

    def any_points(self, n: int) -> Floats:
        return self.points[self.rng.integers(len(self), size=n)]

    def lonely(self, n: int) -> Ints:
        """Rows drawn with a preference for much room and little lag."""
        lags = np.maximum(self.lag - max(0.0, self.lag.min()), 0)
        of_all = np.square(self.room + 1e-9) * np.exp(-lags / PARENT_LAG)
        of_front = of_all * (lags == 0)  # poor designs have much room, and would take every turn
        appeal = (of_all / of_all.sum() + of_front * (FRONT_PARENTS / of_front.sum())).cumsum()
        rows: Ints = appeal.searchsorted(appeal[-1] * self.rng.random(n))
        self.room[rows] *= 0.9  # so that a gap that cannot be filled is given up
        return rows

    def add(self, records: Records) -> Floats:
        """Offer feasible results; return the lag of each."""
        n_old, unknown = len(self), np.zeros(len(records))
        new = records["x"], records["values"], records["point"], records["cost"], unknown, unknown
        for name, column in zip(self._columns, new, strict=True):
            setattr(self, name, np.concatenate([getattr(self, name), column]))

        n_reviewed = min(n_old, 1 + int(REVIEWED * len(records)))
        reviewed = np.unique(self.rng.integers(max(n_old, 1), size=n_reviewed))
        kept = np.flatnonzero(~self._contest(np.append(reviewed, np.arange(n_old, len(self)))))
        lags = self.lag[n_old:]
        if len(kept) < len(self):
            for name in self._columns:
                setattr(self, name, getattr(self, name).take(kept, axis=0))
        return lags

    def _contest(self, rows: Ints) -> Mask:
        """Compare these rows with all rows. Returns who leaves the archive."""
        squares = squared_distances(self.points[rows], self.points, np.float32)
        leaving = np.zeros(len(self), dtype=bool)
        for block, least, most in margins(self.costs[rows], self.costs):
            themselves = np.arange(len(least)), rows[block]
            least[themselves], most[themselves] = -np.inf, np.inf
            np.maximum(self.lag, -most.min(axis=0), out=self.lag)
            self.lag[rows[block]] = least.max(axis=1)
            near = squares[block] < (NEAR * self.extent) ** 2
            leaving |= (near & (most <= 0) & (least < 0)).any(axis=0)
            leaving[rows[block]] |= (near & (least >= 0) & (most > 0)).any(axis=1)
            squares[block] += np.square(np.maximum(most, -least) * (self.extent / 2))
        leaving |= self.lag > MAX_LAG
        ends = self.ends()
        leaving[ends] = leaving[self.lag.argmin()] = False

        squares[:, leaving] = np.inf
        closest = squares.argmin(axis=1)
        room = np.sqrt((squares[np.arange(len(rows)), closest] / self.extent**2).clip(0, 1))
        staying = np.flatnonzero(~leaving[rows])
        staying = staying[room[staying].argsort(kind="stable")]
        rows, closest, room = rows[staying], closest[staying], room[staying]
        self.room[rows] = room
        self.room[closest] = np.minimum(self.room[closest], room)
        self._thin(rows, closest, leaving, ends)
        return leaving

    def _thin(self, rows: Ints, closest: Ints, leaving: Mask, ends: Ints) -> None:
        """While over capacity, each pair in turn loses the design that lags more."""
        surplus = len(self) - int(leaving.sum()) - self.capacity
        if surplus <= 0:
            return
        standing = self.lag.copy()
        standing[ends] = -np.inf
        losers = np.where(standing[closest] > standing[rows], closest, rows)
        # Poor designs are far apart, so by spacing alone they would push out the whole front.
        spare = np.count_nonzero(self.front() & ~leaving) - FRONT_SHARE * self.capacity
        on_front = self.lag[losers] <= 0
        losers = losers[~on_front | (on_front.cumsum() <= spare)]
        losers = np.array(list(dict.fromkeys(losers.tolist()))[:surplus], dtype=np.int64)
        leaving[losers] = True
        if (surplus := len(self) - int(leaving.sum()) - self.capacity) > 0:
            leaving[np.where(leaving, -np.inf, standing).argpartition(-surplus)[-surplus:]] = True
