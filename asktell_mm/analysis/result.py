"""What a search found."""

import math
from functools import partial

import numpy as np

from ..base import checks
from ..base.arrays import Ints, read_only
from ..base.errors import InputError
from ..problem.evaluations import Designs
from ..problem.problem import Problem
from ..storage import tables
from ..storage.files import PathLike, replace_file
from .front import Front


class Result:
    """Feasible designs on the front, one to a row, sorted by niche and then by objective.

    Attributes:
        ids: The trial behind each row; -1 for an added design, or where an old file does not tell.
        x: The designs in the user's units. A choice is its index.
        params: The same designs as dicts by name.
        f: Their objectives, in the user's signs and units.
        g: Their constraint values.
        outputs: Their other recorded values, as an array for each name. NaN where one is missing.
        n_measurements: How often each design was evaluated. Its values are their mean.
        niche: Which separate region of the design space each lies in; 0 is the largest.
        n_niches: How many regions there are.
        message: One sentence on what was found, or on why nothing was.
    """

    def __init__(self, problem: Problem, designs: Designs, front: Front, why_empty: str) -> None:
        goals, (ids, x, values) = problem.goals, designs.table.take(front.rows)
        self.ids = read_only(ids)
        self.x = read_only(x)
        self.params = [problem.space.params(row) for row in x]
        f, g, outputs = np.hsplit(values, [len(goals.objectives), len(goals.names)])
        self.f, self.g = read_only(f.copy()), read_only(g.copy())
        self.outputs = dict(zip(goals.outputs, read_only(outputs.T.copy()), strict=True))
        self.n_measurements = read_only(designs.n_measurements[front.rows])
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
        """Write a row for each design: its niche, variables, values and id."""
        replace_file(path, as_csv(self))


def balanced_row(result: Result) -> int:
    """The row whose worst objective is best."""
    costs = result.scaled_costs
    return int(np.lexsort((costs.sum(axis=1), costs.max(axis=1)))[0])


def as_csv(result: Result) -> bytes:
    space, goals = result.problem.space, result.problem.goals
    variables = {name: [params[name] for params in result.params] for name in space.names}
    table = np.column_stack([result.f, result.g, *result.outputs.values()])
    values = {  # an objective can also be a constraint
        name: ["" if math.isnan(value) else value for value in column]
        for name, column in zip(goals.recorded, table.T.tolist(), strict=True)
    }
    own = partial(tables.own_column, taken=[*variables, *values])
    columns = {
        own("niche"): result.niche.tolist(),
        **variables,
        **values,
        own("id"): result.ids.tolist(),
    }
    if (result.n_measurements > 1).any():
        columns[own("measurements")] = result.n_measurements.tolist()
    return tables.to_csv(list(columns), zip(*columns.values(), strict=True))


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
