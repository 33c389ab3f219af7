"""How one objective or variable is laid along an axis."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..analysis.result import Result
from ..base.arrays import Floats, Mask
from ..base.numerals import tick_labels
from ..base.spans import FAR, front_span
from ..space.conditions import UNUSED
from ..space.variables import Choice, Integer, Real
from .improvement import Improvement
from .style import shorten

MOST_TICKS = 10
MARGIN = 0.07
APART = 0.15  # of an axis: how far before its start the designs go that do not use its variable
PENALTY = 100  # in ranges of the other values
STEEP = 100  # the factor between the first and the best value that calls for a log axis


@dataclass(frozen=True, eq=False)
class Scale:
    name: str
    values: Floats  # one for each design
    low: float
    high: float
    log: bool = False
    direction: str = ""  # "min" or "max" for an objective
    ticks: dict[float, str] = field(default_factory=dict)  # of a choice or a short integer range
    pinned: bool = False  # some values lay far beyond the rest, and were moved to the margin

    def label(self, most: int) -> str:
        hint = "log" if self.log else self.direction
        return shorten(self.name, most) + (f" ({hint})" if hint else "")

    def limits(self) -> tuple[float, float]:
        """The ends of a plot's axis, with room for the outermost markers."""
        if self.log:
            factor = math.exp(MARGIN * (math.log(self.high) - math.log(self.low)))
            return self.low / factor, self.high * factor
        margin = MARGIN * (self.high - self.low)
        return self.low - margin, self.high + margin

    def heights(self, values: Floats | None = None) -> Floats:
        """Places from 0 to 1 on a parallel axis, where an objective's better end is 0."""
        places = np.append(self.values if values is None else values, [self.low, self.high])
        places = np.log(places) if self.log else places
        shares: Floats = (places[:-2] - places[-2]) / (places[-1] - places[-2])
        return 1 - shares if self.direction == "max" else shares

    def marks(self) -> list[tuple[float, str]]:
        """Heights on a parallel axis, and what to write there."""
        ticks = self.ticks or round_ticks(self.low, self.high, self.log)
        heights = self.heights(np.array(list(ticks))).tolist()
        return list(zip(heights, (shorten(text, 16) for text in ticks.values()), strict=True))


