"""List all the designs that the rules leave of a grid, by branch and prune."""

import numpy as np

from ..base.arrays import Floats, Mask
from ..space.space import Space
from .intervals import may_allow

MAX_VALUES = 2_000_000  # boxes times variables


def allowed_levels(space: Space, n_levels: Floats) -> Floats | None:
    """A row of level numbers for each allowed design, or None if the boxes become too many.

    Give 1 level for a variable that is in no rule or condition.
    """
    lowest, highest = np.zeros((1, len(n_levels))), n_levels[None] - 1
    is_parent = np.array([name in space.conditions.parents for name in space.names])
    for column in np.argsort(~is_parent[space.free], kind="stable"):
        while len(wide := np.flatnonzero(lowest[:, column] < highest[:, column])):
            if lowest.size > MAX_VALUES:
                return None
            middle, n_boxes = (lowest[wide, column] + highest[wide, column]) // 2, len(lowest)
            lowest = np.vstack([lowest, lowest[wide]])
            highest = np.vstack([highest, highest[wide]])
            highest[wide, column] = middle
            lowest[n_boxes:, column] = middle + 1
            kept = may_allow(space.rules, space.at_levels(lowest), space.at_levels(highest))
            if space.conditions:
                kept &= ~_are_repeats(space, lowest, highest, is_parent)
            lowest, highest = lowest[kept], highest[kept]
    return lowest[space.rules.allow(space.at_levels(lowest))]


def _are_repeats(space: Space, lowest: Floats, highest: Floats, is_parent: Mask) -> Mask:
    """Which boxes have a variable that is unused all over them, and never at its fixed value."""
    x = space.at_levels(lowest)
    is_decided = (x == space.at_levels(highest))[:, is_parent].all(axis=1)
    return np.asarray(is_decided & (x != space.conditions.canonical(x)).any(axis=1))
