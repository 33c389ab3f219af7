"""Scouts look for sets that the population does not have.

On each *trip* a scout probes away from the archive, then descends from its most promising probe.
It does not compete with the population, so a set that is slow to reach still gets its time.

Once the easy sets are known, scouts are *thorough*. They go on until they are level with the front,
and some trips are *wary*: a descent seldom starts in a small basin and easily leaves it, so these
take many probes, and refuse every step whose gain the nearness of the known sets explains.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, length
from ...problem.goals import violation
from ..state import Stateful
from . import probes
from .archive import NEAR, Archive
from .geometry import margins
from .surrogate import CANDIDATES, Surrogate
from .survey import Survey

MIN_PROBES = 6
WARY_TRIPS = 3  # one in so many
WARY_PROBES = 12  # times as many as usual
DOUBTFUL, SURE = 0.9, 3  # times its first promise: a wary scout refuses a step, or trusts its basin
UNSCREENED = 0.15  # keeps a descent going where the model is wrong
BORROWED = 0.3  # the share of steps in a direction in which the archive extends
SUCCESS_RATE = 0.25
ARRIVED = 0.01  # a lag this small is as good as none
LEVEL = 0.001  # the same for a thorough scout
PROGRESS = 0.1  # the share of its lag that a scout must make up before its patience ends
STRIDE_DIMENSIONS = 20  # from here on, random steps are added up to strides


class Standing(NamedTuple):
    """Compares as designs do: by violation first."""

    violation: float
    score: float


class Scout(Stateful):
    """A (1+1) evolution strategy. Its note is its trip, the kind of move, and what that needs."""

    wary: bool
    promise: float
    lag: float
    progress: float
    idle: int  # results since it last made progress

    saved = (
        *("trip", "thorough", "wary", "weights", "survey"),
        *("probe", "probes_due", "n_probes", "promise"),
        *("point", "values", "step", "lessons"),
        *("moved", "distance", "lag", "progress", "idle"),
    )

    def __init__(self, archive: Archive, surrogate: Surrogate, rng: Generator) -> None:
        self.archive, self.surrogate, self.scale = archive, surrogate, surrogate.scale
        self.rng = rng
        self.dimension = dimension = surrogate.box.dimension
        self.patience = 8 + 3 * dimension
        self.stride_due = dimension // 5 if dimension >= STRIDE_DIMENSIONS else 0
        self.trip = 0
        self.survey = Survey()
        self.point = np.zeros(dimension)
        self.values = np.zeros(len(self.scale.goals.names))
        self._set_out(thorough=False)

    def propose(self, thorough: bool) -> tuple[Floats, list[Any]]:
        if self.idle >= self.patience or (self.n_probes >= self.probes_due and self._is_home()):
            self._set_out(thorough)
        snap = self.surrogate.box.snap
        if self.n_probes < self.probes_due:
            point = snap(list(probes.SHARES)[self.probe](self.archive, self.rng))
            return point, [self.trip, "probe", float(self._distances(point).min())]
        if 0 < self.stride_due <= len(self.lessons):
            return snap(self.point + self._stride()), [self.trip, "jump"]
        if self.surrogate.is_active and self.rng.random() > UNSCREENED:
            steps, n_borrowed = self._random_steps(CANDIDATES), int(BORROWED * CANDIDATES)
            steps[len(steps) - n_borrowed :] = self._borrowed_steps(n_borrowed)
            point = self.surrogate.pick(snap(self.point + steps), self.point, self._merit)
        elif self.rng.random() < BORROWED:
            return snap(self.point + self._borrowed_steps(1)[0]), [self.trip, "jump"]
        else:
            point = snap(self.point + self._random_steps(1)[0])
        return point, [self.trip, "step", self.point.tolist(), self.values.tolist()]

    def learn(self, point: Floats, values: Floats, note: list[Any]) -> None:
        """Take in a proposal's values, which are NaN if it failed."""
        trip, kind, *details = note
        if trip != self.trip:
            return
        self.idle += 1
        if math.isnan(values[0]):
            return
        if kind == "probe":
            self._weigh_probe(point, values, *details)
            return
        new, current, *origin = self._standings([values, self.values, *details[1:]])
        if self.wary and new < current:
            promise = self._promise(new, float(self._distances(point).min()))
            self.wary = promise < SURE * self.promise
            if promise < DOUBTFUL * self.promise:
                new = Standing(current.violation, current.score + self.lag)
        if kind == "step":  # judged from where it started, since the scout may have moved on
            self._adapt(point - details[0], new, *origin)
        if new < current:
            self._move(point, values)
            if current.violation:
                self.progress += 1 - new.violation / current.violation
            else:
                self.progress += (current.score - new.score) / self.lag
            if self.progress > PROGRESS:
                self.progress, self.idle = 0.0, 0

    def _set_out(self, thorough: bool) -> None:
        self.trip += 1
        self.thorough, self.wary = thorough, thorough and self.trip % WARY_TRIPS == 0
        weights = self.rng.gamma(3, size=len(self.scale.ideal))
        self.weights = weights / length(weights)
        self.probe = 0 if self.wary else probes.draw(thorough, self.rng)
        # The dearer a descent, the more care in choosing its start.
        self.probes_due = max(MIN_PROBES, self.dimension) * (WARY_PROBES if self.wary else 1)
        self.n_probes = self.idle = 0
        self.lag = 1.0
        self.promise = self.step = self.distance = self.progress = 0.0
        self.moved = False
        self.lessons = np.zeros((0, 2 + self.dimension))  # changes in standing, and their steps

    def _weigh_probe(self, point: Floats, values: Floats, distance: float) -> None:
        if self.n_probes == self.probes_due:
            return
        self.n_probes, self.idle = self.n_probes + 1, 0
        [standing] = self._standings([values])
        if self.wary:
            self.survey.add(distance, self._behind(standing))
            self.promise = self._promise(self._standings([self.values])[0], self.distance)
        if (promise := self._promise(standing, distance)) > self.promise or self.n_probes == 1:
            self.promise, self.distance = promise, distance
            self.step = 0.3 * distance / self.dimension**0.25
            self._move(point, values)

    def _promise(self, standing: Standing, distance: float) -> float:
        """How good a design is for its distance from the archive."""
        return math.pow(distance, self.survey.power() if self.wary else 1) / self._behind(standing)

    def _behind(self, standing: Standing) -> float:
        best = float(self._score(self.archive.costs[::4]).min())
        return max(0.0, standing.score - best) + standing.violation + ARRIVED

    def _adapt(self, step: Floats, new: Standing, origin: Standing) -> None:
        """Lengthen the step if more than SUCCESS_RATE succeed, and shorten it if fewer do."""
        change = math.exp(1.2 * ((new < origin) - SUCCESS_RATE) / (1 + self.dimension / 8))
        self.step = min(self.step * change, self.dimension**0.5)
        if self.stride_due:
            lesson = np.concatenate([np.subtract(new, origin), step])
            self.lessons = np.vstack([self.lessons, lesson])[-2 * self.stride_due :]

    def _move(self, point: Floats, values: Floats) -> None:
        self.point, self.values, self.moved = point.copy(), values.copy(), True

    def _is_home(self) -> bool:
        """Whether it has reached the front or a known set, so the population can take over."""
        if not self.moved:
            return False
        self.moved = False
        distances = self._distances(self.point)
        self.distance = float(distances.min())
        if (self.scale.goals.excess(self.values[None]) > 0).any():
            return False
        [(_, [lags], _)] = margins(self.scale.costs(self.values[None]), self.archive.costs)
        enough, known = (LEVEL, self.archive.front()) if self.thorough else (ARRIVED, lags > 0)
        self.lag = max(float(lags.max()), enough)
        if self.lag > enough and distances[known].min() > NEAR * self.archive.extent:
            return False
        # In many dimensions the population is slow to converge, so the scout goes farther itself.
        way_to_go = self.step * math.sqrt(self.dimension)
        return way_to_go < (50 / self.dimension) ** 2 * self.archive.extent

    def _random_steps(self, n: int) -> Floats:
        return self.rng.normal(0, self.step / math.sqrt(self.dimension), (n, self.dimension))

    def _borrowed_steps(self, n: int) -> Floats:
        ends = self.archive.any_points(2 * n)
        directions = ends[:n] - ends[n:]
        lengths = self.distance * 10 ** self.rng.uniform(-1.5, -0.3, n)
        steps: Floats = directions * (lengths / np.maximum(length(directions), 1e-12))[:, None]
        return steps

    def _stride(self) -> Floats:
        """Add up the last random steps, the good ones forward and the bad ones backward.

        In many dimensions this gains more than the best of them, and it works with steps out.
        """
        steps = self.lessons[np.lexsort(self.lessons.T[1::-1]), 2:]
        self.lessons = self.lessons[:0]
        stride: Floats = np.linspace(1, -1, len(steps)) @ steps * self.rng.uniform(0.7, 1.5)
        return stride

    def _standings(self, values: list[Any]) -> list[Standing]:
        table = np.array(values)
        scores = self._score(self.scale.costs(table)).tolist()
        if not self.scale.goals.constraints:
            return [Standing(0.0, score) for score in scores]
        return list(map(Standing, violation(self.scale.excess(table)).tolist(), scores))

    def _merit(self, points: Floats, costs: Floats) -> Floats:
        return self._score(costs)

    def _score(self, costs: Floats) -> Floats:
        """Unlike Tchebycheff's it has no kink, on which a descent would stall."""
        return length(np.maximum(costs + 0.5, 0) * self.weights)

    def _distances(self, point: Floats) -> Floats:
        distances: Floats = cdist(point[None], self.archive.points)[0]
        return distances
