"""Guesses at where a set might be that the archive does not have."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...base.arrays import Floats
from .archive import NEAR, Archive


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


def beside_a_straggler(archive: Archive, rng: Generator) -> Floats:
    """Return to a region that is close to the front, and has no design on it yet."""
    front = archive.points[archive.front()]
    apart = cdist(archive.points, front[:: 1 + len(front) // 100]).min(axis=1)
    row = (apart * rng.random(len(archive))).argmax()
    step: Floats = rng.standard_normal(front.shape[1]) / front.shape[1] ** 0.5
    point: Floats = archive.points[row] + step * apart[row] * 10 ** rng.uniform(-2, -1)
    return point


SHARES: dict[Callable[[Archive, Generator], Floats], float] = {
    anywhere: 0.2,
    by_analogy: 0.3,
    farther_along: 0.35,
    one_variable_anew: 0.15,
    two_variables_swapped: 0.15,
    beside_a_straggler: 0.2,
}


def draw(thorough: bool, rng: Generator) -> int:
    """The index of a kind of probe. Stragglers wait until the easy sets are known."""
    shares = np.cumsum(list(SHARES.values())[: None if thorough else -1])
    return int(shares.searchsorted(shares[-1] * rng.random()))
