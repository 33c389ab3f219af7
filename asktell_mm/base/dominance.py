"""Pareto dominance between costs."""

from functools import cache

import numpy as np

from .arrays import CACHED, Floats, Ints, Mask, blocks

# Each cost takes in this share of the mean cost. Otherwise a design that ties with the best in one
# objective would count as on the front, however bad it is in the others.
BLEND = 0.05
TRADE = 10


def dominates(first: Floats, second: Floats) -> Mask:
    """A table: whether row i of `first` dominates row j of `second`."""
    no_worse = np.ones((len(first), len(second)), dtype=bool)
    better = np.zeros_like(no_worse)
    for mine, theirs in zip(first.T, second.T, strict=True):
        no_worse &= mine[:, None] <= theirs
        better |= mine[:, None] < theirs
    return no_worse & better


def undominated(costs: Floats, by: Floats | None = None) -> Mask:
    """Which rows no row of `by` dominates; by default, no other row."""
    rivals = costs if by is None else by
    free = np.empty(len(costs), dtype=bool)
    for rows in blocks(len(costs), len(rivals)):
        free[rows] = ~dominates(rivals, costs[rows]).any(axis=0)
    return free


def front_sample(costs: Floats, most: int) -> Ints:
    """Up to `most` rows on the front of a table that can be very long."""
    # A sample rules out most rows, so that few are compared with all the others.
    sample = costs[:: 1 + len(costs) // 500]
    rows = np.flatnonzero(undominated(costs, by=sample[undominated(sample)]))
    rows = rows[:: 1 + len(rows) // (4 * most)]
    rows = rows[undominated(costs[rows])]
    return rows[:: 1 + len(rows) // most]


def overshoot(costs: Floats, front: Floats) -> Floats:
    """How far each row is beyond an end. One that ties with an end hardly lags, however poor."""
    beyond: Floats = (costs - front.max(axis=0)).max(axis=1)
    return beyond


def lags(costs: Floats, front: Floats) -> Floats:
    """How far each row is behind the front, or beyond its end. Ahead of it, that is negative."""
    behind = overshoot(costs, front)
    for rows in blocks(len(costs), len(front), cells=CACHED):
        margins = costs[rows, :1] - front[:, 0]
        for mine, theirs in zip(costs[rows].T[1:], front.T[1:], strict=True):
            np.minimum(margins, mine[:, None] - theirs, out=margins)
        behind[rows] = np.maximum(behind[rows], margins.max(axis=1))
    return behind


def depths(costs: Floats, front: Floats) -> Floats:
    """As `lags`, but a tie in one objective does not excuse what is lost in the others.

    It is the mean loss against a design of the front, less TRADE times the most that is gained.
    """
    behind = lags(costs, front)
    for rows in blocks(len(costs), front.size, cells=CACHED):
        losses = costs[rows].T[..., None] - front.T[:, None]
        net = losses.mean(axis=0) + TRADE * losses.min(axis=0).clip(max=0)
        behind[rows] = np.maximum(behind[rows], net.max(axis=1))
    return behind


def blended(costs: Floats) -> Floats:
    """Each cost with its BLEND of the mean cost (alpha-dominance)."""
    return costs @ _blend(costs.shape[1])


def unblended(costs: Floats) -> Floats:
    plain: Floats = costs - BLEND / (1 + BLEND) * costs.mean(axis=1, keepdims=True)
    return plain


@cache
def _blend(n_objectives: int) -> Floats:
    return np.eye(n_objectives) + BLEND / n_objectives