def round_ticks(low: float, high: float, log: bool) -> dict[float, str]:
    """From two to six round values in this range, with their labels."""
    if log and high >= 10 * low:
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        leads = (1,) if high >= 1000 * low else (1, 3) if high >= 30 * low else (1, 2, 5)
        ticks = [t for p in powers for lead in leads if low <= (t := float(f"{lead}e{p}")) <= high]
        ticks = ticks[:: 1 + (len(ticks) - 1) // 6]
        return {t: tick_labels([t, 10 * t] if 1e3 <= t < 1e4 <= high else [t])[0] for t in ticks}
    power = math.floor(math.log10((high - low) / 6))
    lead = next(lead for lead in (1, 2, 5, 10) if lead * 10.0**power > (high - low) / 6)
    step = lead * 10.0**power
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    ticks = [float(f"{k * lead}e{power}") for k in multiples]
    return dict(zip(ticks, tick_labels(ticks), strict=True))


def objective_scales(result: Result) -> list[Scale]:
    goals = result.problem.goals
    costs = goals.costs(result.f)
    if goals.is_single:  # up to the tolerance, so that a tiny loss looks tiny
        [(name, direction)], f = goals.objectives.items(), (costs * goals.signs)[:, 0]
        edge = f[0] + goals.signs * result.front.tolerance * result.front.span
        return [Scale(name, f, *_ends(np.append(f, edge)), direction=direction)]
    # A penalty value, such as 1e30, would squeeze all the others into one spot.
    far = costs - costs.min(axis=0) > PENALTY * front_span(costs)
    scales = []
    for (name, direction), f, pinned in zip(
        goals.objectives.items(), (costs * goals.signs).T, far.T, strict=True
    ):
        low, high = _ends(f[~pinned])
        beyond = 0.7 * MARGIN * (high - low)
        values = f.clip(low - beyond, high + beyond)
        scales.append(Scale(name, values, low, high, direction=direction, pinned=pinned.any()))
    return scales


def improvement_scales(result: Result, course: Improvement) -> list[Scale]:
    """The evaluations and the best value at each step, and at the last evaluation."""
    [(name, direction)] = result.problem.goals.objectives.items()
    spent, values = (
        np.append(course.evaluations, course.total),
        np.append(course.values, course.values[-1]),
    )
    is_sound = np.abs(values - values[-1]) <= FAR * result.front.span  # no penalty value
    spent, values = spent[is_sound].astype(np.float64), values[is_sound]
    low, high = _ends(values)
    return [
        Scale("evaluations", spent, 0, max(course.total, 1)),
        Scale(name, values, low, high, log=0 < STEEP * low < high, direction=direction),
    ]


def variable_scales(result: Result) -> list[Scale]:
    """A scale for each variable that is not fixed, zoomed to where the designs are."""
    space = result.problem.space
    points, used = space.to_points(result.x), space.conditions.used(result.x)
    extents = np.ma.array(points, mask=~used[:, space.free]).ptp(axis=0).filled(0) / space.width
    # Zooming each on its own would blow up the noise in a variable that has settled.
    least = float(extents.max(where=~space.coarse, initial=0)) / 3
    if result.problem.goals.is_single:  # so few designs are best seen within the whole range
        least = 1
    scales = []
    for column, log in zip(space.free.tolist(), space.log.tolist(), strict=True):
        name, values = space.names[column], result.x[used[:, column], column]
        variable = space.variables[name]
        if not len(values):
            scale = Scale(name, np.zeros(len(result)), 0, 1, ticks={0: UNUSED})
        elif isinstance(variable, Choice):
            scale = _choice_scale(name, variable, values)
        else:
            scale = _number_scale(name, variable, values, log, least or 1.0)
        is_whole = len(scale.values) == len(result)
        scales.append(scale if is_whole else _with_unused(scale, used[:, column]))
    return scales


def _with_unused(scale: Scale, used: Mask) -> Scale:
    """A scale of the designs that use a variable, extended by a place for the others."""
    low, high = scale.low, scale.high
    place = low * (low / high) ** APART if scale.log else low - APART * (high - low)
    values = np.full(len(used), place)
    values[used] = scale.values
    ticks = {place: UNUSED} | (scale.ticks or round_ticks(low, high, scale.log))
    return replace(scale, values=values, low=place, ticks=ticks)


def _choice_scale(name: str, variable: Choice, values: Floats) -> Scale:
    few = len(variable.choices) <= MOST_TICKS
    shown = np.arange(len(variable.choices)) if few else np.unique(values)
    ticks = {
        float(place): shorten(str(variable.value(shown[place])), 16)
        for place in range(0, len(shown), math.ceil(len(shown) / MOST_TICKS))
    }
    places = np.searchsorted(shown, values).astype(np.float64)
    return Scale(name, places, 0, max(1, len(shown) - 1), ticks=ticks)


def _number_scale(
    name: str, variable: Real | Integer, values: Floats, log: bool, least: float
) -> Scale:
    ends = np.array([variable.low, values.min(), values.max(), variable.high], dtype=np.float64)
    floor, first, last, ceiling = np.log(ends) if log else ends
    width = max(last - first, least * (ceiling - floor))
    start = max(floor, min((first + last - width) / 2, ceiling - width))
    window = np.array([start, start + width])
    low, high = _ends(np.exp(window) if log else window)
    ticks = {}
    if isinstance(variable, Integer):
        few = variable.high - variable.low < MOST_TICKS
        low, high = (variable.low, variable.high) if few else (round(low), round(high))
        if low == high:
            low, high = max(variable.low, low - 1), min(variable.high, high + 1)
        if high - low < MOST_TICKS:
            ticks = {float(level): str(level) for level in range(int(low), int(high) + 1)}
    return Scale(name, values, low, high, log, ticks=ticks)


def _ends(values: Floats) -> tuple[float, float]:
    """The lowest and highest value, moved apart if they are the same but for rounding."""
    low, high = float(values.min()), float(values.max())
    if high - low > max(1e-12 * abs(high), 1e-280):
        return low, high
    margin = abs(high) / 10 if abs(high) > 1e-280 else 1.0
    return low - margin, high + margin
