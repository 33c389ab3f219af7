"""A sheet's row, in the problem's terms."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from ..analysis.result import error_column
from ..base import checks
from ..persistence.history import Evaluation
from ..problem.problem import Problem
from ..sheets import rounding
from ..space.variables import Choice, Params
from ..storage.csv_text import own_column


class Columns:
    """The names under which evaluations are written and read."""

    def __init__(self, problem: Problem) -> None:
        self.variables = problem.space.names
        self.goals = tuple(dict.fromkeys(problem.goals.names))
        self.values = (*self.goals, *problem.goals.outputs)
        self.own = partial(own_column, taken=[*self.variables, *self.values])
        self.id, self.status, self.reason = map(self.own, ("id", "status", "reason"))
        self.niche, self.measurements = map(self.own, ("niche", "measurements"))
        self.error = self.own(error_column(self.goals[0]))
        variables = problem.space.variables.items()
        self.choices = {name: v.choices for name, v in variables if isinstance(v, Choice)}


def comparable(history: list[Evaluation], problem: Problem) -> list[Evaluation]:
    """Like entries, with unused variables at their fixed values, also from before a `when`."""
    problem.space.conditions.fill([row.params for row in history])
    return history


class Tally(NamedTuple):
    """What became of a sheet's rows."""

    done: dict[str, int]
    skipped: dict[str, int]  # by the reason
    notes: list[str]


class Entry(NamedTuple):
    place: str
    id: int | None
    params: Params
    misfits: dict[str, str]  # for each variable that cannot take its value, why not
    values: dict[str, float]  # the finite ones
    reason: str  # why it failed; empty if it did not
    is_blank: bool  # not filled in yet
    cleared: frozenset[str]  # outputs that it says are not known
    remark: str  # the reason as written, also beside a whole result
    mark: str  # the first goal that has NA or the like, in words
    is_mean: bool  # of repeated measurements, as export writes it
    may_grow: bool  # a sheet is filled in over time, unlike a program's JSON

    def agrees(self, values: Mapping[str, float], failed: bool) -> bool:
        """Whether it says nothing new about an outcome."""
        if self.reason or failed:
            return bool(self.reason) == failed
        if self.cleared & values.keys():
            return False
        pairs = ((value, values.get(name, math.nan)) for name, value in self.values.items())
        return all(rounding.same(*pair) for pair in pairs)

    def gap(self, columns: Columns) -> str | None:
        """What a result lacks."""
        missing = [name for name in columns.goals if name not in self.values]
        if self.reason or self.is_blank or not missing:
            return None
        cause = f"{self.mark}, so there is " if self.mark else ""
        return (
            f"{cause}no value for {checks.listing(missing)}; "
            f"fill it in, or give a {columns.reason!r} if the evaluation failed"
        )
