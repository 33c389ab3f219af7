"""What the model expects if one variable of a design changes alone, and what that lets us claim.

A change is *harmless* if the design still works and keeps every limit, and no objective gets worse
by more than a share of the front's range. Each claim needs the whole of a widened band on its side.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Mask
from ..base.numerals import numeral
from ..base.sampling import farthest_first
from ..model.predictor import MIN_RESULTS, Prediction
from .alternatives import WITHIN
from .result import Result

N_STATIONS, MAX_CHOICES = 21, 50  # along a curve
WIDER = 1.5  # a claim covers many values and outputs at once, so its band is wider than 90%
# Of a variable's range: the step that harms a pinned one, and the least room of the others.
PINNED, LIMITED, FREE = 0.1, 0.05, 0.5
SLIGHT = 0.05  # of the front's range: the most that a variable which hardly matters may move it
HAIR = 0.002  # of the range of a constraint's values; a smaller change is taken to be none
N_VARIED = 12  # designs in which that is tried


class Curve(NamedTuple):
    """A design with each of some values of one variable, in rising order."""

    x: Floats  # a design for each
    places: Floats  # from 0 to 1 over the variable's range
    own: int  # the one that is unchanged
    is_allowed: Mask  # by the rules
    band: Prediction


class Freedom(NamedTuple):
    word: str  # "free", "limited", "pinned", "unused" or "unknown"
    values: Floats  # the ends of the harmless stretch, or the harmless choices
    too_far: Floats = np.zeros(0)  # the nearest values that are claimed to harm a pinned one


def curve(result: Result, row: int, variable: int, wider: float = 1.0) -> Curve:
    """Along one of the free variables, which the design of that row uses."""
    space, design = result.problem.space, result.x[row]
    column, points = space.free[variable], space.to_points(design[None])
    [low, high], here = space.ends[:, variable], points[0, variable]
    step = PINNED * (high - low)
    stations = np.append(np.linspace(low, high, N_STATIONS), [here - step, here + step])
    if space.unordered[variable]:
        stations = np.arange(min(space.levels[variable], MAX_CHOICES))
    points = points.repeat(len(stations), axis=0)
    points[:, variable] = stations
    values = np.union1d(space.rounded(points)[:, column], design[column])
    x = np.tile(design, (len(values), 1))
    x[:, column] = values
    x = space.conditions.canonical(x)
    places = (space.to_points(x)[:, variable] - low) / ((high - low) or 1)
    is_allowed = space.rules.allow(x) if space.rules else np.ones(len(x), dtype=bool)
    own = int(values.searchsorted(design[column]))
    return Curve(x, places, own, is_allowed, result.predictor(x, wider))


def accuracy(result: Result, column: int) -> str:
    """How well the model predicts an objective or constraint."""
    name, model = result.problem.goals.names[column], result.predictor.outputs[column]
    if model is None:
        return f"{name} has no model, which needs {MIN_RESULTS} results"
    return (
        f"{name} is predicted {'well' if model.is_good else 'badly'}: 9 in 10 left-out results "
        f"near the best designs to within {numeral(model.miss, 2)}, "
        f"where they span {numeral(model.span, 2)}"
    )


def freedom(result: Result, row: int, variable: int) -> Freedom:
    space = result.problem.space
    if not space.used(result.x[row])[variable]:
        return Freedom("unused", np.zeros(0))
    along = curve(result, row, variable, WIDER)
    values, own = along.x[:, space.free[variable]], along.own
    is_harmless, is_harmful = _judge(result, row, variable, along)
    if space.unordered[variable]:
        is_pinned = is_harmful.sum() == space.levels[variable] - 1
        word = "free" if is_harmless.sum() > 1 else "pinned" if is_pinned else "unknown"
        return Freedom(word, values[is_harmless])
    [stretch] = np.nonzero((stops := np.cumsum(~is_harmless)) == stops[own])
    ends = stretch[is_harmless[stretch]][[0, -1]]
    room, moves = np.ptp(along.places[ends]), along.places - along.places[own]
    steps = [
        *np.flatnonzero(moves < 1e-9 - PINNED)[-1:],
        *np.flatnonzero(moves > PINNED - 1e-9)[:1],
    ]
    if room > FREE - 1e-9:
        return Freedom("free", values[ends])
    if steps and is_harmful[steps].all():
        return Freedom("pinned", values[[own]], values[steps])
    is_limited = room > LIMITED - 1e-9 and is_harmful.any()
    return Freedom("limited" if is_limited else "unknown", values[ends])


def hardly_matter(result: Result) -> Mask:
    """Which free variables can take any value in any row, with no harm and no gain to speak of."""
    space, idle = result.problem.space, result.front.idle.copy()
    places = np.hstack([result.front.layout.positions, result.front.layout.costs])
    for variable in np.flatnonzero(idle).tolist():
        [users] = np.nonzero(space.used(result.x)[:, variable])
        idle[variable] = len(users) > 0 and all(
            _has_no_effect(result, row, variable)
            for row in users[farthest_first(places[users], N_VARIED)]
        )
    return idle


def _has_no_effect(result: Result, row: int, variable: int) -> bool:
    along = curve(result, row, variable, WIDER)
    ends = np.array([along.band.low, along.band.high])[..., : result.f.shape[1]]
    is_level = np.abs(ends - result.f[row]) <= SLIGHT * result.front.span
    return bool(is_level.all() and _judge(result, row, variable, along)[0].all())


def _judge(result: Result, row: int, variable: int, along: Curve) -> tuple[Mask, Mask]:
    """Which of its designs are surely harmless, and which are surely not."""
    goals, (_, mean, low, high) = result.problem.goals, along.band
    worst = goals.costs(result.f[[row]]) + WITHIN * result.front.span
    losses = np.array([goals.costs(low), goals.costs(high)]) - worst
    excess = np.array([goals.excess(low), goals.excess(high)])
    # A design can be right at a limit, which the thinnest band would cross.
    is_unmoved = high.max(axis=0) - low.min(axis=0) <= HAIR * result.predictor.spans
    excess[..., is_unmoved[goals.constraint_columns]] = 0
    is_harmless = (losses <= 0).all(axis=(0, 2)) & (excess <= 0).all(axis=(0, 2))
    is_harmless &= along.is_allowed & _is_witnessed(result, variable, along)
    is_harmless[along.own] = True
    is_beyond = goals.excess(goals.within_limits(mean).clip(low, high)) > 0
    is_harmful = np.hstack([losses.min(axis=0) > 0, is_beyond]).any(axis=1) | ~along.is_allowed
    return is_harmless, is_harmful & ~is_harmless


def _is_witnessed(result: Result, variable: int, along: Curve) -> Mask:
    """A model's trend runs on where nothing was tried, and knows nothing of failures.

    So results with the same choices must lie on both sides, and the nearest evaluation must be one.
    """
    space, model = result.problem.space, result.predictor
    choices, column = space.free[space.unordered], space.free[variable]
    x = model.x[~model.has_failed]
    are_alike = (along.x[:, None, choices] == x[:, choices]).all(axis=2)
    are_alike &= space.conditions.used(x)[:, column]
    gaps = (space.to_points(x) - space.to_points(along.x)[:, None])[..., variable]
    gaps /= space.width[variable]
    below, above = ((are_alike & (side * gaps > -LIMITED)).any(axis=1) for side in (-1, 1))
    is_witnessed: Mask = below & above & ~model.may_fail(along.x)
    return is_witnessed
