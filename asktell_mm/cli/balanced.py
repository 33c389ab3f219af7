"""The summary's part on one trade-off: the designs that reach it, and what they have in common."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..analysis import explanation, what_if
from ..analysis.alternatives import CLEARLY, WITHIN
from ..analysis.result import Result, shortlist
from ..base.words import few
from ..problem.evaluations import NO_ID
from ..reporting.findings import is_comparable
from ..reporting.start import Start
from ..reporting.texts import change_text, column_texts, freedom_text, value_texts
from .design_table import framed
from .study_file import StudyFile

MAX_COLUMNS = 8  # of variables, and of each kind of value


def sections(file: StudyFile, result: Result, start: Start | None) -> list[list[str]]:
    rows = shortlist(result)
    title = "A balanced trade-off" + ", and the different designs that reach it" * (len(rows) > 1)
    remarks = [*_against_the_first(result, rows), *_of_the_first(result, rows, start)]
    return [[f"{title}:", *_table(file, result, rows)], remarks, list(_freedoms(result, rows))]


def _table(file: StudyFile, result: Result, rows: list[int]) -> Iterator[str]:
    space, goals = result.problem.space, result.problem.goals
    differs = np.zeros(len(space.names), dtype=bool)
    differs[space.free] = explanation.differences(result, rows) > CLEARLY
    named = {
        space.names[k]: value_texts(result, k, result.x[rows], 4)
        for k in sorted(np.argsort(~differs, kind="stable")[:MAX_COLUMNS])
    }
    for kind in goals.objectives, goals.constraints, goals.outputs:
        for name in list(kind)[:MAX_COLUMNS]:
            texts = column_texts(result, name, result.front.rows[rows], 4)
            named[name] = [text or "-" for text in texts]
    table = [[name, *cells] for name, cells in framed(file, result, rows, named).items()]
    widths = [max(map(len, column)) for column in table]
    for line in zip(*table, strict=True):
        yield "  " + "  ".join(map(str.rjust, line, widths))
    if n_hidden := len({*space.names, *goals.recorded}) - len(named):
        yield f"  (and {n_hidden:,} more columns, in export and the report)"


def _against_the_first(result: Result, rows: list[int]) -> Iterator[str]:
    space, goals, costs = result.problem.space, result.problem.goals, result.front.layout.costs
    objectives, first = list(goals.objectives), rows[0]
    for place, row in enumerate(rows[1:], start=1):
        names = [space.names[column] for column in explanation.differing(result, [first, row])]
        losses = costs[row] - costs[first]
        given_up = [
            f"{change_text(result.f[first, k], result.f[row, k]).lstrip('+-')} of {objectives[k]}"
            for k in np.argsort(-losses)
            if losses[k] > 0
        ]
        who = f"Line {place + 1}" if result.ids[row] == NO_ID else f"Trial {result.ids[row]}"
        who += ", just behind the front," * bool(result.behind[row])
        price = few(given_up, most=3) or "nothing"
        yield f"{who} differs most in {few(names)}, and gives up {price}"


def _of_the_first(result: Result, rows: list[int], start: Start | None) -> Iterator[str]:
    goals, row, who = result.problem.goals, rows[0], "The first" if rows[1:] else "It"
    if binding := np.array(list(goals.constraints))[explanation.binding(result)[row]].tolist():
        yield f"{who} is at the limit of {few(binding)}"
    if start and start.params == result.params[row]:
        yield f"{who} is the start design"
    elif start and is_comparable(result, start):
        pairs = zip(goals.objectives, result.f[row].tolist(), strict=True)
        changes = [f"{name} by {change_text(start.values[name], value)}" for name, value in pairs]
        yield f"{who} changes the start design's {few(changes)}"


def _freedoms(result: Result, rows: list[int]) -> Iterator[str]:
    space, groups = result.problem.space, defaultdict(list)
    for variable, column in enumerate(space.free.tolist()):
        freedom = what_if.freedom(result, rows[0], variable)
        room = freedom_text(result, variable, freedom) * (freedom.word != "unknown")
        groups[freedom.word].append(f"{space.names[column]} {room}".rstrip())
    if groups.keys() - {"unknown", "unused"}:
        who = "the first" if rows[1:] else "it"
        yield (
            f"Changing one variable of {who} alone, for a loss of at most {WITHIN:.0%} of the "
            "front's range"
            + " and within the limits" * bool(result.problem.goals.constraints)
            + ":"
        )
        for word in "free", "limited", "pinned", "unused", "unknown":
            if groups[word]:
                yield f"  {word}: {few(groups[word], '; ')}"
