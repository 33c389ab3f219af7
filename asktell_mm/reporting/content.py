"""The designs as plain data, from which the page's scripts build its tables."""

import csv
import io
import math
from functools import partial
from typing import Any

import numpy as np

from ..analysis import alternatives, explanation, what_if
from ..analysis.result import Result, as_csv
from ..base.arrays import Floats, Ints
from ..base.numerals import numeral
from ..base.spans import front_scale, ratio
from ..problem.evaluations import NO_ID
from ..problem.goals import limits_text
from ..problem.problem import usable
from ..space.conditions import UNUSED
from ..space.variables import Choice
from ..storage.csv_text import own_column
from . import curves, style
from .findings import is_comparable
from .start import Start
from .texts import DIGITS, column_texts, recorded_digits, value_texts

Column = dict[str, Any]

MAX_FAINT, MAX_FAINT_VALUES = 3000, 100_000
FARTHEST = 2  # in ranges of the front: what lies beyond would be off the plot


def faint_rows(result: Result) -> Ints:
    """Of the candidates: a sample of the other feasible evaluations, around the front."""
    records, goals = result.candidates.records, result.problem.goals
    if goals.is_single:  # no plot has them
        return result.front.rows[:0]
    is_faint = usable(records)
    ideal, span = front_scale(records["cost"][is_faint], goals.costs(result.f))
    is_faint &= ratio(records["cost"] - ideal, span).max(axis=1) <= FARTHEST
    is_faint[result.front.rows] = False
    most = min(MAX_FAINT, 1 + MAX_FAINT_VALUES // (result.x.shape[1] + len(goals.recorded)))
    return np.flatnonzero(is_faint)[:: 1 + is_faint.sum() // most]


def describe(result: Result, faint: Ints, start: Start | None) -> dict[str, Any]:
    """A column's `values` are those of the result's rows, and then of the faint evaluations."""
    ids, x, values = result.candidates.designs.table.take(np.append(result.front.rows, faint))
    known = {**start.params, **start.values} if start and is_comparable(result, start) else {}
    named = [*_recorded(result, values, known), *_variables(result, x, known)]
    own = partial(own_column, taken=[column["name"] for column in named])
    columns = [
        {"name": own("id"), "values": [None if i == NO_ID else i for i in ids.tolist()]},
        *named,
    ]
    return {
        "columns": columns,
        "nicheName": own("niche"),
        "isSingle": result.problem.goals.is_single,
        "hasStart": bool(known),
        "origins": [_origin(result, row) for row in range(len(result))],
        "behind": result.behind.tolist(),
        "colours": [style.colour(niche) for niche in range(result.n_niches)],
        "layout": {name: part.tolist() for name, part in result.front.layout._asdict().items()},
        "rule": {name: getattr(alternatives, name) for name in ("CLEARLY", "FEW", "MISMATCH")},
        "curves": curves.describe(result),
        "csv": _csv_records(result),
    }


def _origin(result: Result, row: int) -> str:
    trial_id, n = result.ids[row], int(result.n_measurements[row])
    source = "added" if trial_id == NO_ID else f"trial {trial_id}"
    return source + (f", run {n} times" if result.problem.is_noisy else f", mean of {n}") * (n > 1)


def _recorded(result: Result, values: Floats, start: dict[str, Any]) -> list[Column]:
    """An objective that is also a constraint is one column."""
    goals, columns = result.problem.goals, dict[str, Column]()
    binding = dict(zip(goals.constraints, explanation.binding(result).T.tolist(), strict=True))
    for name, numbers in zip(goals.recorded, values.T.tolist(), strict=True):
        kind = "Constraints" if name in binding else "Outputs"
        digits = recorded_digits(result, name, DIGITS)
        hints = [goals.objectives.get(name), limits_text(goals.constraints.get(name), "≤", "≥")]
        column = {
            "name": name,
            "kind": "Objectives" if name in goals.objectives else kind,
            "hint": ", ".join(hint for hint in hints if hint),
            "values": [None if math.isnan(number) else number for number in numbers],
            "texts": column_texts(result, name, result.front.rows, DIGITS),
            "start": start.get(name),
            "startText": numeral(start[name], digits) if name in start else "",
            "direction": goals.objectives.get(name),
            "allowed": goals.constraints.get(name),
            "binds": binding.get(name),
        }
        columns.setdefault(name, column)
    return list(columns.values())


def _variables(result: Result, x: Floats, start: dict[str, Any]) -> list[Column]:
    """`places` run from 0 to 1 over the range. The values of `choices` are their indices.

    Where a variable is unused, it has neither a value nor a place.
    """
    space, columns = result.problem.space, list[Column]()
    free, places = space.free.tolist(), space.to_unit(space.to_points(result.x))
    hardly_matter = what_if.hardly_matter(result)
    unused = ~space.conditions.used(x)
    [unused_at_start] = space.conditions.unused([start])
    for name, variable in space.variables.items():
        index = len(columns)
        column: Column = {"name": name, "kind": "Variables", "hint": "fixed"}
        column["values"] = x[:, index].tolist()
        column["texts"] = value_texts(result, index, result.x, DIGITS)
        column["startText"] = UNUSED if name in unused_at_start else str(start.get(name, ""))
        if isinstance(variable, Choice):
            if all(type(choice) in (int, float) for choice in variable.choices):
                column["values"] = list(map(variable.value, column["values"]))
            else:
                seen = set(x[~unused[:, index], index].tolist())
                column["choices"] = {int(i): str(variable.value(i)) for i in seen}
        if variable.low < variable.high:
            place = free.index(index)
            column["idle"] = bool(result.front.idle[place])
            column["hint"] = "hardly matters" * bool(hardly_matter[place])
            column["places"] = places[:, place].round(4).tolist()
            column["unordered"] = bool(space.unordered[place])
        for cells in column["values"], column.get("places", []):
            for row in np.flatnonzero(unused[: len(cells), index]):
                cells[row] = None
        columns.append(column)
    return columns


def _csv_records(result: Result) -> list[str]:
    """Those of `export`, the header first. One can span several lines."""
    lines = io.StringIO(as_csv(result).decode(), newline="").readlines()
    reader = csv.reader(line.removeprefix("\ufeff") for line in lines)
    ends = [reader.line_num for _ in reader]
    return ["".join(lines[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
