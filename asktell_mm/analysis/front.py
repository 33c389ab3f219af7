"""Choose the designs that a result reports."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask, Records
from ..base.spans import front_span, ratio, typical
from ..problem.space import Space
from .dominance import undominated
from .niches import by_size, find_niches
from .spread import even_subset


class Front(NamedTuple):
    rows: Ints  # of the records that it was chosen from
    niches: Ints
    scaled_costs: Floats  # the front spans 0 to 1 in each objective


def choose_front(kept: Records, space: Space, size: int | None, tolerance: float) -> Front:
    """`kept` has each design once."""
    feasible = np.flatnonzero(kept["violation"] == 0)
    if not len(feasible):
        return Front(feasible, feasible, kept["cost"][feasible])
    feasible = feasible[np.lexsort(kept["x"][feasible].T[::-1])]  # their order must not matter
    records = kept[feasible]

    optimal = undominated(records["cost"])
    best = records["cost"][optimal]
    span = front_span(best)
    # Objectives that do not conflict have no range on the front, so use that of the rest.
    span = np.where(span > 0, span, typical(records["cost"]) - best.min(axis=0)).clip(0)
    near = undominated(records["cost"] - tolerance * span, by=best) if tolerance else optimal
    records = records[near]
    costs = ratio(records["cost"] - best.min(axis=0), np.where(span > 0, span, 1))
    positions = space.embed(records["point"])
    niches = find_niches(positions, costs)

    rows = np.flatnonzero(_best_of_their_niche(records["cost"], niches))
    if size is not None and size < len(rows):
        level = _moved_to_front(costs[rows]) if tolerance else costs[rows]
        rows = rows[even_subset(positions[rows], level, size)]
    labels = by_size(niches[rows])
    order = np.lexsort((*costs[rows].T[::-1], labels))
    return Front(feasible[near][rows[order]], labels[order], costs[rows[order]])


def _moved_to_front(costs: Floats) -> Floats:
    """So that a design within the tolerance counts as fully as one on the front."""
    lags = np.array([(row - costs).min(axis=1).max() for row in costs])
    moved: Floats = costs - lags[:, None]
    return moved


def _best_of_their_niche(costs: Floats, niches: Ints) -> Mask:
    best = np.empty(len(costs), dtype=bool)
    for niche in np.unique(niches):
        best[niches == niche] = undominated(costs[niches == niche])
    return best
