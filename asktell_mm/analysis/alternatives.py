"""Which designs are clearly different ways to reach a trade-off.

reporting/page/alternatives.js has the same rule. Designs and trade-offs are as far *apart* as their
largest difference, as a share of that variable's range or of the front's.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Ints, Mask, length

WITHIN = 0.1  # of the front's range: objectives that match
CLEARLY = 0.2  # of a variable's range, beyond what the change of trade-off explains
FEW = 5  # alternatives; only other niches make a list longer
MISMATCH = 5  # in ranking, the difference in design that a unit of trade-off outweighs
# On the front, within a share of its range or among the so many nearest: those that show a
# design's slope, and those that have all but its trade-off.
NEIGHBOURS, TWINS = (WITHIN, 8), (0.03, 2)
MAX_COMPARED = 300  # designs of a niche
MARGIN, STEEPEST = 2.0, 10.0  # a factor on the least slope, and a limit to the product


class Layout(NamedTuple):
    """Of the rows of a result."""

    niches: Ints
    positions: Floats
    costs: Floats  # the front spans 0 to 1 in each objective
    slopes: Floats  # the difference in design that a change of trade-off explains there

    def take(self, rows: Ints) -> "Layout":
        return Layout(self.niches[rows], self.positions[rows], self.costs[rows], self.slopes[rows])


def lay_out(niches: Ints, positions: Floats, costs: Floats) -> Layout:
    """On a ridge most neighbours on the front are far off, but the nearest still show the slope."""
    slopes = np.zeros(len(costs))
    for niche in np.unique(niches):
        [rows] = np.nonzero(niches == niche)
        others = rows[:: 1 + len(rows) // MAX_COMPARED]
        moves, gaps = (cdist(part[rows], part[others], "chebyshev") for part in (positions, costs))
        near = (gaps > 1e-9) & _closest(gaps, *NEIGHBOURS)
        ratios = np.divide(moves, gaps, out=np.full_like(moves, np.inf), where=near)
        least = np.minimum(MARGIN * ratios.min(axis=1), STEEPEST)
        # Where a trade-off has only one design, the set may be as steep as it likes.
        has_twin = (_closest(gaps, *TWINS) & (moves - least[:, None] * gaps > CLEARLY)).any(axis=1)
        slopes[rows] = np.where(has_twin, least, STEEPEST)
    return Layout(niches, positions, costs, slopes)


def matching(layout: Layout, row: int, within: float) -> Ints:
    """The rows with about the objectives of this one, best match first."""
    gaps = _apart(layout.costs, layout.costs[row])
    [rows] = np.nonzero(gaps <= within)
    return rows[gaps[rows].argsort(kind="stable")]


def alternatives(layout: Layout, row: int, within: float) -> Ints:
    rows = matching(layout, row, within)
    niches, positions, costs, slopes = layout.take(rows)
    gaps, distances = _apart(costs, layout.costs[row]), np.full(len(rows), np.inf)
    listed, differs = np.zeros(len(rows), dtype=bool), np.ones(len(rows), dtype=bool)

    def add(i: int) -> None:
        explained = np.maximum(slopes, slopes[i]) * _apart(costs, costs[i])
        differs[_apart(positions, positions[i]) - explained <= CLEARLY] = False
        np.minimum(distances, length(positions - positions[i]), out=distances)
        listed[i] = rows[i] != row

    add(int(np.argmax(rows == row)))
    for niche in set(niches.tolist()) - {layout.niches[row]}:
        add(int(np.argmax(niches == niche)))
    while listed.sum() < FEW and differs.any():
        add(int(np.where(differs, distances - MISMATCH * gaps, -np.inf).argmax()))
    return rows[listed]


def _closest(gaps: Floats, within: float, at_least: int) -> Mask:
    """In each row, beside its own gap of 0."""
    reach = np.sort(gaps, axis=1)[:, : at_least + 1].max(axis=1, keepdims=True, initial=within)
    closest: Mask = gaps <= reach
    return closest


def _apart(first: Floats, second: Floats) -> Floats:
    largest: Floats = np.abs(first - second).max(axis=1, initial=0)
    return largest
