"""The hill-valley test on the model: can one good design be reached from another?"""

import numpy as np
from scipy.special import ndtr

from ..base.arrays import Floats, Mask, blocks, length
from .landscape import HILL, Landscape

STATIONS = np.array([0.15, 0.32, 0.5, 0.68, 0.85])[:, None]  # along a path
HALFWAY = np.array([[0.5]])
# A detour is a bow plus an S. These are the spreads of each round of tries, in link lengths.
BENDS = np.hstack([np.sin(np.pi * STATIONS), np.sin(2 * np.pi * STATIONS) / 2])
SWERVES = (0.2, 0.1, 0.05)
N_TRIES = 160  # in a round, for all links together
RULE_STATIONS = np.linspace(0, 1, 33)[1:-1, None]


def halfway(land: Landscape, starts: Floats, ends: Floats) -> Floats:
    return _along(land, starts, ends, HALFWAY)[:, 0]


def straight(land: Landscape, starts: Floats, ends: Floats, stations: Floats = STATIONS) -> Floats:
    """The chance that nothing clearly worse lies between each start and its end."""
    lines = _along(land, starts, ends, stations)
    chances: Floats = _chances(land, _at_ends(land, starts, ends), lines).min(axis=1)
    return chances


def by_detour(land: Landscape, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """For each link: that chance all along it, and along its best detour."""
    (n, dimension), rng = starts.shape, np.random.default_rng(0)
    lines = _along(land, starts, ends, STATIONS)
    at_ends, links = _at_ends(land, starts, ends), np.arange(n)
    movable = ~(land.idle | land.region.space.unordered)
    reach = length((ends - starts) * movable) / max(1, movable.sum()) ** 0.5
    paths, chances = lines.copy(), _chances(land, at_ends, lines)
    direct = chances.min(axis=1)
    n_pairs = min(max(N_TRIES // (2 * n), 4), 24)
    for swerve in SWERVES:
        steps = BENDS @ rng.standard_normal((n_pairs, 2, dimension)) * movable
        steps = np.concatenate([steps, -steps]) * (swerve * reach[:, None, None, None])
        tried = (paths[:, None] + steps).clip(0, 1)
        found = _chances(land, at_ends, tried.reshape(n, -1, dimension)).reshape(tried.shape[:3])
        best = found.min(axis=2).argmax(axis=1)
        better = found[links, best].min(axis=1) > chances.min(axis=1)
        paths[better], chances[better] = tried[links, best][better], found[links, best][better]
    # The search has had every reason to put a hill between two stations.
    between = _between(land, np.concatenate([starts[:, None], paths, ends[:, None]], axis=1))
    detoured = np.hstack([chances, _chances(land, at_ends, between)]).min(axis=1)
    return direct, np.maximum(direct, detoured)


def _between(land: Landscape, paths: Floats) -> Floats:
    """Halfway from each station to the next, with the unordered choices of either."""
    sides = paths[:, :-1], paths[:, 1:]
    middles = (sides[0] + sides[1]) / 2
    return np.hstack([np.where(land.region.space.unordered, side, middles) for side in sides])


def cross_rules(land: Landscape, starts: Floats, ends: Floats) -> Mask:
    """Which links pass through a wall that the rules forbid, and not just under a curved edge.

    In a wall, the way out from where a link enters is opposite to that from where it leaves.
    """
    space, crossing = land.region.space, np.zeros(len(starts), dtype=bool)
    if not space.rules:
        return crossing
    for block in blocks(len(starts), RULE_STATIONS.size * len(space.names)):
        stations = _along(land, starts[block], ends[block], RULE_STATIONS)
        x = space.to_designs(space.from_unit(stations.reshape(-1, space.dimension)))
        broken = ~space.rules.allow(x).reshape(stations.shape[:2])
        if not len(links := np.flatnonzero(broken.any(axis=1))):
            continue
        first, last = broken[links].argmax(axis=1), -1 - broken[links, ::-1].argmax(axis=1)
        x = x.reshape(*broken.shape, -1)[np.tile(links, 2), np.append(first, last)]
        repaired = land.region.repair(x, np.random.default_rng(0))
        moves = space.to_points(repaired) - space.to_points(x)
        back, on = np.split(moves / space.width, 2)
        crossing[block][links] = np.vecdot(back, on) < -length(back) * length(on) / 2
    return crossing


def _along(land: Landscape, starts: Floats, ends: Floats, stations: Floats) -> Floats:
    """Nothing lies between two unordered choices, so those that differ switch one by one."""
    space = land.region.space
    if space.conditions:  # a variable that one end does not use has no way to go
        starts = np.where(space.used_at(starts), starts, ends)
        ends = np.where(space.used_at(ends), ends, starts)
    switching = (starts != ends) & space.unordered
    moments = (switching.cumsum(axis=1) - 0.5) / switching.sum(axis=1, keepdims=True).clip(1)
    switched = np.where(stations >= moments[:, None], ends[:, None], starts[:, None])
    lines = starts[:, None] + stations * (ends - starts)[:, None]
    return np.where(switching[:, None], switched, lines)


def _at_ends(land: Landscape, starts: Floats, ends: Floats) -> Floats:
    """The model is compared with itself, so that noise and a blurred valley raise no hill."""
    points, rows = np.unique(np.vstack([starts, ends]), axis=0, return_inverse=True)
    lags, _, chances = land.outlook(points)[:, rows.reshape(2, -1, 1)]
    return np.array([lags.max(axis=0), chances.min(axis=0)])


def _chances(land: Landscape, at_ends: Floats, paths: Floats) -> Floats:
    outlook = land.outlook(paths.reshape(-1, paths.shape[2]))
    lags, deviations, feasible = outlook.reshape(3, *paths.shape[:2])
    margins = (at_ends[0] + HILL - lags) / deviations
    # Far from even odds the normal tail is flat, and would not tell a detour which way to go.
    low = 0.99 * ndtr(margins) + 0.01 / (1 + np.abs(lags - at_ends[0]))
    # Where the model takes even the ends for infeasible, the ratio tends to 1.
    chances: Floats = low * np.minimum((feasible + 0.01) / (at_ends[1] + 0.01), 1)
    return chances
