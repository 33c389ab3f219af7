"""Random offspring: steps from a leader, and probes of places that nothing has tried."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, Ints, length
from .archive import GOOD, Archive
from .geometry import squared_distances
from .units import UnitBox

N_PEERS = 10
OWN = 6
RIDGE, FLOOR = 1e-3, 0.01
SLIDE, BLEND, BORROWED, LEAP = 0.15, 0.25, 0.1, 1.3
RECOMBINE, MUTATE, DOWNHILL, BETTER, PEERS_EACH = 0.15, 0.35, 1.0, 1.5, 0.3
ANYWHERE, FARTHER, ANALOGY, ANEW, SWAP = 0.3, 0.25, 0.25, 0.1, 0.1
N_PLACES = 6
N_ANYWHERE = 20


def steps(archive: Archive, rows: Ints, radii: Floats, n_each: int, rng: Generator) -> Floats:
    box, n = archive.box, len(rows) * n_each
    squares = squared_distances(archive.sites[rows], archive.sites)
    squares[:, ~archive.has_worked] = np.inf
    k = min(N_PEERS + int(box.dimension * PEERS_EACH), archive.has_worked.sum())
    near = squares.argpartition(k - 1, axis=1)[:, :k]
    is_far = np.take_along_axis(squares, near, axis=1) > np.square(OWN * radii[:, None])
    near = np.where(is_far, rows[:, None], near)
    near = np.take_along_axis(near, np.lexsort((archive.lag[near], archive.shortfall[near])), axis=1)
    peers, parents = archive.points[near], archive.points[rows].repeat(n_each, axis=0)

    def mix(weights):
        return (weights.reshape(len(rows), n_each, k) @ peers).reshape(n, -1)

    better = np.maximum(np.log((k + 1) / BETTER / np.arange(1, k + 1)), 1e-9)
    shares = better * rng.random((n, k)) ** 2
    shares /= shares.sum(axis=1, keepdims=True)
    blend = parents + rng.uniform(0.3, 1, (n, 1)) * (mix(shares) - parents)
    moves = peers - archive.points[rows, None]
    sizes = length(moves)[..., None] + 1e-12
    slopes = (archive.costs[near] - archive.costs[rows, None]) / sizes
    gram = slopes.mT @ slopes
    gram += np.eye(gram.shape[1]) * (RIDGE * np.trace(gram, axis1=1, axis2=2)[:, None, None] + 1e-12)
    shares = slopes @ np.linalg.solve(gram, np.ones((len(rows), gram.shape[1], 1)))
    downhill = (-((shares / sizes).mT @ moves)[:, 0] * (archive.shortfall[rows, None] + FLOOR)).repeat(n_each, axis=0)
    first, second = rng.integers(max(2, k // 2), size=(2, n)) % k
    along = mix(np.eye(k)[first] - np.eye(k)[second])
    radii = radii.repeat(n_each)[:, None]
    slid = parents + along / (length(along)[:, None] + 1e-12) * radii * rng.uniform(0.1, 1, (n, 1))
    recombined = parents + downhill * DOWNHILL * 10 ** rng.uniform(-1.5, -0.2, (n, 1))
    good = archive.good()
    far, other = archive.points[good[rng.integers(len(good), size=(2, n))]]
    leap = parents + (far - other) * 10 ** rng.uniform(-LEAP, 0, (n, 1))
    shares = np.array([SLIDE, BLEND, BORROWED, RECOMBINE, MUTATE])
    kinds = rng.choice(5, n, p=shares / shares.sum())
    return np.array([slid, blend, leap, recombined, box.mutate(parents, radii)])[kinds, np.arange(n)]


def anywhere(tried: Floats, n: int, rng: Generator) -> Floats:
    places = rng.random((n, max(1, N_ANYWHERE // n), tried.shape[1]))
    gaps = np.abs(places[:, :, None] - tried[-min(200, 1 + 2000 // tried.shape[1]) :])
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
