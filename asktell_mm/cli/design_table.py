"""What the summary's tables of designs share."""

import re
from collections.abc import Iterator
from functools import partial

from ..analysis.result import Result
from ..base.words import counted
from ..problem.evaluations import NO_ID
from ..simulator.folders import latest_folder
from ..storage.csv_text import own_column
from .study_file import StudyFile

MAX_LINES = 50


def framed(
    file: StudyFile, result: Result, rows: list[int], named: dict[str, list[str]]
) -> dict[str, list[str]]:
    """The texts of these rows by name, with where each design comes from."""
    own, ids = partial(own_column, taken=list(named)), result.ids[rows].tolist()
    columns = {
        own("niche"): result.niche[rows].tolist(),
        own("id"): ["imported" if i == NO_ID else i for i in ids],
        **{name: list(map(ungrouped, texts)) for name, texts in named.items()},
    }
    if (result.n_measurements[rows] > 1).any():
        columns[own("measurements")] = result.n_measurements[rows].tolist()
    # Unless all are kept, the only folder of a good trial is that of an attempt that failed.
    keeps_all = (file.simulator or {}).get("keep")
    if keeps_all and any(folders := [latest_folder(file.trials, i) for i in ids]):
        columns[own("folder")] = [folder or "" for folder in folders]
    return {name: list(map(str, cells)) for name, cells in columns.items()}


def aligned(lines: list[list[str]]) -> Iterator[str]:
    first, *widths = (max(map(len, column)) for column in zip(*lines[:MAX_LINES], strict=True))
    for name, *cells in lines[:MAX_LINES]:
        yield "  ".join(["", name.ljust(first), *map(str.rjust, cells, widths)])
    if len(lines) > MAX_LINES:
        yield f"  (and {counted(len(lines) - MAX_LINES, 'more line')}, in the report)"


def ungrouped(text: str) -> str:
    """So that a number can be copied into a deck."""
    return text.replace(",", "") if re.fullmatch(r"-?\d{1,3}(,\d{3})+(\.\d+)?", text) else text
