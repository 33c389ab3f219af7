"""Guesses at where a set might be that the archive does not have."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...base.arrays import Floats
from ...problem.goals import violation
from ..state import Stateful
from .archive import NEAR, Archive
from .geometry import margins, squared_distances
from .units import Scale

Guess = Callable[[Archive, Generator], Floats]

MAX_RANDOM_VALUES = 10_000  # random probes that are remembered, times their variables
MIN_REMEMBERED = 12  # of the other kinds, which go stale as the archive grows
MAX_TRIES = 10
OVERSHOOT = 0.05  # extents
KNOWN = 0.02  # a set that lags more than this is still worth a descent
LAG_FLOOR = 0.3  # without it, the fringe of a known set would always win
MAX_POWER = 2.5  # lag grows with distance: to the power 1 in a cone, and 2 in a bowl


def anywhere(archive: Archive, rng: Generator) -> Floats:
    return rng.random(archive.points.shape[1:])


def by_analogy(archive: Archive, rng: Generator) -> Floats:
    """Repeat the offset between two distant designs of like cost: sets often form a pattern."""
    firsts, others = np.split(rng.integers(len(archive), size=68), [4])
    apart = cdist(archive.points[firsts], archive.points[others]) / archive.extent
    unlike = cdist(archive.costs[firsts], archive.costs[others])
    first, twin = divmod((np.minimum(apart, 2 * NEAR) / (unlike + 0.01)).argmax(), len(others))
    offset: Floats = archive.points[firsts[first]] - archive.points[others[twin]]
    return offset + archive.any_points(1).ravel()


def farther_along(archive: Archive, rng: Generator) -> Floats:
    """Go beyond the known sets, in the directions in which they extend."""
    start, first, second = archive.any_points(3)
    point: Floats = start + (first - second) * 10 ** rng.uniform(0.2, 0.9)
    return point


def one_variable_anew(archive: Archive, rng: Generator) -> Floats:
    point = archive.any_points(1).ravel()
    point[rng.integers(len(point))] = rng.random()
    return point


def two_variables_swapped(archive: Archive, rng: Generator) -> Floats:
    """Real designs often have interchangeable parts."""
    point = archive.any_points(1).ravel()
    pair = rng.permutation(len(point))[:2]
    point[pair] = point[pair[::-1]]
    return point


SHARES: dict[Guess, float] = {
    anywhere: 0.3,
    by_analogy: 0.3,
    farther_along: 0.35,
    one_variable_anew: 0.1,
    two_variables_swapped: 0.2,
}


class Probes(Stateful):
    """The results of one kind of guess, from which no scout has yet descended."""

    saved = ("points", "values")

    def __init__(self, guess: Guess, archive: Archive, scale: Scale) -> None:
        self.guess, self.archive, self.scale = guess, archive, scale
        self.points, self.values = archive.points[:0], archive.values[:0]
        self.is_random, dimension = guess is anywhere, archive.points.shape[1]
        wanted = MAX_RANDOM_VALUES // dimension if self.is_random else min(dimension, 100)
        self.capacity = max(MIN_REMEMBERED, wanted)

    def next_point(self, rng: Generator) -> Floats:
        """A guess that is well outside the box would only end up on its wall, so it is redone."""
        for _ in range(MAX_TRIES):
            point = self.guess(self.archive, rng)
            if np.abs(point - 0.5).max() < 0.5 + OVERSHOOT * self.archive.extent:
                break
        return point

    def add(self, point: Floats, values: Floats) -> None:
        self.points = np.vstack([self.points, point])[-self.capacity :]
        self.values = np.vstack([self.values, values])[-self.capacity :]

    def take_best(self, rng: Generator) -> tuple[Floats, Floats, float]:
        """The one that is best for its distance from the known sets, its values, and that distance.

        Among many random probes, that is one from deep within an unknown basin, even a small one.
        """
        archive, scale, points, values = self.archive, self.scale, self.points, self.values
        known = archive.points[archive.lag <= max(archive.lag.min(), KNOWN)]
        distances = np.sqrt(np.abs(squared_distances(points, known).min(axis=1)))
        blocks = margins(scale.costs(values), archive.costs[archive.outline()])
        lags = np.concatenate([least.max(axis=1) for _, least, _ in blocks]).clip(0)
        lags = lags + violation(scale.excess(values)) + LAG_FLOOR
        power = rng.uniform(1, MAX_POWER) if self.is_random else 1
        row = (distances**power / lags).argmax()
        self.points, self.values = np.delete(points, row, axis=0), np.delete(values, row, axis=0)
        return points[row], values[row], float(distances[row])
