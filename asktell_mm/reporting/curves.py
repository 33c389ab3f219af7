"""What the model expects along each variable of a design, as data for the page."""

from typing import Any

import numpy as np

from ..analysis import what_if
from ..analysis.result import Result, shortlist
from ..base.arrays import LARGEST, Floats
from ..base.numerals import numeral
from ..base.sampling import farthest_first
from .texts import freedom_text, value_text

MAX_CURVES = 3000  # designs times variables times outputs; they make the page larger and slower
MAX_VARIABLES, MAX_OUTPUTS = 30, 12
LEVELS = 1000  # of a panel's height, and of its width
MARGIN = 0.15  # above and below the values of the rows


def describe(result: Result) -> dict[str, Any]:
    """Heights run from 0 to LEVELS in each output's panels, and are cut off a little beyond."""
    names, models = result.problem.goals.names, result.predictor.outputs
    columns = [names.index(name) for name in dict.fromkeys(names)]
    drawn = [k for k in columns if (model := models[k]) and model.is_good][:MAX_OUTPUTS]
    bottoms, tops = _extents(result, drawn)
    n_variables = min(result.problem.space.dimension, MAX_VARIABLES)

    def heights(values: Floats) -> Any:
        shares = ((values - bottoms) / (tops - bottoms)).clip(-1, 2)
        return (LEVELS * shares).round().astype(int)

    def along(row: int, variable: int) -> dict[str, Any]:
        column = int(result.problem.space.free[variable])
        found = {"name": result.problem.space.names[column]}
        if (freedom := what_if.freedom(result, row, variable)).word == "unused":
            return found | {"word": "unused"}
        curve = what_if.curve(result, row, variable)
        return found | {
            "word": "" if result.problem.goals.is_single else freedom.word,
            "room": freedom_text(result, variable, freedom),
            "ticks": [value_text(result, column, x) for x in curve.x[[0, -1], column]],
            "places": (LEVELS * curve.places).round().astype(int).tolist(),
            "own": curve.own,
            "forbidden": np.flatnonzero(~curve.is_allowed).tolist(),
            "bands": heights(np.array(curve.band[1:])[..., drawn]).transpose(2, 0, 1).tolist(),
        }

    limits = [result.problem.goals.constraints.get(names[k], (None, None)) for k in drawn]
    lines = heights(np.nan_to_num(np.array(limits, float).reshape(-1, 2).T, nan=-LARGEST)).T
    rows = _rows(result, MAX_CURVES // (n_variables * len(drawn))) if drawn else []
    return {
        "levels": LEVELS,
        "outputs": [
            {"name": names[k], "ticks": [numeral(bottoms[i], 3), numeral(tops[i], 3)]}
            | {"limits": lines[i].tolist()}
            for i, k in enumerate(drawn)
        ],
        "accuracy": [what_if.accuracy(result, k) for k in columns[: 2 * MAX_OUTPUTS]],
        "rows": {row: [along(row, variable) for variable in range(n_variables)] for row in rows},
    }


def _extents(result: Result, columns: list[int]) -> tuple[Floats, Floats]:
    """Each holds the rows' values and the limits. With one objective, a part of its range."""
    goals, values = result.problem.goals, np.hstack([result.f, result.g])
    ends = []
    for k in columns:
        name, model = goals.names[k], result.predictor.outputs[k]
        limits = [limit for limit in goals.constraints.get(name, ()) if limit is not None]
        low, high = (
            min(values[:, k].min(), *limits, np.inf),
            max(values[:, k].max(), *limits, -np.inf),
        )
        least = result.front.span[k] if name in goals.objectives else model.span if model else 0
        width = max(high - low, min(least, LARGEST) / 2, 1e-9 * abs(high)) or 1
        ends.append([low - MARGIN * width, max(high + MARGIN * width, low + width)])
    bottoms, tops = np.reshape(ends, (-1, 2)).T
    return bottoms, tops


def _rows(result: Result, most: int) -> list[int]:
    first, layout = np.array(shortlist(result)), result.front.layout
    places = np.hstack([layout.positions, layout.costs])
    spread = farthest_first(places, max(most, len(first)), first)
    return list(dict.fromkeys([*first.tolist(), *spread.tolist()]))
