"""A member's offspring: the design around it that the model thinks the most of."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, length
from ...base.dominance import blended
from ...base.spans import FAR
from ...model.observations import MIN_RESULTS
from .archive import GOOD, Archive
from .descent import Descent
from .exploration import NEAR_COPY
from .merit import Arrival, Gain
from .subpopulations import UTOPIA
from .surrogate import Neighbourhood
from .variation import steps

N_CANDIDATES = 32  # for each parent
N_PARENTS = 4  # the member counts as so many; for the front, twice as many others join it
N_RIVALS = 100  # of a long front, only so many near the member and as many others are compared
LEAST_GAIN = 1e-5  # of the hypervolume; a near copy must gain 100 times as much
HOPE = 2  # standard deviations, for a basin that may hold another optimum
JITTER = 0.35  # of a step's length, while there are too few results to fix a quadratic


class Mating:
    """Each method gives None if the model expects nothing of this member."""

    def __init__(
        self,
        archive: Archive,
        near: Neighbourhood,
        row: int,
        pending: Floats,
        rng: Generator,
        held: int | None = None,
    ) -> None:
        """The offspring keeps its parent's value of the variable that is `held`."""
        self.is_held = np.arange(archive.box.dimension) == held
        self.archive, self.near, self.row, self.pending, self.rng = archive, near, row, pending, rng
        self.box, self.parent, self.site = archive.box, archive.points[row], archive.sites[row]
        self.distances = length(archive.sites - self.site)
        self.tried = np.vstack([archive.sites[self.distances <= near.radius], pending])
        if len(rows := archive.front()) > 2 * N_RIVALS:
            nearest = rows[self.distances[rows].argsort()[:N_RIVALS]]
            ends = rows[archive.costs[rows].argmax(axis=0)]
            rows = np.concatenate([nearest, ends, rng.choice(rows, N_RIVALS)])
        self.rivals, self.front = rows, archive.costs[rows]
        # Until there is a best design, no violation is too slight to mend.
        self.slight = 0 if archive.is_single and not len(rows) else archive.slight

    def for_front(self, weights: Floats) -> Floats | None:
        """The design that adds the most to the front, anywhere in the model's neighbourhood."""
        archive, near, rng, front = self.archive, self.near, self.rng, self.front
        diagonal = np.sqrt(self.box.dimension)
        if not len(front):
            return self.for_family(2 * diagonal)
        if len(out := self.pending[length(self.pending - self.site) < near.radius]):
            believed = near.model.forecast(out)
            front = np.vstack([front, blended(believed.costs[believed.log_chance > -np.log(2)])])

        mates = np.append(self.row, self.rivals[self.distances[self.rivals] < near.radius])
        parents = np.append([self.row] * N_PARENTS, rng.choice(mates, 2 * N_PARENTS))
        spread = min(near.radius, diagonal)
        radii = np.where(parents == self.row, spread, spread / 2)
        points = [steps(archive, parents, radii, N_CANDIDATES, rng)]
        points.append(rng.random((N_CANDIDATES, self.box.dimension)))
        # The model's optimum for these weights, from here and from a design that stands apart.
        descent, mixes = Descent(near, self.parent, near.radius), np.diag(weights)[weights > 1e-3]
        is_apart = (self.distances < near.radius) & (archive.spacing > descent.unit / 5)
        other = rng.permutation(np.flatnonzero(archive.is_inside & is_apart))[:1]
        for start in archive.points[np.append(self.row, other)]:
            points.append(descent.ends(start, mixes, -UTOPIA * mixes.sum(axis=1)))

        aim = Gain(front, rng)
        point, gain = self._best(aim, np.vstack(points), near.radius, near.radius, spread)
        # Until a few designs are feasible, the model may know no costs. One more is gain enough.
        least = 100 if self._is_copy(point) else archive.is_rival.sum() >= MIN_RESULTS
        least *= LEAST_GAIN * archive.slight / GOOD
        return self._jittered(point) if np.exp(gain) > least else None

    def for_family(self, radius: float) -> Floats | None:
        """A step towards the front or, once there, along the set; within the clearing radius."""
        archive, shortfall = self.archive, self.archive.shortfall[self.row]
        is_good, most = shortfall <= self.slight, min(self.near.radius, archive.reach[self.row])
        is_known = archive.shortfall <= max(self.slight, shortfall / 2)
        known = np.vstack([archive.sites[is_known & (self.distances < 2 * radius)], self.pending])
        aim = Arrival(self.front, shortfall, known, radius, self.slight)
        spread = min(radius / 2, most)
        rows, radii = np.array([self.row]), np.array([spread])
        points = steps(archive, rows, radii, N_PARENTS * N_CANDIDATES, self.rng)
        mutation = spread * self.box.space.discrete.any()
        point, worth = self._best(aim, points, spread, min(1.2 * radius, most), mutation)

        forecast, least_room = self.near.forecast(point[None]), min(radius, 1, 2 * most) / 4
        [expected], [doubt] = aim.shortfalls(forecast)
        if is_good:  # the sets may be filled as densely as they lately were
            least_room = min(least_room, 0.7 * np.median(archive.spacing[archive.good()[-20:]]))
            least_room = max(least_room, archive.resolution / 2)
        hope = HOPE if archive.is_single and not is_good else 1 / 2
        change = np.abs(blended(forecast.costs) - archive.costs[self.row]).max()
        is_promising = (
            np.isfinite(worth)
            and expected - hope * doubt <= max(0.9 * shortfall, self.slight / 4)
            and aim.room(self.box.sites(point[None]))[0] >= least_room
            and (archive.violation[self.row] > 0 or (forecast.log_chance[0] > -2 and change > 1e-9))
            and not self._is_copy(point)
        )
        return self._jittered(point) if is_promising else None

    def _best(
        self, aim: Gain | Arrival, points: Floats, radius: float, reach: float, mutation: float
    ) -> tuple[Floats, float]:
        """The best point within `radius` descends within `reach`, and then mutates if it may."""

        def rate(points: Floats, radius: float) -> tuple[Floats, Floats]:
            points = self.box.snap(np.where(self.is_held, self.parent, points))
            sites = self.box.sites(points)
            worths = aim(sites, self.near.model.forecast(sites))
            worths[length(sites - self.site) > 1.01 * radius] -= FAR**2
            worths[cdist(sites, self.tried).min(axis=1) < 1e-9] = -np.inf
            return points, worths

        points, worths = rate(points, radius)
        start, mixes = points[worths.argmax()], blended(np.eye(self.archive.costs.shape[1]))
        levels = blended(self.near.forecast(start[None]).costs)[0]
        ends = Descent(self.near, self.parent, reach, not self.slight).ends(start, mixes, levels)
        ends, end_worths = rate(ends, reach)
        points, worths = np.vstack([ends, start]), np.append(end_worths + aim.bonus, worths.max())
        if mutation:
            elite = points[np.argsort(-worths)[:2]].repeat(N_CANDIDATES, axis=0)
            mutants, more = rate(self.box.mutate(elite, mutation / 3), reach)
            points, worths = np.vstack([points, mutants]), np.append(worths, more)
        return points[worths.argmax()], float(worths.max())

    def _is_copy(self, point: Floats) -> bool:
        """Next to a design that is out, or to one that it is not expected to beat clearly."""
        archive, site = self.archive, self.box.sites(point[None])
        twins, out = (
            np.abs(sites - site).max(axis=1) < NEAR_COPY for sites in (archive.sites, self.pending)
        )
        if not twins.any():
            return bool(out.any())
        forecast = self.near.model.forecast(site)
        gains = (archive.costs[twins] - blended(forecast.costs)).max(axis=1)
        gains += archive.violation[twins] - forecast.violation
        return not (gains > (self.slight + archive.shortfall[self.row]) / 2).all()

    def _jittered(self, point: Floats) -> Floats:
        """Otherwise all steps would lie in the few directions that the model has seen."""
        if (ignorance := 1 - 2 * self.archive.count / self.box.dimension**2) > 0:
            size = JITTER * ignorance * length(self.archive.points - point).min()
            noise = self.rng.standard_normal(len(point)) / np.sqrt(len(point))
            point = self.box.snap((point + size * noise * ~self.box.space.unordered)[None])[0]
        return point
