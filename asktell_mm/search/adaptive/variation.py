"""Random offspring of a design, from its neighbours and from the sets that are known."""

import numpy as np
from numpy.random import Generator

from ...base.arrays import Floats, Ints, length
from .archive import Archive
from .geometry import squared_distances

N_PEERS = 10  # and one more for every three variables
KINSHIP = 6  # a peer that is more radii away than this is of another family


def steps(archive: Archive, rows: Ints, radii: Floats, n_each: int, rng: Generator) -> Floats:
    """So many offspring for each row, most of them within its radius. They can be out of bounds."""
    peers, n = _peers(archive, rows, radii), len(rows) * n_each
    k, moves = peers.shape[1], archive.points[peers] - archive.points[rows, None]
    parents, radii = archive.points[rows].repeat(n_each, axis=0), radii.repeat(n_each)[:, None]

    def mix(shares: Floats) -> Floats:
        mixed: Floats = shares.reshape(len(rows), n_each, k) @ moves
        return mixed.reshape(n, -1)

    # The difference of two good peers runs along their set, however that is rotated.
    first, second = np.eye(k)[rng.integers((k + 1) // 2, size=(2, n))]
    along = mix(first - second)
    slide = along / (length(along)[:, None] + 1e-12) * radii * rng.random((n, 1))
    shares = np.log((k + 1) / 1.5 / np.arange(1, k + 1)).clip(1e-9) * rng.random((n, k)) ** 2
    blend = mix(shares / shares.sum(axis=1, keepdims=True)) * np.sqrt(rng.random((n, 1)))
    downhill = _downhill(archive, rows, peers, moves).repeat(n_each, axis=0) / 2
    first, second = archive.points[rng.choice(archive.good(), size=(2, n))]
    leap, some = first - second, archive.box.fractions(n)
    mutation = archive.box.mutate(parents, radii) - parents
    kinds = np.array([slide, blend, downhill * some, leap * some, mutation, mutation])
    offspring: Floats = parents + kinds[rng.integers(len(kinds), size=n), np.arange(n)]
    return offspring


def _peers(archive: Archive, rows: Ints, radii: Floats) -> Ints:
    """Each row's nearest designs, the best first. It stands in itself for those too far away."""
    squares = squared_distances(archive.sites[rows], archive.sites)
    squares[:, ~archive.has_worked] = np.inf
    k = min(N_PEERS + archive.box.dimension // 3, archive.has_worked.sum())
    near, each = squares.argpartition(k - 1, axis=1)[:, :k], np.arange(len(rows))[:, None]
    near = np.where(squares[each, near] > np.square(KINSHIP * radii[:, None]), rows[:, None], near)
    return near[each, np.lexsort((archive.lag[near], archive.shortfall[near]))]


def _downhill(archive: Archive, rows: Ints, peers: Ints, moves: Floats) -> Floats:
    """The mix of the moves to its peers that brings each row to the front, if costs are linear."""
    sizes = length(moves)[..., None] + 1e-12
    slopes = (archive.costs[peers] - archive.costs[rows, None]) / sizes
    gram, m = slopes.mT @ slopes, slopes.shape[2]
    gram += np.eye(m) * (1e-3 * np.trace(gram, axis1=1, axis2=2)[:, None, None] + 1e-12)
    shares = slopes @ np.linalg.solve(gram, np.ones((len(rows), m, 1))) / sizes
    step: Floats = -(shares.mT @ moves)[:, 0] * (archive.shortfall[rows, None] + archive.slight / 2)
    return step
