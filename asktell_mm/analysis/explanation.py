"""What a result means: how its niches differ, and what binds."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Mask
from ..base.dominance import undominated
from ..base.spans import ratio, typical
from ..problem.problem import failed
from .alternatives import CLEARLY
from .result import NEARLY, Result

MAX_TRAITS = 4
BINDING = 0.03  # of the widest margin that a constraint has had
OVERSHOOTS = 3  # that margin counts as at most so many times the worst violation
ROOM = 0.25  # of the same, for one that never binds
AHEAD = 0.001  # of the front's range
AT_END = 1e-3  # of a variable's range


class Trait(NamedTuple):
    """Something that holds for every design of a niche. A choice is its index."""

    column: int
    relation: str  # "at most", "at least" or "is"
    values: list[float]
    excludes: Mask  # the rows for which it does not hold


def traits_of(result: Result, niche: int) -> tuple[list[Trait], bool]:
    """A few that other niches lack, and whether together they rule out all their designs."""
    space, inside = result.problem.space, result.niche == niche
    points, options, margins = space.to_unit(space.to_points(result.x)), [], []
    used = space.used(result.x)
    for variable in np.flatnonzero(~result.front.idle & used[inside].all(axis=0)):
        column = int(space.free[variable])
        x, place = result.x[:, column], points[:, variable]
        if space.unordered[variable]:
            own = np.unique(x[inside])
            options += [Trait(column, "is", own.tolist(), ~np.isin(x, own))]
            margins += [np.ones(len(x))]
        else:
            low, high = float(x[inside].min()), float(x[inside].max())
            options += [Trait(column, "at least", [low], x < low)]
            options += [Trait(column, "at most", [high], x > high)]
            margins += [place[inside].min() - place, place - place[inside].max()]
    if not options:
        return [], False
    excludes = np.array([option.excludes for option in options])
    excludes &= space.conditions.used(result.x).T[[option.column for option in options]]
    # Of traits that rule out as many designs, the one that does so most clearly.
    worths, left, chosen = excludes * (1 + 0.1 * np.array(margins)), ~inside, list[int]()
    while len(chosen) < MAX_TRAITS and (excludes & left).any():
        chosen.append(int((worths @ left).argmax()))
        left &= ~excludes[chosen[-1]]
    if len(chosen) == 1:  # a second variable that would do as well is part of the picture
        worths[chosen[0]] = 0
        second = int(worths.sum(axis=1).argmax())
        chosen += [second] * bool(second != chosen[0] and excludes[second, ~inside].all())
    return [options[i] for i in sorted(chosen)], not left.any()


def binding(result: Result) -> Mask:
    """For each row and constraint, whether it is all but at its limit."""
    return _margins(result, is_wary=True) <= BINDING


def _margins(result: Result, is_wary: bool = False) -> Floats:
    """As shares of what is usual for each constraint.

    One that reads exactly its limit wherever it holds, as a count of errors does, cannot tell.
    `is_wary` takes the narrower scale for a limit of 0, on which fewer rows seem to be at it.
    """
    goals, records = result.problem.goals, result.candidates.records
    slacks = -goals.excess(records["values"][~failed(records)])
    usual = typical(slacks.clip(0), 0.98)
    # A few margins can be a hundred times the limit, as with a bandwidth.
    limits = np.array([max(abs(end or 0) for end in pair) for pair in goals.constraints.values()])
    common = np.maximum(limits, typical(slacks.clip(0), 0.5))
    # A limit of 0 gives no scale, but the worst violation does.
    worst = -slacks.min(axis=0, initial=0) * is_wary
    common = np.where(limits > 0, common, np.where(worst > 0, OVERSHOOTS * worst, np.inf))
    usual = np.minimum(usual, common)
    margins = -goals.excess(records["values"][result.front.rows])
    return np.where(usual > 0, ratio(margins, np.where(usual > 0, usual, 1)), np.nan)


def at_range_ends(result: Result, row: int) -> list[tuple[int, str]]:
    """Columns, each with "low" or "high". A variable with two values is always at an end."""
    space = result.problem.space
    ends = space.to_unit(space.ends)
    is_there = np.abs(space.to_unit(space.to_points(result.x[row])) - ends) <= AT_END
    is_there &= ~space.unordered & (space.levels > 2) & space.used(result.x[row])
    return [(int(space.free[k]), ("low", "high")[end]) for k, end in np.argwhere(is_there.T)]


def differences(result: Result, rows: list[int]) -> Floats:
    """The largest from the first row, in each free variable that both use, in its ranges."""
    space = result.problem.space
    points, used = space.to_unit(space.to_points(result.x[rows])), space.used(result.x[rows])
    largest = (np.abs(points - points[0]) * (used & used[0])).max(axis=0)
    apart: Floats = np.where(space.unordered, largest > 0, largest * ~result.front.idle)
    return apart


def differing(result: Result, rows: list[int], share: float = 0.5) -> list[int]:
    """The columns in which these rows differ clearly, or by this share of the most."""
    apart = differences(result, rows)
    is_named = apart >= min(CLEARLY, share * apart.max())
    is_named &= result.problem.space.used(result.x[rows[0]])
    columns: list[int] = result.problem.space.free[is_named].tolist()
    return columns


def binding_on_front(result: Result) -> tuple[Floats, Mask]:
    """For each constraint: the share of the front on which it binds, and whether it never does.

    Nearness to the limit is not enough: without the limit, some evaluation must have extended or
    beaten the front. The share then includes the designs that stop short of the limit, but are
    clearly beaten by one that breaks no other. To say that it never binds, no design of the front
    may come anywhere near it.
    """
    goals, records = result.problem.goals, result.candidates.records
    records, front = records[~failed(records)], goals.costs(result.f[~result.behind])
    costs, excess = records["cost"] + AHEAD * result.front.span, goals.excess(records["values"])
    is_ahead = (costs < front.min(axis=0)).any(axis=1) & undominated(costs, by=front)
    is_broken, is_at_limit = excess > 0, binding(result)[~result.behind]
    breaks_one, shares = is_broken.sum(axis=1) == 1, np.zeros(excess.shape[1])
    for k in np.flatnonzero(is_at_limit.any(axis=0)):
        breaking = is_broken[:, k]
        if is_ahead[breaking].any() or not undominated(front, by=costs[breaking]).all():
            rivals = costs[breaking & breaks_one] + NEARLY * result.front.span
            shares[k] = np.mean(is_at_limit[:, k] | ~undominated(front, by=rivals))
    is_far = _margins(result) > ROOM
    is_ahead = undominated(costs, by=front) & breaks_one
    return shares, is_far.all(axis=0) & ~is_broken[is_ahead].any(axis=0)
