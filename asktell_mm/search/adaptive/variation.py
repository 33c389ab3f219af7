"""Random offspring: steps from a leader, and probes of places that nothing has tried."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, Ints, length
from .archive import GOOD, Archive
from .geometry import squared_distances
from .units import UnitBox

N_PEERS = 8
ANYWHERE, FARTHER, ANALOGY, ANEW, SWAP = 0.3, 0.25, 0.25, 0.1, 0.1
N_PLACES = 6
N_ANYWHERE = 20


def steps(archive: Archive, rows: Ints, radii: Floats, n_each: int, rng: Generator) -> Floats:
    shortfall, parents = archive.shortfall, archive.points[rows]
    box = archive.box
    squares = squared_distances(archive.sites[rows], archive.sites)
    squares += 100 * (shortfall > 2 * shortfall[rows, None] + GOOD)
    k = min(N_PEERS, len(archive))
    peers = archive.points[squares.argpartition(k - 1, axis=1)[:, :k]].repeat(n_each, axis=0)
    parents, radii = parents.repeat(n_each, axis=0), radii.repeat(n_each)[:, None]
    n = len(parents)
    first, second = peers[np.arange(n), rng.integers(k, size=(2, n))]
    direction = first - second
    slid = parents + direction / (length(direction)[:, None] + 1e-12) * radii * rng.uniform(0.1, 1, (n, 1))
    shares = rng.random((n, 1, k)) ** 3
    blend = parents + rng.uniform(0.3, 1, (n, 1)) * ((shares / shares.sum(2, keepdims=True) @ peers)[:, 0] - parents)
    mutated = box.mutate(parents, radii)
    kind = rng.random((n, 1))
    return np.where(kind < 0.3, slid, np.where(kind < 0.45, blend, mutated))


def anywhere(tried: Floats, n: int, rng: Generator) -> Floats:
    places = rng.random((n, N_ANYWHERE, tried.shape[1]))
    gaps = np.abs(places[:, :, None] - tried[-max(1, 200 // n) :])
    room = length(np.minimum(gaps, 1 - gaps)).min(axis=2)
    return places[np.arange(n), room.argmax(axis=1)]


def probes(archive: Archive, pending: Floats, n: int, rng: Generator) -> Floats:
    dimension, good = archive.points.shape[1], archive.good()
    m = n * N_PLACES
    spread = anywhere(np.vstack([archive.points, pending]), n, rng).repeat(N_PLACES, axis=0)
    start, first, second = archive.points[good[rng.integers(len(good), size=(3, m))]]
    each = np.arange(m)
    beyond = start + (first - second) * 10 ** rng.uniform(0.2, 0.9, (m, 1))
    some = good[rng.integers(len(good), size=64)]
    apart, unlike = cdist(archive.points[some], archive.points[some]), cdist(archive.costs[some], archive.costs[some])
    twins = (np.minimum(apart, 0.2 * archive.extent()) / (unlike + 0.01)).argmax(axis=1)
    analogous = start + np.resize(archive.points[some] - archive.points[some[twins]], (m, dimension))
    anew, swapped = start.copy(), start.copy()
    one, other = rng.integers(dimension, size=(2, m))
    anew[each, one] = rng.random(m)
    swapped[each, one], swapped[each, other] = start[each, other], start[each, one]
    shares = np.array([ANYWHERE, FARTHER, ANALOGY, ANEW, SWAP]) if archive.is_rival.any() and archive.lag[archive.is_rival].min() < -1e-9 else np.eye(5)[0]
    kinds = rng.choice(5, n, p=shares / shares.sum()).repeat(N_PLACES)
    places = np.array([spread, beyond, analogous, anew, swapped])[kinds, each]
    outside = np.abs(places - 0.5).max(axis=1) > 0.55
    places = places.clip(0, 1)
    empty = np.sqrt(np.abs(squared_distances(places, np.vstack([archive.points, pending])).min(axis=1)))
    walls = np.minimum(places, 1 - places).min(axis=1)
    empty = np.where(kinds == 0, -each % N_PLACES, empty * ~outside)
    best = empty.reshape(n, -1).argmax(axis=1) + N_PLACES * np.arange(n)
    return np.where(((empty[best] < 1e-3) & (kinds[best] > 0))[:, None], spread[best], places[best])
