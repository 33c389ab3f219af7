"""Breed from the archive where it is thin, to fill and extend the sets already found."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, Ints
from . import operators
from .archive import FULL_LEAD, Archive
from .breeder import Breeder
from .geometry import nearest
from .screening import Merit

SHARES: dict[operators.Operator, float] = {
    operators.scatter: 0.3,
    operators.slide: 0.25,
    operators.blend: 0.25,
    operators.leap: 0.2,
}
MAX_NEIGHBOURS = 16
POOL = 300  # neighbours come from a sample, so that a full archive does not shorten the steps
NOVELTY = 0.1  # the lag that a design may have for each extent that it is from the archive


def propose(n: int, archive: Archive, breeder: Breeder, rng: Generator) -> tuple[Floats, Ints]:
    """Children and their methods."""
    parents = archive.points[archive.lonely(n)]
    pool = archive.points if len(archive) <= POOL else archive.any_points(POOL)
    neighbours = pool[nearest(parents, pool, min(MAX_NEIGHBOURS, 2 + pool.shape[1]))]

    def families_of(rows: Ints) -> operators.Families:
        leaps = _steps_elsewhere(pool, n + 3, len(rows), rng)
        unmated = parents[rows]  # none of these operators takes a mate
        return operators.Families(unmated, neighbours[rows], unmated, leaps)

    return breeder.breed(n, families_of, lambda row: _merit_around(parents[row], archive, rng))


def _steps_elsewhere(pool: Floats, n_places: int, n: int, rng: Generator) -> Floats:
    places = pool[rng.integers(len(pool), size=n_places)]
    steps = (pool[nearest(places, pool, 4)] - places[:, None]).reshape(-1, pool.shape[1])
    return steps[rng.integers(len(steps), size=n)] * rng.uniform(-2, 2, (n, 1))


def _merit_around(parent: Floats, archive: Archive, rng: Generator) -> Merit:
    """A good candidate is predicted to reach the front, away from the designs known."""
    [near] = nearest(parent[None], archive.points, 60)
    known = archive.points[near]
    rivals = archive.costs[np.append(near, rng.integers(len(archive), size=100))].T.copy()

    def merit(points: Floats, costs: Floats) -> Floats:
        lags: Floats = (costs.T[..., None] - rivals[:, None]).min(axis=0).max(axis=1)
        novelty: Floats = cdist(points, known).min(axis=1) / archive.extent
        return np.maximum(lags, -FULL_LEAD) - NOVELTY * novelty

    return merit
