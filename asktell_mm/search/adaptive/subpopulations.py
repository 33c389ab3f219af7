"""Each weight vector's sub-population: its best design, and others that survive clearing."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...base.arrays import Floats, Ints
from ...base.spans import FAR
from ..moead.scalarizers import Scalarizer
from .archive import GOOD, Archive
from .geometry import squared_distances

UTOPIA = 0.05  # scores are measured from just beyond the ideal point
N_CONTENDERS = 48  # for one weight vector, or for a sweep together
POLISHED, PROMISE = 0.002, 0.05
LOW_FLOOR, HIGH_FLOOR = -2.0, 0.5
LOW_POWER, HIGH_POWER = 0.7, 1.25
PATIENCE = 5.0
NOISE = 0.3
FADING = 0.7
SHARP = 3
OFFSET, COST = 0.4, 0.7
POOL_NOISE = 0.3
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

    floor, power = 10 ** rng.uniform(LOW_FLOOR, HIGH_FLOOR), _growth(archive) * rng.uniform(LOW_POWER, HIGH_POWER)
    patience = PATIENCE * archive.box.dimension
    appeal = -np.log(archive.shortfall + floor) - 2 * np.log1p(archive.tries / patience)
    appeal -= COST * np.log(np.log(np.e + archive.shortfall / GOOD))
    guess = appeal + power * np.log(archive.room)
    k = max(N_CONTENDERS // n, LEAST_CONTENDERS)
    pool = np.argsort(rng.gumbel(size=len(guess)) * -POOL_NOISE - guess)[: min(n * k, archive.has_worked.sum())]
    contenders = pool[np.argsort(-SHARP * guess[pool] - rng.gumbel(size=(n, len(pool))))[:, :k]]

    sites, own = archive.sites[contenders.ravel()], scores[each, contenders]
    squares = squared_distances(sites, archive.sites).reshape(*contenders.shape, -1)
    is_better = scores[:, None] <= own[..., None]
    is_better &= archive.shortfall <= np.maximum(archive.shortfall[contenders], GOOD)[..., None]
    is_better[each, np.arange(contenders.shape[1]), contenders] = False
    squares = np.where(is_better, squares, np.inf).min(axis=2).clip(max=archive.box.dimension / 4 + 1)
    if len(pending):
        squares = np.minimum(squares, 4 * squared_distances(sites, pending).min(1).reshape(n, -1))
    radii = np.sqrt(np.abs(squares)) + 1e-12
    is_done = (archive.shortfall[contenders] < POLISHED) & (own < scores[each, best] + PROMISE)
    rooms = np.where(is_done, np.minimum(radii, archive.spacing[contenders] / 10), radii)
    archive.room[contenders] = np.maximum(rooms, FADING * archive.room[contenders])

    appeal = appeal[contenders] + power * np.log(rooms) + NOISE * rng.gumbel(size=radii.shape)
    order = each, np.argsort(-appeal, axis=1)
    return Members(np.hstack([best, contenders[order]]), np.hstack([np.full((n, 1), np.inf), radii[order]]))


def _growth(archive: Archive) -> float:
    """The power of its distance with which a design's shortfall grows: 1 in a cone, 2 in a bowl."""
    good = archive.good()
    [poor] = np.nonzero((archive.shortfall > 5 * GOOD) & (archive.shortfall < FAR / 10))
    if len(poor) < 10:
        return 1.5
    good, poor = good[:: 1 + len(good) // 60], poor[:: 1 + len(poor) // 60]
    squares = squared_distances(archive.sites[poor], archive.sites[good]).min(axis=1)
    ratio = np.log(archive.shortfall[poor] + OFFSET).std() / (np.log(squares.clip(1e-18)).std() / 2 + 1e-9)
    return float(np.clip(ratio, 1, 2))
