"""A leader's offspring: the design nearby that the model expects to gain the most."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, length
from ...base.dominance import blended
from . import variation, merit
from .archive import Archive
from .descent import descend
from .subpopulations import UTOPIA
from .surrogate import Neighbourhood

N_CANDIDATES, N_MUTANTS = 192, 48
PROGRESS = 0.1
LEAST_GAIN = 1e-5
REACH = 0.8
TRUST = 0.5
CAUTION = 1.5
JITTER = 0.5
CROWDED = 0.25
SHRINK = 0.0
HOPE = 0.5
ROUNDS = 1
LOCAL_ROUNDS = 0
PREFER = 1.0
KNOWN = 0.02
RESTART = 1
FROM_LEADER = 1
N_ANYWHERE = 32
SPREAD = 3
WIDE = 1.0
FRONT_TRUST = 0.7
RESOLUTION = 0.7


def offspring(
    archive: Archive, near: Neighbourhood, row: int, radius: float, weights: Floats, pending: Floats, rng: Generator
) -> Floats | None:
    box, leader, shortfall = near.box, archive.points[row], archive.shortfall()
    is_front = np.isinf(radius)
    weights = weights / weights.max()
    distances = length(archive.points - leader)
    on_front = np.flatnonzero(archive.counts & (archive.lag <= 0))
    front = archive.costs[on_front]
    if len(front) > 200:
        front = archive.costs[np.append(on_front[distances[on_front].argsort()[:100]], rng.choice(on_front, 100))]
    here = near.forecast(leader[None])
    is_feasible = archive.violation[row] == 0 and len(front)
    if not is_feasible:
        before = here.excess.clip(0).sum()
        def aim(points, forecast):
            gains = 1 - forecast.excess.clip(0).sum(axis=1) / (before + 1e-9)
            return np.where(before > 1e-6, gains + np.exp(forecast.log_chance), 0)
    elif is_front:
        if len(nearby := pending[length(pending - leader) < near.radius]):
            believed = near.forecast(nearby)
            front = np.vstack([front, blended(believed.costs[believed.log_chance > -0.7])])
        aim = merit.Gain(front, weights, rng)
    else:
        known = archive.points[(shortfall <= max(KNOWN, shortfall[row] / 2)) & (distances < 3 * radius)]
        aim = merit.Arrival(front, shortfall[row], np.vstack([known, pending]), radius)
    shrink = (1 + archive.tries[row]) ** -SHRINK
    trust = min(radius * TRUST * shrink, near.radius, box.dimension**0.5 * FRONT_TRUST)
    tried = np.vstack([archive.points[distances < 2 * min(radius, near.radius)], pending, leader])
    closest = min(1e-3, archive.extent() / 300)

    def worth(points: Floats) -> Floats:
        gains = aim(points, near.forecast(points))
        apart = cdist(points, tried, "chebyshev").min(axis=1)
        return np.where((apart < 1e-9) | ((apart < closest) & ~(is_front & (gains > -7))), -np.inf, gains)

    def solve(start: Floats, origin: Floats, weights: Floats, reach: float, blend: bool) -> Floats:
        point = descend(near, start, origin, weights, leader, reach, 0 * here.doubt[0], blend)
        if here.doubt.size and (there := near.forecast(point[None].clip(0, 1))).log_chance[0] < -0.2:
            margins = CAUTION * there.doubt[0]
            return np.array([point, descend(near, point.clip(0, 1), origin, weights, leader, reach, margins, blend)])
        return point[None]

    points = variation.steps(archive, box, np.array([row]), np.array([trust]), N_CANDIDATES, rng)
    if is_front:
        good = on_front[distances[on_front] < 0.8 * near.radius]
        if len(good):
            others = variation.steps(archive, box, rng.choice(good, 8), np.full(8, trust / 2), N_CANDIDATES // 8, rng)
            points = np.vstack([points, others])
        reach = min(near.radius, WIDE * box.dimension**0.5)
        others = archive.points[rng.choice(np.flatnonzero((distances < reach) & (archive.spacing > reach / 10) | (distances == 0)), RESTART)]
        for begin in [leader][:FROM_LEADER] + list(others):
            points = np.vstack([points, solve(begin, np.where(weights < 1e-3, 1e9, -UTOPIA), weights, reach, False)])
        points = np.vstack([points, rng.random((N_ANYWHERE, box.dimension))])
    points = box.snap(points)
    points = points[length(points - leader) <= (near.radius if is_front else np.maximum(trust, 1e-9)) * 1.001]
    if not len(points):
        return None
    worths = worth(points)
    if is_feasible and np.ptp(near.forecast(points[:20]).costs, axis=0).max() < 1e-9:
        return None
    start = points[worths.argmax()]
    reach = near.radius if is_front else min(near.radius, radius * REACH * shrink)
    reach = max(reach, 1.01 * length(start - leader), 1e-9)
    ends = box.snap(solve(start, blended(near.forecast(start[None]).costs)[0], np.ones(len(weights)), reach, True))
    end_worths = worth(ends)
    ends, end_worths = np.vstack([ends, start]), np.append(end_worths + (0 if is_front or not is_feasible else PREFER), worths.max())
    spread = trust / SPREAD
    for _ in range(ROUNDS if is_front or box.space.discrete.any() else LOCAL_ROUNDS):
        mutants = box.snap(box.mutate(ends[np.argsort(-end_worths)[:2]].repeat(N_MUTANTS // 2, axis=0), spread))
        mutants = mutants[length(mutants - leader) <= reach]
        if len(mutants):
            ends, end_worths = np.vstack([ends, mutants]), np.append(end_worths, worth(mutants))
        spread /= 2.5
    point, gain = ends[end_worths.argmax()], end_worths.max()
    e = near.forecast(point[None])
    if not is_feasible:
        if not gain > PROGRESS:
            return None
    elif is_front:
        if not gain > np.log(LEAST_GAIN):
            return None
    else:
        [lag], [hoped] = aim.lags(e)
        if np.isinf(gain) or lag + HOPE * (hoped - lag) > max((1 - PROGRESS) * shortfall[row], merit.CLOSE / 2) or aim.room(point[None])[0] * radius < (CROWDED * radius if shortfall[row] > KNOWN else min(CROWDED * radius, RESOLUTION * np.median(archive.spacing[archive.good()[-20:]]))) or e.log_chance[0] < -2:
            return None
    from . import strategy
    if strategy.LOG is not None:
        f = lambda c: (blended(c) - archive.costs[archive.counts]).min(axis=1).max(initial=-1)
        global INFO
        INFO = (row, length(point - leader), gain, f(e.costs), f(e.optimistic), np.exp(e.log_chance[0]))
    if JITTER and box.dimension > 12:
        move = length(archive.points - point).min()
        point = box.snap((point + JITTER * move * rng.standard_normal(len(point)) / len(point) ** 0.5 * min(1, 100 / archive.count))[None])[0]
    return point
