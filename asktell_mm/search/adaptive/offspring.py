"""A member's offspring: the design around it that the model thinks the most of."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, length
from ...base.dominance import blended
from ...model.outputs import Forecast
from . import merit, variation
from .archive import GOOD, Archive
from .descent import Descent
from .subpopulations import UTOPIA
from .surrogate import Neighbourhood

N_CANDIDATES, N_MUTANTS = 192, 48
N_LOCAL = 128
PROGRESS = 0.1
LEAST_GAIN = 1e-5
REACH = 1.2
TRUST = 0.5
JITTER = 0.35
CROWDED = 0.25
HOPE = 0.5
ROUNDS = 1
LOCAL_ROUNDS = 0
PREFER = 1.0
RESOLUTION = 0.7
RESTART = 1
FRONT_TRUST = 1.0
UNLIKELY = -2
CLOSEST = 300
DRAIN = 0.0
LAG_NOVELTY = 0.0
FADE_JITTER = 100
FRONT_REACH = 1e9
LOOK = 3.0

Merit = Callable[[Floats, Forecast], Floats]


class Mating:
    def __init__(
        self, archive: Archive, near: Neighbourhood, row: int, pending: Floats, rng: Generator
    ) -> None:
        self.archive, self.near, self.row, self.pending, self.rng = archive, near, row, pending, rng
        self.box, self.parent = archive.box, archive.points[row]
        self.distances = length(archive.sites - archive.sites[row])
        self.tried = np.vstack([archive.sites[self.distances <= near.radius], pending])
        rows = archive.front()
        if len(rows) > 200:
            rows = np.append(rows[self.distances[rows].argsort()[:100]], rng.choice(rows, 100))
        self.front_rows, self.front = rows, archive.costs[rows]

    def for_front(self, weights: Floats) -> Floats | None:
        archive, near, rng, front = self.archive, self.near, self.rng, self.front
        if not len(front):
            return self.for_family(self.box.dimension**0.5 * 2)
        if len(out := self.pending[length(self.pending - archive.sites[self.row]) < near.radius]):
            believed = near.model.forecast(out)
            front = np.vstack([front, blended(believed.costs[believed.log_chance > np.log(0.5)])])
        if (most := FRONT_REACH * archive.reach[self.row]) < near.radius:
            near = near._replace(radius=most)
        aim, trust = merit.Gain(front, rng), min(near.radius, FRONT_TRUST * self.box.dimension**0.5)
        parents = np.append(self.row, self.front_rows[self.distances[self.front_rows] < 0.8 * near.radius])
        parents = np.append([self.row] * 4, rng.choice(parents, 8))
        radii = np.where(parents == self.row, trust, trust / 2)
        points = variation.steps(archive, parents, radii, N_CANDIDATES // 6, rng)
        descent = Descent(near, self.parent, near.radius)
        others = np.flatnonzero(archive.is_inside & (self.distances < near.radius) & (archive.spacing > descent.unit / 5))
        starts = archive.points[np.append(self.row, rng.permutation(others)[:RESTART])]
        mixes = np.diag(weights)[weights > 1e-3]
        ends = [descent.ends(start, mixes, -UTOPIA * mixes.sum(axis=1)) for start in starts]
        points = np.vstack([points, *ends, rng.random((32, self.box.dimension))])
        point, gain = self._best(aim, points, near.radius, near.radius, 0, ROUNDS, trust / 3)
        self.info = gain
        if gain < np.log(LEAST_GAIN) or (gain < -7 and self._is_copy(point)):
            return None
        return self._jittered(point)

    def for_family(self, radius: float) -> Floats | None:
        archive, near, shortfall = self.archive, self.near, self.archive.shortfall[self.row]
        is_known = (archive.shortfall <= max(GOOD, shortfall / 2)) & (self.distances < 4 * radius)
        aim = merit.Arrival(self.front, shortfall, np.vstack([archive.sites[is_known], self.pending]), radius)
        aim.novelty = merit.NOVELTY if shortfall <= GOOD else LAG_NOVELTY
        most = min(near.radius, archive.reach[self.row])
        trust, reach = min(TRUST * radius, most), min(REACH * radius, most)
        points = variation.steps(archive, np.array([self.row]), np.array([trust]), N_LOCAL, self.rng)
        rounds = 1 if self.box.space.discrete.any() else LOCAL_ROUNDS
        point, worth = self._best(aim, points, trust, max(reach, trust), PREFER, rounds, trust / 3)
        forecast = near.forecast(point[None])
        self.info = worth
        [expected], [doubt] = aim.shortfalls(forecast)
        least_room = CROWDED * min(radius, 1, 2 * most)
        if shortfall <= GOOD:
            least_room = min(least_room, RESOLUTION * np.median(archive.spacing[archive.good()[-20:]]))
        elif DRAIN and len(self.front):
            far = self._polish(point, min(near.radius, LOOK * radius))[-1:]
            there = near.forecast(far)
            if aim.room(self.box.sites(far))[0] < least_room and aim.shortfalls(there)[1][0] < DRAIN * shortfall:
                return None
        is_promising = (
            np.isfinite(worth)
            and expected - HOPE * doubt <= max((1 - PROGRESS) * shortfall, merit.CLOSE / 2)
            and aim.room(self.box.sites(point[None]))[0] >= least_room
            and (forecast.log_chance[0] > UNLIKELY or archive.violation[self.row] > 0)
            and np.abs(blended(forecast.costs) - archive.costs[self.row]).max() + archive.violation[self.row] > 1e-9
            and (shortfall > GOOD or not self._is_copy(point))
        )
        return self._jittered(point) if is_promising else None

    def _best(
        self, aim: Merit, points: Floats, trust: float, reach: float, bonus: float, n_rounds: int, spread: float
    ) -> tuple[Floats, float]:
        def rate(points: Floats, radius: float) -> tuple[Floats, Floats]:
            points = self.box.snap(points)
            sites = self.box.sites(points)
            worths = aim(sites, self.near.model.forecast(sites))
            worths[length(sites - self.archive.sites[self.row]) > 1.01 * radius] -= 1e12
            worths[cdist(sites, self.tried).min(axis=1) < 1e-9] = -np.inf
            return points, worths

        points, worths = rate(points, trust)
        start = points[worths.argmax()]
        ends, end_worths = rate(self._polish(start, reach), reach)
        points, worths = np.vstack([ends, start]), np.append(end_worths + bonus, worths.max())
        for _ in range(n_rounds):
            elite = points[np.argsort(-worths)[:2]].repeat(N_MUTANTS // 2, axis=0)
            mutants, more = rate(self.box.mutate(elite, spread), reach)
            points, worths, spread = np.vstack([points, mutants]), np.append(worths, more), spread / 2.5
        return points[worths.argmax()], float(worths.max())

    def _polish(self, start: Floats, reach: float) -> Floats:
        mixes, levels = blended(np.eye(self.archive.costs.shape[1])), blended(self.near.forecast(start[None]).costs)[0]
        return Descent(self.near, self.parent, reach).ends(start, mixes, levels)

    def _is_copy(self, point: Floats) -> bool:
        closest = min(1e-3, self.archive.extent() / CLOSEST)
        return bool(cdist(self.box.sites(point[None]), self.tried, "chebyshev").min() < closest)

    def _jittered(self, point: Floats) -> Floats:
        if (ignorance := 1 - 2 * self.archive.count / self.box.dimension**2) > 0:
            move = length(self.archive.points - point).min()
            noise = self.rng.standard_normal(len(point)) / len(point) ** 0.5
            return self.box.snap((point + JITTER * move * noise * ignorance)[None])[0]
        return point
