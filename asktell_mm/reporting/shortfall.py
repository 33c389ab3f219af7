"""The closest design where none is feasible, as the summary and the report show it."""

from typing import NamedTuple

from ..analysis.closest import closest_row, misses
from ..analysis.result import Result
from ..problem.evaluations import NO_ID
from ..problem.goals import limits_text
from .texts import design_texts


class Shortfall(NamedTuple):
    title: str
    lines: list[list[str]]  # a name, its value and a remark; first what the design misses


def shortfall(result: Result) -> Shortfall | None:
    goals, candidates = result.problem.goals, result.candidates
    if len(result) or (row := closest_row(goals, candidates)) is None:
        return None
    missed, trial_id = misses(goals, candidates, row), candidates.designs.table.ids[row]
    remarks = {
        name: f"must be {limits_text(limits)}: misses by {missed[name]}"
        for name, limits in goals.constraints.items()
        if name in missed
    }
    lines = [
        [name, text, remarks.get(name, "")] for name, [text] in design_texts(result, [row]).items()
    ]
    who = "was not run in this study" if trial_id == NO_ID else f"is trial {trial_id}"
    return Shortfall(f"The closest design {who}", sorted(lines, key=lambda line: not line[2]))
