"""The summary's part on one trade-off: the designs that reach it, and what they have in common."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis import explanation
from ..analysis.alternatives import CLEARLY, WITHIN, matching
from ..analysis.result import Result, balanced_row
from ..base.arrays import Floats
from ..base.numerals import plain
from ..problem.evaluations import NO_ID
from ..record.history import Evaluation
from ..reporting.findings import change_text, few, value_text
from ..simulator.folders import latest_folder
from .study_file import StudyFile

MAX_DESIGNS = 10
MAX_COLUMNS = 8  # of variables, of objectives and of outputs
MAX_INTERVALS = 3


def sections(file: StudyFile, result: Result, start: Evaluation | None) -> list[list[str]]:
    if not len(result):
        return []
    chosen = balanced_row(result)
    rows = [chosen, *result.alternatives(chosen)][:MAX_DESIGNS]
    title = "A balanced trade-off" + ", and the different designs that reach it" * (len(rows) > 1)
    remarks = [*_against_the_first(result, rows), *_of_the_first(result, rows, start)]
    return [[f"{title}:", *_table(file, result, rows)], remarks, list(_ranges(result, chosen))]


def _table(file: StudyFile, result: Result, rows: list[int]) -> Iterator[str]:
    problem, ids = result.problem, result.ids[rows].tolist()
    differences = np.zeros(len(problem.space.names))
    differences[problem.space.free] = _differences(result, rows).max(axis=0) > CLEARLY
    variables = sorted(np.argsort(-differences, kind="stable")[:MAX_COLUMNS])
    names = [problem.space.names[column] for column in variables]
    columns: list[tuple[str, Sequence[object]]] = [
        ("niche", result.niche[rows].tolist()),
        ("id", ["imported" if i == NO_ID else i for i in ids]),
        *[(name, [result.params[row][name] for row in rows]) for name in names],
        *[*zip(problem.goals.objectives, result.f[rows].T.tolist(), strict=True)][:MAX_COLUMNS],
        *[(n, values[rows].tolist()) for n, values in result.outputs.items()][:MAX_COLUMNS],
    ]
    if (result.n_measurements[rows] > 1).any():
        columns.append(("measurements", result.n_measurements[rows].tolist()))
    # Unless all are kept, the only folder of a good trial is that of an attempt that failed.
    keeps_all = (file.simulator or {}).get("keep")
    if keeps_all and any(folders := [latest_folder(file.trials, i) for i in ids]):
        columns.append(("folder", [folder or "" for folder in folders]))
    table = list(zip(*([name, *map(_short, cells)] for name, cells in columns), strict=True))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        yield "  " + "  ".join(map(str.rjust, line, widths))


def _short(cell: object) -> str:
    if isinstance(cell, float):
        return "-" if math.isnan(cell) else plain(cell).replace(",", "")
    return str(cell)


def _differences(result: Result, rows: list[int]) -> Floats:
    """From the first row, in each free variable, as a share of its range."""
    space = result.problem.space
    points = space.to_unit(space.to_points(result.x[rows]))
    differences: Floats = np.abs(points - points[0])
    differences[:, space.unordered] = differences[:, space.unordered] > 0
    differences[:, result.front.idle & ~space.unordered] = 0
    return differences


def _against_the_first(result: Result, rows: list[int]) -> Iterator[str]:
    space, goals, costs = result.problem.space, result.problem.goals, result.front.layout.costs
    objectives, first = list(goals.objectives), rows[0]
    for place, (row, differences) in enumerate(zip(rows, _differences(result, rows), strict=True)):
        if not place:
            continue
        [differing] = np.nonzero(differences >= min(CLEARLY, differences.max() / 2))
        names = [space.names[column] for column in space.free[differing]]
        losses = costs[row] - costs[first]
        given_up = [
            f"{objectives[k]} {change_text(result.f[first, k], result.f[row, k])}"
            for k in np.argsort(-losses)[:2]
            if losses[k] > 0
        ]
        who = f"Design {place + 1}" if result.ids[row] == NO_ID else f"Trial {result.ids[row]}"
        yield f"{who} differs in {few(names)}, and gives up {', '.join(given_up) or 'nothing'}"


def _of_the_first(result: Result, rows: list[int], start: Evaluation | None) -> Iterator[str]:
    goals, row, who = result.problem.goals, rows[0], "The first" if rows[1:] else "It"
    if binding := np.array(list(goals.constraints))[explanation.binding(result)[row]].tolist():
        yield f"{who} is at the limit of {few(binding)}"
    if start and start.values.keys() >= goals.objectives.keys():
        pairs = zip(goals.objectives, result.f[row].tolist(), strict=True)
        changes = [f"{name} by {change_text(start.values[name], value)}" for name, value in pairs]
        yield f"{who} changes the start design's {few(changes)}"


def _ranges(result: Result, row: int) -> Iterator[str]:
    space, rows = result.problem.space, matching(result.front.layout, row, WITHIN)
    if len(rows) < 2:
        return
    groups = defaultdict(list)
    for variable, column in enumerate(space.free.tolist()):
        intervals, word = explanation.ranges(result, rows, variable)
        gaps = ""
        if len(intervals) > MAX_INTERVALS and not space.unordered[variable]:
            intervals, gaps = [np.array([intervals[0][0], intervals[-1][1]])], " with gaps"
        texts = [
            " to ".join(dict.fromkeys(value_text(result, column, end) for end in interval))
            for interval in intervals
        ]
        groups[word].append(f"{space.names[column]} {few(texts, ' or ')}{gaps}")
    yield f"Among the {len(rows):,} designs within {WITHIN:.0%} of this trade-off:"
    for word in "pinned", "limited", "free":
        if groups[word]:
            yield f"  {word}: {few(groups[word], '; ')}"
