"""What a result means: how its niches differ, what is free to choose, and what binds."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..base.spans import leeway
from ..problem.problem import failed
from .result import Result

MAX_TRAITS = 4
PINNED, FREE = 0.1, 0.5  # of a variable's range: at most so wide, and at least
BINDING = 0.03  # of a constraint's leeway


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
    for variable in np.flatnonzero(~result.front.idle):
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
    excludes = np.array([option.excludes for option in options])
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


def ranges(result: Result, rows: Ints, variable: int) -> tuple[list[Floats], str]:
    """The intervals that a free variable takes in these rows, and a word for the widest.

    Each niche has its own, since the values between two niches are not free to choose.
    """
    space = result.problem.space
    x, niches = result.x[rows, space.free[variable]], result.niche[rows]
    if space.unordered[variable]:
        taken = np.unique(x)
        return [np.array([choice] * 2) for choice in taken], "free" if len(taken) > 1 else "pinned"
    places = space.to_unit(space.to_points(result.x[rows]))[:, variable]
    widest = max(np.ptp(places[niches == niche]) for niche in np.unique(niches))
    intervals: list[Floats] = []
    for low, high in sorted((x[niches == n].min(), x[niches == n].max()) for n in set(niches)):
        if intervals and low - intervals[-1][1] <= min(high - low, np.ptp(intervals[-1])):
            intervals[-1][1] = max(intervals[-1][1], high)
        else:
            intervals.append(np.array([low, high]))
    return intervals, "pinned" if widest <= PINNED else "free" if widest >= FREE else "limited"


def binding(result: Result) -> Mask:
    """For each row and constraint, whether it is all but at its limit."""
    goals, records = result.problem.goals, result.evidence.records
    usual = leeway(goals.excess(records["values"][~failed(records)]))
    return goals.excess(np.hstack([result.f, result.g])) >= -BINDING * usual
