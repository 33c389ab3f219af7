"""Scouts look for sets that the population does not have, by multi-start local search.

On each *trip* a scout adds probes of one kind, then descends from the most promising of that kind.
It does not compete with the population, so a set that is slow to reach still gets its time.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, length
from ...problem.goals import violation
from ..state import Stateful
from .archive import NEAR, Archive
from .geometry import margins
from .probes import SHARES, Probes
from .screening import CANDIDATES, Screen

MIN_PROBES = 6
# Once the patterns among the sets are found, random trips become more frequent and longer.
PATTERN_RESULTS, GROWTH_RESULTS, MAX_GROWTH = 1200, 500, 4
FIRST_STEP = 0.15  # of the distance to the known sets
TRUST_REGION = 2  # in steps; the model would otherwise lead out of a small basin
UNSCREENED = 0.15  # keeps a descent going where the model is wrong
BORROWED = 0.3  # the share of steps in a direction in which the archive extends
SUCCESS_RATE = 0.25
ARRIVED = 0.001  # a lag this small is as good as none
PROGRESS = 0.1  # the share of its lag that a scout must make up before its patience ends
RECOMBINING_DIMENSIONS = 20  # from here on, random steps are also added up


class Standing(NamedTuple):
    """Compares as designs do: by violation first."""

    violation: float
    score: float


class Scout(Stateful):
    """A (1+1) evolution strategy. Its note is its trip, the kind of move, and what that needs."""

    step: float  # 0 while it probes
    lag: float
    progress: float
    idle: int  # results since it last made progress

    saved = (
        *("trip", "kind", "probes_due", "weights"),
        *("point", "values", "step", "samples"),
        *("moved", "distance", "lag", "progress", "idle"),
    )

    def __init__(
        self, archive: Archive, probes: Sequence[Probes], screen: Screen, rng: Generator
    ) -> None:
        self.archive, self.probes, self.screen, self.scale = archive, probes, screen, screen.scale
        self.rng = rng
        self.dimension = dimension = screen.box.dimension
        self.patience = 8 + 3 * dimension
        self.n_recombined = dimension // 5 if dimension >= RECOMBINING_DIMENSIONS else 0
        self.trip = 0
        self.point = np.zeros(dimension)
        self.values = np.zeros(len(self.scale.goals.names))
        self._set_out()

    def propose(self) -> tuple[Floats, list[Any]]:
        if self.step and (self.idle >= self.patience or self._is_home()):
            self._set_out()
        snap, probes = self.screen.box.snap, self.probes[self.kind]
        if not self.step:
            if self.probes_due > 0 or not len(probes.points):
                return snap(probes.next_point(self.rng)), [self.trip, "probe", self.kind]
            self.point, self.values, self.distance = probes.take_best(self.rng)
            self.step, self.moved = FIRST_STEP * self.distance / self.dimension**0.25 + 1e-9, True
        if 0 < self.n_recombined <= len(self.samples):
            return snap(self.point + self._recombined_step()), [self.trip, "jump"]
        if self.screen.is_active and self.rng.random() > UNSCREENED:
            steps, n_borrowed = self._random_steps(CANDIDATES), int(BORROWED * CANDIDATES)
            steps[len(steps) - n_borrowed :] = self._borrowed_steps(n_borrowed)
            point = self.screen.pick(snap(self.point + steps), self.point, self._merit)
        elif self.rng.random() < BORROWED:
            return snap(self.point + self._borrowed_steps(1)[0]), [self.trip, "jump"]
        else:
            point = snap(self.point + self._random_steps(1)[0])
        return point, [self.trip, "step", self.point.tolist(), self.values.tolist()]

    def learn(self, point: Floats, values: Floats, note: list[Any]) -> None:
        """Take in a proposal's values, which are NaN if it failed."""
        trip, move, *details = note
        worked = not math.isnan(values[0])
        if move == "probe":
            self.probes_due -= trip == self.trip
            if worked:
                self.probes[details[0]].add(point, values)
        elif trip == self.trip:
            self.idle += 1
            if worked:
                self._judge(point, values, *details)

    def _set_out(self) -> None:
        self.trip += 1
        weights = self.rng.gamma(3, size=len(self.scale.ideal))
        self.weights = weights / length(weights)
        n_beyond = max(0, self.screen.history.count - PATTERN_RESULTS)
        growth = min(1 + n_beyond / GROWTH_RESULTS, MAX_GROWTH)
        factors = np.array([growth if probes.is_random else 1 for probes in self.probes])
        shares = factors * list(SHARES.values())
        self.kind = int(self.rng.choice(len(shares), p=shares / shares.sum()))
        # The dearer a descent, the more care in choosing its start.
        self.probes_due = int(max(MIN_PROBES, self.dimension) * factors[self.kind] ** 1.5)
        self.idle = 0
        self.lag = 1.0
        self.step = self.distance = self.progress = 0.0
        self.moved = False
        self.samples = np.zeros((0, 2 + self.dimension))  # changes in standing, and their steps

    def _judge(self, point: Floats, values: Floats, *origin: list[float]) -> None:
        new, current, *start = self._standings([values, self.values, *origin[1:]])
        if origin:  # a step is judged from where it started, since the scout may have moved on
            self._adapt(point - origin[0], new, *start)
        if new < current:
            self.point, self.values, self.moved = point.copy(), values.copy(), True
            if current.violation:
                self.progress += 1 - new.violation / current.violation
            else:
                self.progress += (current.score - new.score) / self.lag
            if self.progress > PROGRESS:
                self.progress, self.idle = 0.0, 0

    def _adapt(self, step: Floats, new: Standing, start: Standing) -> None:
        """The one-fifth rule: lengthen the step if more than SUCCESS_RATE succeed."""
        change = math.exp(1.2 * ((new < start) - SUCCESS_RATE) / (1 + self.dimension / 8))
        self.step = min(self.step * change, self.dimension**0.5)
        if self.screen.is_active:  # the model's steps mostly succeed, however short they are
            self.step = min(self.step, max(3 * float(length(step)), 0.6 * self.step))
        if self.n_recombined:
            sample = np.concatenate([np.subtract(new, start), step])
            self.samples = np.vstack([self.samples, sample])[-2 * self.n_recombined :]

    def _is_home(self) -> bool:
        """Whether it has reached the front or a known set, so the population can take over."""
        if not self.moved:
            return False
        self.moved = False
        distances = cdist(self.point[None], self.archive.points)[0]
        self.distance = float(distances.min())
        if (self.scale.goals.excess(self.values[None]) > 0).any():
            return False
        [(_, [lags], _)] = margins(self.scale.costs(self.values[None]), self.archive.costs)
        self.lag = max(float(lags.max()), ARRIVED)
        if self.lag > ARRIVED and distances[lags > 0].min() > NEAR * self.archive.extent:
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

    def _recombined_step(self) -> Floats:
        """Weighted recombination: the last steps, the good ones forward and the bad ones backward.

        In many dimensions this gains more than the best of them, and it works with steps out.
        """
        steps = self.samples[np.lexsort(self.samples.T[1::-1]), 2:]
        self.samples = self.samples[:0]
        step: Floats = np.linspace(1, -1, len(steps)) @ steps * self.rng.uniform(0.7, 1.5)
        return step

    def _standings(self, values: list[Any]) -> list[Standing]:
        table = np.array(values)
        scores = self._score(self.scale.costs(table)).tolist()
        if not self.scale.goals.constraints:
            return [Standing(0.0, score) for score in scores]
        return list(map(Standing, violation(self.scale.excess(table)).tolist(), scores))

    def _merit(self, points: Floats, costs: Floats) -> Floats:
        overreach = np.maximum(length(points - self.point) / self.step - TRUST_REGION, 0)
        return self._score(costs) + 1e3 * overreach

    def _score(self, costs: Floats) -> Floats:
        """Unlike Tchebycheff's it has no kink, on which a descent would stall."""
        return length(np.maximum(costs + 0.5, 0) * self.weights)
