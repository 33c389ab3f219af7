"""Each weight vector's sub-population: the designs that survive clearing."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints, Mask
from ..moead.scalarizers import Scalarizer
from .archive import Archive
from .geometry import squared_distances

UTOPIA = 0.05
POLISHED, PROMISE = 0.002, 0.05
LOW_FLOOR, HIGH_FLOOR = -2.0, 0.5
LOW_POWER, HIGH_POWER = 1.0, 2.0
PATIENCE = 3.0
NOISE = 0.3


class Leaders(NamedTuple):
    rows: Ints
    radii: Floats


def leaders(
    archive: Archive, scalarizer: Scalarizer, weights: Floats, n_contenders: int,
    for_front: Mask, pending: Floats, rng: np.random.Generator,
) -> Leaders:
    n, each = len(weights), np.arange(len(weights))
    gaps = np.asfortranarray(archive.costs + UTOPIA)
    scores = scalarizer.score(gaps, weights[:, None] / weights.max(axis=1)[:, None, None])
    scores = np.where(archive.violation > 0, 1e8 * (1 + archive.violation), scores)
    scores[:, ~archive.worked | archive.is_freak] = np.inf
    best = scores.argmin(axis=1)
    if for_front.all():
        return Leaders(best, np.full(n, np.inf))

    shortfall, dimension = archive.shortfall(), archive.points.shape[1]
    floor, power = 10 ** rng.uniform(LOW_FLOOR, HIGH_FLOOR), rng.uniform(LOW_POWER, HIGH_POWER)
    merit = -np.log(shortfall + floor) - 2 * np.log1p(archive.tries / (PATIENCE * dimension))
    hoped = merit + power * np.log(archive.room) + rng.gumbel(size=len(archive))
    k = min(n_contenders, len(archive) // n) or 1
    contenders = np.resize(np.argsort(-hoped, kind="stable")[: n * k], (k, n)).T
    own = scores[each[:, None], contenders]
    squares = squared_distances(archive.points[contenders.ravel()], archive.points).reshape(n, k, -1)
    is_better = scores[:, None] <= own[..., None]
    is_better[each[:, None], np.arange(k), contenders] = False
    squares = np.where(is_better, squares, dimension / 4).min(axis=2)
    if len(pending):
        out = squared_distances(archive.points[contenders.ravel()], pending).min(axis=1)
        squares = np.minimum(squares, 4 * out.reshape(n, k))
    radii = np.sqrt(np.abs(squares)) + 1e-12
    is_done = (shortfall[contenders] < POLISHED) & (own < scores[each, best, None] + PROMISE)
    radii[is_done] = np.minimum(radii, archive.spacing[contenders] / 10)[is_done]
    archive.room[contenders] = np.maximum(radii, 0.8 * archive.room[contenders])
    appeal = merit[contenders] + power * np.log(radii) + NOISE * rng.gumbel(size=(n, k))
    chosen = each, appeal.argmax(axis=1)
    return Leaders(np.where(for_front, best, contenders[chosen]), np.where(for_front, np.inf, radii[chosen]))
