"""Designs in places that nothing has tried, where another set may lie."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, length
from ...base.sampling import farthest_first
from .archive import CAPACITY, GOOD, Archive
from .geometry import root, squared_distances

N_DRAWS = 20  # from which the emptiest place is taken
N_TWINS = 64
NEAR_COPY = 1e-3  # of every range


def anywhere(tried: Floats, n: int, rng: Generator) -> Floats:
    """Far from the latest points. Distances wrap round, or else the bounds would always win."""
    dimension = tried.shape[1]
    places = rng.random((n, max(1, N_DRAWS // n), dimension))
    gaps = np.abs(places[:, :, None] - tried[-1 - CAPACITY // max(dimension, 10) :])
    room = length(np.minimum(gaps, 1 - gaps)).min(axis=2)
    emptiest: Floats = places[np.arange(n), room.argmax(axis=1)]
    return emptiest


def explore(archive: Archive, pending: Floats, n: int, rng: Generator) -> Floats:
    """Anywhere; or, once results differ, also where the known sets suggest another."""
    tried, k = np.vstack([archive.points, pending]), 6
    places = anywhere(tried, n, rng)
    if (archive.lag[archive.is_rival] < -1e-9).any():
        [rows] = np.nonzero(rng.random(n) > 0.3)
        guesses = _guesses(archive, len(rows), k, rng)
        is_inside = ((guesses > -GOOD) & (guesses < 1 + GOOD)).all(axis=1)
        guesses = guesses.clip(0, 1)
        room = (root(squared_distances(guesses, tried).min(axis=1)) * is_inside).reshape(-1, k)
        is_new = room.max(axis=1) > max(NEAR_COPY * archive.box.dimension, archive.resolution)
        places[rows[is_new]] = guesses[room.argmax(axis=1) + k * np.arange(len(rows))][is_new]
    return places


def _guesses(archive: Archive, n: int, k: int, rng: Generator) -> Floats:
    """For each of `n` designs, `k` changes of one kind to good designs."""
    good, each, dimension = archive.good(), np.arange(n * k), archive.box.dimension
    if archive.is_single:  # each optimum once, however many trials it took
        good = archive.good(slack=GOOD / 4)
        anyone = rng.integers(len(good), size=1)
        good = good[farthest_first(archive.sites[good], N_TWINS, anyone, apart=archive.resolution)]
    start, first, second = archive.points[rng.choice(good, size=(3, n * k))]
    beyond = start + (first - second) * 2 ** rng.uniform(1 / 2, 3, (n * k, 1))
    # Twins are far apart and have like costs. The step between them may lead on to a third set.
    some = rng.choice(good, size=N_TWINS)
    points, costs = archive.points[some], archive.costs[some]
    extent = length(points.std(axis=0))
    likeness = cdist(points, points).clip(max=extent / 2) / (cdist(costs, costs) + GOOD / 2)
    analogous = start + np.resize(points - points[likeness.argmax(axis=1)], start.shape)
    # Or one variable is drawn anew, or two swap their values.
    one, other = rng.integers(dimension, size=(2, n * k))
    anew, swapped = start.copy(), start.copy()
    anew[each, one] = rng.random(n * k)
    swapped[each, one], swapped[each, other] = start[each, other], start[each, one]
    kinds = np.array([beyond, beyond, analogous, analogous, anew, swapped])
    if archive.is_single:  # two optima may be crossed; and between them is a hill or a ridge
        kinds[1] = np.where(np.arange(dimension) == one[:, None], first, start)
        kinds[2] = (start + first) / 2
    return kinds[rng.integers(len(kinds), size=n).repeat(k), each]
