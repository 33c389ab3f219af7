"""What a search found."""

from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base import checks, containers, extras
from ..base.arrays import Ints, read_only
from ..base.errors import InputError, blamed_on
from ..base.numerals import digits_for, numeral, with_error
from ..base.words import counted
from ..intake.designs import read_design
from ..model.predictor import MIN_RESULTS, Prediction, Predictor
from ..model.process import MAX_DIMENSION
from ..problem.problem import Problem
from ..space.conditions import UNUSED
from ..space.variables import Choice
from ..storage import csv_text
from ..storage.files import PathLike, replace_file
from .alternatives import WITHIN, alternatives
from .candidates import Candidates
from .front import Front
from .notebook import html_table

if TYPE_CHECKING:
    import pandas

NEARLY = 0.02  # the tolerance of the summary and the report
MAX_SHORTLISTED = 10


class Result:
    """Feasible designs on the front, one to a row, sorted by niche and then by objective.

    With one objective: the best design, and then the best of each other niche, sorted by value.

    Attributes:
        ids: The trial behind each row; -1 for an added design, or where an old file does not tell.
        x: The designs in the user's units. A choice is its index.
        params: The same designs as dicts by name.
        f: Their objectives, in the user's signs and units. With `noisy`, the model's estimates.
        g: Their constraint values, likewise.
        outputs: Their other recorded values, as an array for each name. NaN where one is missing.
        n_measurements: How often each design was evaluated. Its values are their mean.
        niche: Which separate region of the design space each lies in; 0 is the largest or best.
        n_niches: How many regions there are.
        behind: Whether each misses the front or the best value, and is there only because of the
            tolerance.
        message: One sentence on what was found, or on why nothing was.
    """

    def __init__(self, problem: Problem, candidates: Candidates, front: Front) -> None:
        goals, (ids, x, values) = problem.goals, candidates.designs.table.take(front.rows)
        self.ids = read_only(ids)
        self.x = read_only(x)
        self.params = [problem.space.params(row) for row in x]
        f, g, outputs = np.hsplit(values, [len(goals.objectives), len(goals.names)])
        self.f, self.g = read_only(f.copy()), read_only(g.copy())
        self.outputs = dict(zip(goals.outputs, read_only(outputs.T.copy()), strict=True))
        self.n_measurements = read_only(candidates.designs.n_measurements[front.rows])
        self.niche = read_only(front.layout.niches)
        self.n_niches = len(np.unique(self.niche))
        self.behind = read_only(front.is_behind)
        self.problem, self.candidates, self.front = problem, candidates, front
        self.message = self._found() if len(self) else "no design found"

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Result: {self.message}>"

    def alternatives(self, i: int, *, within: float = WITHIN) -> Ints:
        """Rows with about the objectives of row `i`, but clearly other designs. Best match first.

        No objective differs by more than `within`, as a share of the front's range. Each other
        niche gives its closest row. A few more are listed if they differ, from row `i` and from
        each other, by more than their change of trade-off explains.
        """
        if not len(self):
            raise InputError(f"the result has no rows: {self.message}")
        i = checks.whole(i, "the row", -len(self), len(self) - 1) % len(self)
        return alternatives(self.front.layout, i, checks.number(within, "within", 0))

    def predict(self, designs: Any) -> Prediction:
        """What the model expects of these designs, with a 90% interval. It evaluates nothing.

        They are rows of `x`, dicts by name or a data frame. One design alone gives one row.
        """
        space, rows, others = self.problem.space, containers.listed(designs), list(columns_of(self))
        if rows is None or any(
            containers.listed(r) is None and containers.named(r) is None for r in rows
        ):
            rows = [designs]
        x = np.empty((len(rows), len(space.names)))
        for i, row in enumerate(rows):
            with blamed_on(f"design {i}"):
                x[i] = read_design(space, row, others)
        if not len(self.candidates.records) or not any(self.predictor.outputs):
            raise InputError(
                f"there is no model to ask: it needs {MIN_RESULTS} results, "
                f"and at most {MAX_DIMENSION} variables"
            )
        return self.predictor(x)

    @cached_property
    def predictor(self) -> Predictor:
        candidates = self.candidates
        told = candidates.measured if self.problem.is_noisy else candidates.designs.table
        return Predictor(self.problem, told, self.x if len(self) else told.x)

    def to_csv(self, path: PathLike) -> None:
        """Write a row for each design: its niche, variables, values and id."""
        replace_file(path, as_csv(self))

    def to_pandas(self) -> "pandas.DataFrame":
        """The columns of `to_csv`, with the rows' numbers as the index. It needs pandas."""
        extras.require("pandas", extra="pandas")
        import pandas

        return pandas.DataFrame(columns_of(self))

    def _repr_html_(self) -> str:
        columns, is_single = columns_of(self), self.problem.goals.is_single
        space = self.problem.space
        for row, column in np.argwhere(~space.conditions.used(self.x)):
            columns[space.names[column]][row] = UNUSED
        if is_single:
            losses = np.abs(self.f - self.f[:1])[:, 0]
            columns[csv_text.own_column("gives up", list(columns))] = losses.tolist()
        return html_table(self.message, columns, is_ranked=is_single)

    def _found(self) -> str:
        found = f"{counted(len(self), 'design')} in {counted(self.n_niches, 'niche')}"
        if self.problem.goals.is_single:
            found = self._best()
        elif n_behind := int(self.behind.sum()):
            found += f", with {n_behind:,} just behind the front"
        return found + "; too little evidence to be sure of the niches" * self.front.is_unsure

    def _best(self) -> str:
        [name], best = self.problem.goals.objectives, self.f[0, 0]
        found = (
            f"the best {name} is {numeral(best, digits_for([best, best + self.front.span[0]], 5))}"
        )
        if error := self.candidates.errors[self.front.rows[0], 0]:
            found = f"the best {name} is {with_error(best, error)}"
        for ridge in filter(len, self.front.ridges[:1]):
            gap = np.ptp(self.candidates.records["cost"][ridge])
            found += ", on a ridge of designs" + f" within {numeral(gap, 3)} of it" * bool(gap)
        if len(self) > 1:
            loss = abs(self.f[-1, 0] - best)
            how = f"at most {numeral(loss, 3)} worse" if loss else "just as good"
            found += f", with {counted(len(self) - 1, 'other niche')} {how}"
        return found


