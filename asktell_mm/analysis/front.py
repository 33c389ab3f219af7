"""Choose the designs that a result reports, and label their niches."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Ints, Mask, blocks
from ..base.blas import one_core
from ..base.dominance import dominates, lags, undominated
from ..base.spans import front_scale, ratio
from ..model.landscape import Landscape
from ..model.niches import Niches
from ..problem.problem import Problem, failed
from .alternatives import CLEARLY, Layout, lay_out
from .shortlist import Evidence
from .spread import even_subset

MAX_DROPPED = 600  # designs within the tolerance that come from the logbook, not the strategy
MAX_ZOOM = 2
THIN = 10  # good designs, and evaluations for each variable; fewer can hide any hill
N_FIRST, N_LATEST = 500, 1500  # evaluations that the niches rest on, beside those near the front


class Front(NamedTuple):
    rows: Ints  # of the evidence
    layout: Layout
    is_behind: Mask
    idle: Mask  # of the free variables
    doubts: list[tuple[int, int]]  # niches that may be one; the same twice if it may be several
    is_unsure: bool  # of the niches: it has doubts, or hardly any evaluations


@one_core()
def choose_front(problem: Problem, evidence: Evidence, size: int | None, tolerance: float) -> Front:
    space, records = problem.space, evidence.records
    near, costs, is_behind = _near_the_front(evidence, tolerance)
    points = records["point"][near]
    labels, idle, doubts = np.zeros(len(near), np.int64), np.zeros(space.dimension, bool), []
    is_early = False
    if len(near) > 1:
        rows = np.arange(len(records))
        witnesses = records[np.union1d(near, [*rows[:N_FIRST], *rows[-N_LATEST:]])]
        witnesses = witnesses[np.lexsort(witnesses["x"].T[::-1])]
        land = Landscape(problem, witnesses, records["cost"][near[~is_behind]], tolerance)
        niches = Niches(land)
        labels, idle, doubts = niches.of(space.to_unit(points)), land.idle, niches.doubts
        is_few = len(land.good) < THIN or len(records) < THIN * space.dimension
        is_early = is_few and len(records) < problem.region.size

    # Another value of an idle number makes no other design, but another choice does.
    positions = space.embed(np.where(idle & ~space.unordered, space.lower, points))
    if len(near):  # where all good designs lie close together, smaller differences count
        positions /= np.clip(np.ptp(positions, axis=0).max(), 1 / MAX_ZOOM, 1)
    [rows] = np.nonzero(~_outdone(labels, positions, costs, is_behind))
    layout = lay_out(labels[rows], positions[rows], costs[rows])
    picks = np.arange(len(rows))
    if size is not None and size < len(rows):
        # A design within the tolerance counts as fully as one on the front.
        level = layout.costs - lags(layout.costs, costs[~is_behind]).clip(0)[:, None]
        picks = even_subset(layout.positions, level, size)
    rows, layout = rows[picks], layout.take(picks)
    numbers = _numbers_by_size(layout.niches)
    layout = layout._replace(niches=np.array([numbers[n] for n in layout.niches], dtype=np.int64))
    order = np.lexsort((*layout.costs.T[::-1], layout.niches))
    ends = [[numbers.get(label, -1) for label in doubt.labels] for doubt in doubts]
    pairs = sorted({(min(pair), max(pair)) for pair in ends if -1 not in pair})
    rows, layout = rows[order], layout.take(order)
    return Front(near[rows], layout, is_behind[rows], idle, pairs, bool(pairs) or is_early)


def _near_the_front(evidence: Evidence, tolerance: float) -> tuple[Ints, Floats, Mask]:
    """Rows, their costs where the front spans 0 to 1, and which of them are behind it."""
    records = evidence.records
    [rows] = np.nonzero((records["violation"] == 0) & ~failed(records))
    rows = rows[np.lexsort(records["x"][rows].T[::-1])]  # their order must not matter
    costs, listed = records["cost"][rows], evidence.listed[rows]
    if not listed.any():
        return rows[:0], costs[:0], listed[:0]

    def scaled() -> tuple[Floats, Mask]:
        optimal = listed.copy()
        optimal[listed] = undominated(costs[listed])
        ideal, span = front_scale(costs[listed], costs[optimal])
        return ratio(costs - ideal, span), optimal

    shares, optimal = scaled()
    near = optimal
    if tolerance:
        close = lags(shares, shares[optimal]) < tolerance
        [dropped] = np.nonzero(close & ~listed)
        listed[dropped[:: 1 + len(dropped) // MAX_DROPPED]] = True
        shares, optimal = scaled()
        near = optimal | (listed & close & (lags(shares, shares[optimal]) < tolerance))
    return rows[near], shares[near], ~optimal[near]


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
