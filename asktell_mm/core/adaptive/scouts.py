"""Scouts look for sets that the population does not have.

A scout probes away from the archive, then descends from its most promising probe on its own. It
does not compete with the population, so a set that is slow to reach still gets its time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ..arrays import Floats, Records
from ..state import Stateful
from .archive import NEAR, Archive
from .geometry import length, margins
from .surrogate import CANDIDATES, Surrogate
from .units import Scale

UNSCREENED = 0.15
TWINS = (4, 64, 0.01)
PROBES = 6
BORROWED_STEPS = 0.3
SUCCESS_RATE = 0.25
ARRIVED = 0.01  # lag
STALLED = 0.1
SETTLED = 50
PROBES_PER_D = 1
STRIDE = (0.7, 1.5)
PATIENCE = (8, 3)
STRIDE_DIVISOR = 5


def anywhere(archive: Archive, rng: Generator) -> Floats:
    return rng.random(archive.points.shape[1])


def by_analogy(archive: Archive, rng: Generator) -> Floats:
    """Repeat the offset between two designs with similar costs: sets often form a pattern."""
    rows = rng.integers(len(archive), size=TWINS[0] + TWINS[1])
    firsts, others = rows[: TWINS[0]], rows[TWINS[0] :]
    apart = cdist(archive.points[firsts], archive.points[others]) / archive.extent
    unlike = cdist(archive.costs[firsts], archive.costs[others])
    likeness = np.minimum(apart, 2 * NEAR) / (unlike + TWINS[2])
    first, twin = np.unravel_index(likeness.argmax(), likeness.shape)
    point: Floats = archive.any_points(1)[0] + archive.points[firsts[first]]
    return point - archive.points[others[twin]]


def farther_along(archive: Archive, rng: Generator) -> Floats:
    """Go beyond the known sets, in the directions in which they extend."""
    start, first, second = archive.any_points(3)
    point: Floats = start + (first - second) * 10 ** rng.random()
    return point


def one_variable_anew(archive: Archive, rng: Generator) -> Floats:
    point: Floats = archive.any_points(1)[0]
    point[rng.integers(len(point))] = rng.random()
    return point


PROBE_SHARES: dict[Callable[[Archive, Generator], Floats], float] = {
    anywhere: 0.2,
    by_analogy: 0.3,
    farther_along: 0.35,
    one_variable_anew: 0.15,
}


class Scout(Stateful):
    """A (1+1) evolution strategy. Its note is its trip, and for a random step its origin."""

    saved = (
        "trip",
        "weights",
        "probe",
        "n_probes",
        "idle",
        "gain",
        "promise",
        "point",
        "values",
        "distance",
        "step",
        "moved",
        "behind",
        "lessons",
    )

    def __init__(self, archive: Archive, scale: Scale, surrogate: Surrogate, rng: Generator):
        self.archive, self.scale, self.surrogate, self.rng = archive, scale, surrogate, rng
        self.dimension = surrogate.box.dimension
        self.n_lessons = self.dimension // STRIDE_DIVISOR
        self.probes_due = max(PROBES, int(PROBES_PER_D * self.dimension))
        self.patience = PATIENCE[0] + PATIENCE[1] * self.dimension
        self.trip = 0
        self.point = np.zeros(self.dimension)
        self.values = np.zeros(len(scale.goals.names))
        self._set_out()

    def propose(self) -> tuple[Floats, list[Any]]:
        if self.idle >= self.patience or (self.n_probes >= self.probes_due and self._is_finished()):
            self._set_out()
        snap = self.surrogate.box.snap
        if self.n_probes < self.probes_due:
            return snap(list(PROBE_SHARES)[self.probe](self.archive, self.rng)), [self.trip, "probe"]
        if len(self.lessons) >= self.n_lessons > 3:
            return snap(self.point + self._stride()), [self.trip, "leap"]

        n = CANDIDATES if self.surrogate.is_active and self.rng.random() > UNSCREENED else 1
        steps = self.rng.standard_normal((n, self.dimension)) * (self.step / self.dimension**0.5)
        borrowed = self.rng.random(n) < BORROWED_STEPS
        if n_borrowed := np.count_nonzero(borrowed):
            steps[borrowed] = self._steps_along_the_archive(n_borrowed)
        candidates = snap(self.point + steps)
        point = candidates[0]
        if n > 1:
            point = self.surrogate.pick(candidates, self.point, lambda _, costs: self._score(costs))
        if n == n_borrowed:
            return point, [self.trip, "leap"]
        return point, [self.trip, "step", self.point.tolist(), self.values.tolist()]

    def learn(self, record: Records, note: list[Any]) -> None:
        trip, kind, *origin = note
        if trip != self.trip:
            return
        point, values = record["point"], record["values"]
        self.idle += 1
        if np.isnan(values[0]):
            return
        if kind == "probe":
            self._learn_from_probe(point, values)
            return
        new, current, *start = self._standings([values, self.values, *origin[1:]])
        if kind == "step":
            success = new < start[0]
            self.step *= float(np.exp(1.2 * (success - SUCCESS_RATE) / (1 + self.dimension / 8)))
            if self.n_lessons > 3:
                lesson = [new[0] - start[0][0], new[1] - start[0][1], *(point - origin[0])]
                self.lessons = np.vstack([self.lessons, lesson])[-2 * self.n_lessons :]
        if new < current:
            self.gain += 1 - new[0] / current[0] if current[0] else (current[1] - new[1]) / self.behind
            if self.gain > STALLED:
                self.idle, self.gain = 0, 0.0
            self._move(point, values)

    def _set_out(self) -> None:
        self.trip += 1
        weights = self.rng.gamma(3, size=len(self.scale.ideal))
        self.weights = weights / length(weights)
        shares = np.cumsum(list(PROBE_SHARES.values()))
        self.probe = int(shares.searchsorted(shares[-1] * self.rng.random()))
        self.n_probes = self.idle = 0
        self.gain = 0.0
        self.promise = -1.0
        self.distance = self.step = 0.0
        self.behind = 1.0
        self.moved = False
        self.lessons = np.zeros((0, 2 + self.dimension))  # changes in standing, and their steps

    def _learn_from_probe(self, point: Floats, values: Floats) -> None:
        """The most promising probe is the one that is best for its distance from the archive."""
        self.n_probes += 1
        self.idle = 0
        if self.n_probes > self.probes_due:
            return
        [(violation, score)] = self._standings([values])
        behind = max(0.0, score - float(self._score(self.archive.costs[::4]).min()))
        distance = float(self._distances(point).min())
        if (promise := distance / (behind + violation + 0.05)) > self.promise:
            self.promise, self.distance = promise, distance
            self.step = 0.3 * distance / self.dimension**0.25
            self._move(point, values)

    def _move(self, point: Floats, values: Floats) -> None:
        self.point, self.values, self.moved = point.copy(), values.copy(), True

    def _is_finished(self) -> bool:
        """Whether it has reached the front, reached a known set, or stalled."""
        to_go = self.step * self.dimension**0.5
        if self.moved:
            self.moved = False
            distances = self._distances(self.point)
            self.distance = float(distances.min())
            if self._standings([self.values])[0][0] == 0:
                [(_, [lags], _)] = margins(self.scale.costs(self.values[None]), self.archive.costs)
                self.behind = max(float(lags.max()), ARRIVED)
                if lags.max() < ARRIVED or distances[lags > 0].min() < NEAR * self.archive.extent:
                    return bool(to_go < (SETTLED / self.dimension) ** 2 * self.archive.extent)
        return False

    def _stride(self) -> Floats:
        """Add up the last random steps, the good ones forward and the bad ones backward.

        In many dimensions this gains more than the best of them, and it works with steps out.
        """
        steps = self.lessons[np.lexsort(self.lessons.T[1::-1]), 2:]
        self.lessons = self.lessons[:0]
        stride: Floats = np.linspace(1, -1, len(steps)) @ steps * self.rng.uniform(*STRIDE)
        return stride

    def _steps_along_the_archive(self, n: int) -> Floats:
        directions = self.archive.any_points(n) - self.archive.any_points(n)
        lengths = self.distance * 10 ** self.rng.uniform(-1.5, -0.3, n)
        return directions * (lengths / np.maximum(length(directions), 1e-12))[:, None]

    def _standings(self, values: list[Any]) -> list[tuple[float, float]]:
        """Violation and score: as tuples they compare as designs do."""
        table = np.array(values)
        scores = self._score(self.scale.costs(table)).tolist()
        if not self.scale.goals.constraints:
            return [(0.0, score) for score in scores]
        violations = np.maximum(self.scale.excess(table), 0).sum(axis=1).tolist()
        return list(zip(violations, scores, strict=True))

    def _score(self, costs: Floats) -> Floats:
        """Unlike Tchebycheff's it has no kink, on which a descent would stall."""
        return length(np.maximum(costs + 0.5, 0) * self.weights)

    def _distances(self, point: Floats) -> Floats:
        distances: Floats = cdist(point[None], self.archive.points)[0]
        return distances