def with_ridges(result: Result) -> Result:
    """For showing: its rows, and after them the other designs along their ridges."""
    front, space = result.front, result.problem.space
    others = [
        (i, row) for i, ridge in enumerate(front.ridges) for row in ridge if row != front.rows[i]
    ]
    if not others:
        return result
    owners, rows = np.array([*enumerate(front.rows), *others]).T
    records = result.candidates.records[rows]
    costs = (records["cost"] - records["cost"][0]) / front.span
    layout = front.layout.take(owners)._replace(
        positions=space.to_unit(records["point"]), costs=costs
    )
    wider = front._replace(rows=rows, layout=layout, is_behind=costs[:, 0] > 0, ridges=())
    return Result(result.problem, result.candidates, wider)


def balanced_row(result: Result) -> int:
    """The row whose worst objective is best."""
    costs = result.front.layout.costs
    return int(np.lexsort((costs.sum(axis=1), costs.max(axis=1), result.behind))[0])


def shortlist(result: Result) -> list[int]:
    """The balanced or best row, and its alternatives."""
    if result.problem.goals.is_single:
        return list(range(len(result)))[:MAX_SHORTLISTED]
    first = balanced_row(result)
    return [first, *result.alternatives(first).tolist()][:MAX_SHORTLISTED]


def columns_of(result: Result) -> dict[str, list[Any]]:
    """By name: the niche, variables, values and id of each row. A missing value is NaN."""
    space, goals = result.problem.space, result.problem.goals
    variables = {name: [params[name] for params in result.params] for name in space.names}
    table = np.column_stack([result.f, result.g, *result.outputs.values()])
    values = dict(zip(goals.recorded, table.T.tolist(), strict=True))  # a name can be there twice
    own = partial(csv_text.own_column, taken=[*variables, *values])
    columns = {
        own("niche"): result.niche.tolist(),
        **variables,
        **values,
        own("id"): result.ids.tolist(),
    }
    if (result.n_measurements > 1).any():
        columns[own("measurements")] = result.n_measurements.tolist()
    if result.candidates.estimates:
        errors = result.candidates.estimates.errors[result.front.rows].T.tolist()
        columns |= zip(map(own, map(error_column, goals.names)), errors, strict=True)
    return columns


def error_column(name: str) -> str:
    return f"standard error of {name}"


def as_csv(result: Result) -> bytes:
    columns = columns_of(result)
    rows = zip(*columns.values(), strict=True)
    variables = result.problem.space.variables.items()
    choices = {name: v.choices for name, v in variables if isinstance(v, Choice)}
    return csv_text.to_csv(list(columns), ([c if c == c else "" for c in r] for r in rows), choices)
