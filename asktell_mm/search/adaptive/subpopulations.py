"""Each weight vector's sub-population: its best design, and leaders that survive clearing.

The paper clears with one radius. Here each design has its own, the distance to a better design,
so sets of any size and spacing keep a leader.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...base.arrays import Floats, Ints
from ...base.spans import FAR
from ..moead.scalarizers import Scalarizer
from .archive import GOOD, Archive
from .geometry import root, squared_distances

UTOPIA = 0.05  # scores are measured from just beyond the ideal point
N_CONTENDERS = 48  # whose radii are measured, for the weight vectors of one call together
SLACKS = (GOOD / 2, 3)  # a turn disregards a shortfall from this range: it polishes, or explores
PATIENCE = 5  # tries for each variable, after which a design's appeal is down to a quarter
CHANCE = 0.3  # the scale of the noise in each ranking
# One clearing leaves a design at least this share of its room: for another weight vector, the
# neighbour that is better here may be worse.
MEMORY = 0.7


class Members(NamedTuple):
    """A row for each weight vector: its best design, and then leaders, the most promising first."""

    rows: Ints  # of the archive
    radii: Floats  # no design within this distance is better


def clear(
    archive: Archive, scalarizer: Scalarizer, weights: Floats, pending: Floats, rng: Generator
) -> Members:
    """A leader's *appeal* is the room around it, over what it falls short of the front."""
    n, each = len(weights), np.arange(len(weights))[:, None]
    scores = scalarizer.score(np.asfortranarray(archive.costs + UTOPIA), weights[:, None])
    is_broken = archive.violation > 0
    scores[:, is_broken] = FAR**2 * (1 + archive.violation[is_broken])
    scores[:, ~archive.is_sound] = np.inf
    best = scores.argmin(axis=1)[:, None]

    def ranked(appeals: Floats) -> Ints:
        return np.argsort(-appeals - CHANCE * rng.gumbel(size=appeals.shape))

    power, promise = _growth(archive) * np.exp(rng.uniform(-CHANCE, CHANCE)), _promise(archive, rng)
    guesses, k = promise + power * np.log(archive.room), max(N_CONTENDERS // n, 3)
    pool = ranked(guesses)[: min(n * k, archive.has_worked.sum())]
    contenders = pool[ranked(np.tile(guesses[pool], (n, 1)))[:, :k]]

    radii = _radii(archive, scores, contenders, pending)
    # A design that already gives this trade-off only needs company.
    is_done = scores[each, contenders] < scores[each, best] + UTOPIA
    is_done &= archive.shortfall[contenders] < archive.slight / 10
    rooms = np.where(is_done, np.minimum(radii, archive.spacing[contenders] / 10), radii)
    archive.room[contenders] = np.maximum(rooms, MEMORY * archive.room[contenders])

    order = each, ranked(promise[contenders] + power * np.log(rooms))
    boundless = np.full((n, 1), np.inf)
    return Members(np.hstack([best, contenders[order]]), np.hstack([boundless, radii[order]]))


def _radii(archive: Archive, scores: Floats, contenders: Ints, pending: Floats) -> Floats:
    """The distances to a design that scores better and lags no more, or to one that is out."""
    n, k = contenders.shape
    each, sites = np.arange(n)[:, None], archive.sites[contenders.ravel()]
    is_better = scores[:, None] <= scores[each, contenders, None]
    is_better &= archive.shortfall <= archive.shortfall[contenders, None].clip(archive.slight)
    is_better[each, np.arange(k), contenders] = False
    squares = np.where(
        is_better.reshape(n * k, -1), squared_distances(sites, archive.sites), np.inf
    )
    widest = archive.box.dimension / 4 + 1
    to_pending = squared_distances(sites, pending).min(axis=1, initial=widest)
    return np.minimum(root(squares.min(axis=1).clip(max=widest)), 2 * root(to_pending)).reshape(
        n, k
    )


def _promise(archive: Archive, rng: Generator) -> Floats:
    """A logarithm: low if a design falls far short, is many steps away, or was often tried."""
    slack, shortfall = np.exp(rng.uniform(*np.log(SLACKS))), archive.shortfall
    n_steps = 1 + np.log1p(shortfall / GOOD / 2)
    weariness = np.log1p(archive.tries / (PATIENCE * archive.box.dimension))
    logarithms: Floats = -0.7 * np.log(n_steps) - 2 * weariness
    # Once the archive forgets, rooms on the sets and off them no longer compare. So a turn either
    # polishes, or goes to the designs that stand far apart from all better ones.
    if rng.random() * archive.count > len(archive):
        if rng.random() < 1 / 3:
            slack *= GOOD
        else:
            is_apart = archive.room > 12 * np.median(archive.spacing[archive.good()])
            logarithms += FAR * is_apart - CHANCE * np.log(shortfall + slack)
    logarithms -= np.log(shortfall + slack)
    return logarithms


def _growth(archive: Archive) -> float:
    """The power of its distance with which a design's shortfall grows: 1 in a cone, 2 in a bowl."""
    [poor] = np.nonzero((archive.shortfall > 2 * UTOPIA) & (archive.shortfall < FAR / 2))
    good, poor = (rows[:: 1 + len(rows) // N_CONTENDERS] for rows in (archive.good(), poor))
    if len(poor) < 10:
        return 1.5
    distances = root(squared_distances(archive.sites[poor], archive.sites[good]).min(axis=1))
    ratio = np.log(archive.shortfall[poor] + 0.4).std() / (np.log(distances).std() + 1e-9)
    return float(np.clip(ratio, 1, 2))
