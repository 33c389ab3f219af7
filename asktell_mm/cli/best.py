"""The summary's part on one objective, or on the closest design: tables with a line to a name."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis.result import Result, with_ridges
from ..base.words import counted
from ..persistence.history import Evaluation
from ..reporting.improvement import improvement
from ..reporting.shortfall import shortfall
from ..reporting.texts import design_texts, recorded_text
from .design_table import MAX_LINES, aligned, framed, ungrouped
from .study_file import StudyFile

MAX_DESIGNS = 8


def sections(file: StudyFile, result: Result, history: Sequence[Evaluation]) -> list[list[str]]:
    shown = with_ridges(result)
    rows = shown.niche[:MAX_DESIGNS].argsort(kind="stable").tolist()
    title = "The best design" + ", then the best of each other niche" * (len(result) > 1)
    title += ", with others along a ridge" * (len(rows) > len(result))
    columns = framed(file, shown, rows, design_texts(shown, shown.front.rows[rows].tolist()))
    table = list(aligned([[name, *cells] for name, cells in columns.items()]))
    if n_hidden := len(shown) - len(rows):
        table.append(f"  (and {counted(n_hidden, 'more design')}, in the report)")
    return [[f"{title}:", *table], list(_course(result, history))]


def closest(result: Result) -> list[str]:
    if not (found := shortfall(result)):
        return []
    table = aligned([[name, ungrouped(text)] for name, text, _ in found.lines])
    remarks = [remark for _, _, remark in found.lines[:MAX_LINES]] + [""]
    return [
        f"{found.title}:",
        *(f"{a}  {b}".rstrip() for a, b in zip(table, remarks, strict=False)),
    ]


def _course(result: Result, history: Sequence[Evaluation]) -> Iterator[str]:
    [name], (spent, values, total) = result.problem.goals.objectives, improvement(result, history)
    # The first feasible design, those that led after a quarter and a half, and the best.
    steps = np.searchsorted(spent, [spent[0], total / 4, total / 2, spent[-1]], side="right") - 1
    firsts: dict[str, int] = {}  # a gain that does not show is no step
    for step in steps.clip(0):
        firsts.setdefault(recorded_text(result, name, values[step]), spent[step])
    texts = [f"{value} after {n:,}" for value, n in firsts.items()]
    if total > 1:
        yield f"Best {name} so far: {', '.join(texts)} of {total:,} evaluations"
