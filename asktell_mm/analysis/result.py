"""What a search found."""

import numpy as np

from ..base import checks
from ..base.arrays import Ints, read_only
from ..base.errors import InputError
from ..problem.problem import Problem
from ..storage import tables
from ..storage.files import PathLike, replace_file
from .front import Front


class Result:
    """Feasible designs on the front, one to a row, sorted by niche and then by objective.

    Attributes:
        x: The designs in the user's units. A choice is its index.
        params: The same designs as dicts by name.
        f: Their objectives, in the user's signs and units.
        g: Their constraint values.
        niche: Which separate region of the design space each lies in; 0 is the largest.
        n_niches: How many regions there are.
        message: One sentence on what was found, or on why nothing was.
    """

    def __init__(self, problem: Problem, front: Front, why_empty: str) -> None:
        n_objectives = len(problem.goals.objectives)
        self.x = read_only(front.records["x"].copy())
        self.params = [problem.space.params(x) for x in self.x]
        self.f = read_only(front.records["values"][:, :n_objectives].copy())
        self.g = read_only(front.records["values"][:, n_objectives:].copy())
        self.niche = read_only(front.niches)
        self.n_niches = len(np.unique(self.niche))
        found = f"{_count(len(self), 'design')} in {_count(self.n_niches, 'niche')}"
        self.message = found if len(self) else why_empty
        self.problem = problem
        self.scaled_costs = front.scaled_costs

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Result: {self.message}>"

    def alternatives(self, i: int, *, within: float = 0.1) -> Ints:
        """Rows of other niches with about the objectives of row `i`, best match first.

        Each niche gives its closest row, if no objective differs by more than `within`, as a
        share of the front's range.
        """
        if not len(self):
            raise InputError(f"the result has no rows: {self.message}")
        i = checks.whole(i, "the row", -len(self), len(self) - 1)
        gaps = np.abs(self.scaled_costs - self.scaled_costs[i]).max(axis=1)
        close = (gaps <= checks.number(within, "within", 0)) & (self.niche != self.niche[i])
        rows: Ints = np.flatnonzero(close)[gaps[close].argsort(kind="stable")]
        first_of_niche: Ints = np.unique(self.niche[rows], return_index=True)[1]
        return rows[np.sort(first_of_niche)]

    def to_csv(self, path: PathLike) -> None:
        """Write a row for each design: its niche, variables, objectives and constraints."""
        replace_file(path, as_csv(self))


def balanced_row(result: Result) -> int:
    """The row whose worst objective is best."""
    costs = result.scaled_costs
    return int(np.lexsort((costs.sum(axis=1), costs.max(axis=1)))[0])


def as_csv(result: Result) -> bytes:
    outputs = result.problem.goals.names  # an objective can also be a constraint
    names = list(dict.fromkeys([*result.problem.space.names, *outputs]))
    values = np.hstack([result.f, result.g]).tolist()
    rows = (
        [niche, *(params | dict(zip(outputs, row, strict=True))).values()]
        for niche, params, row in zip(result.niche.tolist(), result.params, values, strict=True)
    )
    return tables.to_csv([tables.own_column("niche", names), *names], rows)


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
