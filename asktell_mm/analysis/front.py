"""Choose the designs that a result reports, and label their niches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Ints, Mask, Records, blocks
from ..base.blas import one_core
from ..base.dominance import dominates, lags, undominated
from ..base.spans import front_scale, ratio
from ..model.landscape import Landscape
from ..model.niches import Niches
from ..problem.problem import Problem, usable
from ..space.space import Space
from .alternatives import CLEARLY, Layout, lay_out
from .candidates import Candidates
from .spread import even_subset

MAX_DROPPED = 600  # designs within the tolerance that the strategy did not keep
MAX_ZOOM = 2
THIN = 10  # good designs, and evaluations for each variable; fewer can hide any hill
N_FIRST, N_LATEST = 500, 1500  # evaluations that the niches rest on, beside those near the front


class Labels(NamedTuple):
    niches: Ints
    idle: Mask  # of the free variables
    idle_there: Mask  # the same for each design, within its own niche
    doubts: list[tuple[int, int]]  # niches that may be one; the same twice if it may be several
    is_thin: bool  # the evidence as a whole


class Front(NamedTuple):
    """The candidates that a result lists, with their niches and the doubts about those."""

    rows: Ints  # of the candidates
    layout: Layout
    is_behind: Mask
    idle: Mask
    doubts: list[tuple[int, int]]
    is_unsure: bool  # of the niches
    span: Floats  # the range of each objective, in its own units
    tolerance: float  # as a share of that
    # With one objective, for each row: the candidates that lie far apart in its niche and are
    # all but as good, the best first. Empty unless it is on a ridge.
    ridges: Sequence[Ints] = ()


@one_core()
def choose_front(
    problem: Problem, candidates: Candidates, size: int | None, tolerance: float
) -> Front:
    near, costs, is_behind, span = _near_the_front(candidates, tolerance)
    labels = _label(problem, candidates.records, near, near[~is_behind], tolerance)
    positions = _positions(problem.space, candidates.records["point"][near], labels.idle_there)
    [kept] = np.nonzero(~_outdone(labels.niches, positions, costs, is_behind))
    layout = lay_out(labels.niches[kept], positions[kept], costs[kept])
    if size is not None and size < len(kept):
        behind = lags(layout.costs, costs[~is_behind]).clip(0)
        picks = even_subset(layout.positions, layout.costs, size, behind)
        kept, layout = kept[picks], layout.take(picks)

    numbers = _numbers_by_size(layout.niches)
    layout = layout._replace(niches=np.array([numbers[n] for n in layout.niches], dtype=np.int64))
    ends = [[numbers.get(label, -1) for label in pair] for pair in labels.doubts]
    doubts = sorted({(min(pair), max(pair)) for pair in ends if -1 not in pair})
    order = np.lexsort((*layout.costs.T[::-1], layout.niches))
    rows, is_unsure = kept[order], labels.is_thin or bool(doubts)
    found = near[rows], layout.take(order), is_behind[rows]
    return Front(*found, labels.idle, doubts, is_unsure, span, tolerance)


def _label(problem: Problem, records: Records, near: Ints, front: Ints, tolerance: float) -> Labels:
    space, rows = problem.space, np.arange(len(records))
    if len(near) < 2:
        none = np.zeros(space.dimension, dtype=bool)
        return Labels(np.zeros_like(near), none, none, [], False)
    witnesses = records[np.union1d(near, np.append(rows[:N_FIRST], rows[-N_LATEST:]))]
    witnesses = witnesses[np.lexsort(witnesses["x"].T[::-1])]  # their order must not matter
    land = Landscape(problem, witnesses, records["cost"][front], tolerance)
    niches = Niches(land)
    are_few = len(land.good) < THIN or len(records) < THIN * space.dimension
    is_thin = land.is_blurred or (are_few and len(records) < problem.region.size)
    labels = niches.of(points := space.to_unit(records["point"][near]))
    idle_there = np.tile(land.idle, (len(near), 1))
    for label in np.unique(labels) if np.ptp(labels) else ():
        idle_there[labels == label] |= land.idle_among(points[labels == label])
    return Labels(labels, land.idle, idle_there, niches.doubts, is_thin)


def _positions(space: Space, points: Floats, idle: Mask) -> Floats:
    """Another value of an idle number makes no other design, but another choice does."""
    positions = space.embed(np.where(idle & ~space.unordered, space.lower, points))
    # Where all good designs lie close together, smaller differences count.
    extent = float(np.ptp(positions, axis=0).max()) if len(points) else 1
    return positions / min(max(extent, 1 / MAX_ZOOM), 1)


def _near_the_front(candidates: Candidates, tolerance: float) -> tuple[Ints, Floats, Mask, Floats]:
    """Rows, their costs where the front spans 0 to 1, which of them are behind it, and its span."""
    records = candidates.records
    [rows] = np.nonzero(usable(records))
    rows = rows[np.lexsort(records["x"][rows].T[::-1])]  # their order must not matter
    costs, listed = records["cost"][rows], candidates.listed[rows]
    if not listed.any():
        return rows[:0], costs[:0], listed[:0], np.ones(costs.shape[1])

    def scaled() -> tuple[Floats, Mask, Floats]:
        optimal = listed.copy()
        optimal[listed] = undominated(costs[listed])
        ideal, span = front_scale(costs[listed], costs[optimal])
        return ratio(costs - ideal, span), optimal, span

    shares, optimal, span = scaled()
    near = optimal
    if tolerance:
        close = lags(shares, shares[optimal]) < tolerance
        [dropped] = np.nonzero(close & ~listed)
        listed[dropped[:: 1 + len(dropped) // MAX_DROPPED]] = True
        shares, optimal, span = scaled()
        close &= listed & ~optimal
        close[close] = lags(shares[close], shares[optimal]) < tolerance
        near = optimal | close
    return rows[near], shares[near], ~optimal[near], span


def _outdone(labels: Ints, positions: Floats, costs: Floats, is_behind: Mask) -> Mask:
    """Which designs are beaten by one of their own niche that is much the same."""
    outdone, [behind] = is_behind.copy(), np.nonzero(is_behind)
    for block in blocks(len(behind), len(costs)):
        rows = behind[block]
        rivals = dominates(costs, costs[rows]).T & (labels[rows, None] == labels)
        for row, [beaters] in zip(rows, map(np.nonzero, rivals), strict=True):
            distances = cdist(positions[row, None], positions[beaters], "chebyshev")
            outdone[row] = (distances <= CLEARLY).any()
    return outdone


def _numbers_by_size(labels: Ints) -> dict[int, int]:
    """A number from 0 up for each label, the commonest first."""
    distinct, sizes = np.unique(labels, return_counts=True)
    return {
        label: n for n, label in enumerate(distinct[np.argsort(-sizes, kind="stable")].tolist())
    }
