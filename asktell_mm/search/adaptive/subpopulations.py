"""Each weight vector's sub-population: its best design, and others that survive clearing."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...base.arrays import Floats, Ints
from ..moead.scalarizers import Scalarizer
from .archive import GOOD, Archive
from .geometry import squared_distances

UTOPIA = 0.05  # scores are measured from just beyond the ideal point
N_CONTENDERS = 48  # for one weight vector, or for a sweep together
POLISHED, PROMISE = 0.002, 0.05
LOW_FLOOR, HIGH_FLOOR = -2.0, 0.5
LOW_POWER, HIGH_POWER = 0.8, 2.3
PATIENCE = 5.0
NOISE = 0.3
FADING = 0.8
LEAST_CONTENDERS = 3


class Members(NamedTuple):
    """A row for each weight vector: its best design, and then leaders, the most promising first."""

    rows: Ints  # of the archive
    radii: Floats  # no design within this distance is better


def clear(
    archive: Archive, scalarizer: Scalarizer, weights: Floats, pending: Floats, rng: Generator
) -> Members:
    n, each = len(weights), np.arange(len(weights))[:, None]
    scores = scalarizer.score(np.asfortranarray(archive.costs + UTOPIA), weights[:, None])
    broken = archive.violation > 0
    scores[:, broken] = 1e8 * (1 + archive.violation[broken])
    scores[:, ~archive.has_worked | archive.is_freak] = np.inf
    best = scores.argmin(axis=1)[:, None]

    floor, power = 10 ** rng.uniform(LOW_FLOOR, HIGH_FLOOR), rng.uniform(LOW_POWER, HIGH_POWER)
    patience = PATIENCE * archive.box.dimension
    appeal = -np.log(archive.shortfall + floor) - 2 * np.log1p(archive.tries / patience)
    guess = appeal + power * np.log(archive.room) + rng.gumbel(size=len(archive))
    k = max(N_CONTENDERS // n, LEAST_CONTENDERS)
    drawn = np.argsort(-guess, kind="stable")[: min(n * k, archive.has_worked.sum())]
    contenders = np.resize(drawn, (min(k, len(drawn)), n)).T

    sites, own = archive.sites[contenders.ravel()], scores[each, contenders]
    squares = squared_distances(sites, archive.sites).reshape(*contenders.shape, -1)
    is_better = scores[:, None] <= own[..., None]
    is_better[each, np.arange(contenders.shape[1]), contenders] = False
    squares = np.where(is_better, squares, np.inf).min(axis=2).clip(max=archive.box.dimension / 4 + 1)
    if len(pending):
        squares = np.minimum(squares, 4 * squared_distances(sites, pending).min(1).reshape(n, -1))
    radii = np.sqrt(np.abs(squares)) + 1e-12
    is_done = (archive.shortfall[contenders] < POLISHED) & (own < scores[each, best] + PROMISE)
    radii[is_done] = np.minimum(radii, archive.spacing[contenders] / 10)[is_done]
    archive.room[contenders] = np.maximum(radii, FADING * archive.room[contenders])

    appeal = appeal[contenders] + power * np.log(radii) + NOISE * rng.gumbel(size=radii.shape)
    order = each, np.argsort(-appeal, axis=1)
    return Members(np.hstack([best, contenders[order]]), np.hstack([np.full((n, 1), np.inf), radii[order]]))
