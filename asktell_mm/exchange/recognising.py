"""Know a study's own evaluations again, after a spreadsheet has dropped some of their digits."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import LARGEST, Floats
from ..base.containers import Value
from ..persistence.history import Evaluation
from ..sheets.cells import as_number
from ..sheets.rounding import Precision
from .entries import Columns, Entry

N_CANDIDATES = 4
REACH = 0.02  # relative, in each column
FEWEST_WITH_ID = 3  # digits that can be a rounding, where the id agrees too

Cells = tuple[Value, ...]


def values_of(row: Evaluation) -> Mapping[str, float]:
    return row.values or row.partial


def restore(
    entries: list[Entry], history: list[Evaluation], columns: Columns, correct: bool
) -> None:
    """Give the entries their digits back.

    A close design with another result is another design, unless it is said to be a stored one: by
    its id, as a mean of measurements, or by `--correct`.
    """
    table = _Tuples(columns)
    stored = {table.whole(row.params, values_of(row)): row for row in history}
    designs = {table.design(row.params): row for row in history}
    trials: dict[int | None, Evaluation] = {row.id: row for row in history if row.id is not None}
    sought, by_design = [], []
    for entry in entries if history else ():
        if len(entry.params) < len(columns.variables):
            continue
        trial = trials.get(entry.id)
        if trial and table.is_trial(entry, trial):
            _restore(entry, trial, FEWEST_WITH_ID)
        elif row := stored.get(table.whole(entry.params, entry.values)):
            _restore(entry, row)  # its outputs
        else:
            sought.append(entry)
    wholes = [table.whole(entry.params, entry.values) for entry in sought]
    for entry, row in zip(sought, table.originals(wholes, stored), strict=True):
        if row:
            _restore(entry, row)
            entry.values.update(
                {name: values_of(row)[name] for name in entry.values.keys() & columns.goals}
            )
        elif (correct or entry.is_mean) and table.design(entry.params) not in designs:
            by_design.append(entry)
    wanted = [table.design(entry.params) for entry in by_design]
    for entry, row in zip(by_design, table.originals(wanted, designs), strict=True):
        if row:
            _restore(entry, row)


def _restore(entry: Entry, row: Evaluation, fewest: int = 5) -> None:
    known = values_of(row)
    names = [name for name in entry.values if name in known]
    mine, its = [entry.values[name] for name in names], [known[name] for name in names]
    if mine != its:
        precision = Precision(_numbers([*entry.params.values(), *mine]), fewest)
        for name, value, exact in zip(names, mine, its, strict=True):
            if precision.rounds(value, exact):
                entry.values[name] = exact
    entry.params.update(row.params)


class _Tuples:
    """Evaluations as tuples of cells."""

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.is_choice = [name in columns.choices for name in columns.variables]
        self.is_choice += [False] * len(columns.goals)
        self._codes: dict[Hashable, int] = {}

    def design(self, params: Mapping[str, Value]) -> Cells:
        return tuple(map(params.get, self.columns.variables))

    def whole(self, params: Mapping[str, Value], values: Mapping[str, float]) -> Cells:
        return (*self.design(params), *map(values.get, self.columns.goals))

    def is_trial(self, entry: Entry, trial: Evaluation) -> bool:
        whole = self.whole(entry.params, entry.values)
        if self._rounds(whole, self.whole(trial.params, values_of(trial)), FEWEST_WITH_ID):
            return True
        return self._rounds(self.design(entry.params), self.design(trial.params))

    def originals(
        self, rows: Sequence[Cells], stored: Mapping[Cells, Evaluation]
    ) -> Iterator[Evaluation | None]:
        """For each row, the stored one that it is a rounding of, or that is a rounding of it."""
        if not rows:
            return
        keys, claimed = list(stored), set[int]()
        known, points = self._points(keys), self._points(rows)
        # About logarithmic, as rounding errors are, and linear near 0.
        unit = np.maximum(np.median(np.abs(known), axis=0) / 100, 1e-100)
        tree = KDTree(np.arcsinh(known / unit))
        reach = REACH * math.sqrt(len(unit))
        _, nearest = tree.query(np.arcsinh(points / unit), N_CANDIDATES, distance_upper_bound=reach)
        for row, indices in zip(rows, np.asarray(nearest).tolist(), strict=True):
            # Two designs that were rounded to one each get a row of their own.
            near = sorted((i for i in indices if i < len(keys)), key=claimed.__contains__)
            fits = (i for i in near if self._rounds(row, keys[i]) or self._rounds(keys[i], row))
            claimed.add(found := next(fits, -1))
            yield stored[keys[found]] if found >= 0 else None

    def _points(self, rows: Sequence[Cells]) -> Floats:
        points = np.empty((len(rows), len(rows[0])))
        for point, row in zip(points, rows, strict=True):
            point[:] = [self._coordinate(cell) for cell in row]
        return np.nan_to_num(points).clip(-LARGEST, LARGEST)

    def _coordinate(self, cell: Value) -> float:
        if isinstance(cell, float):
            return cell
        number = as_number(cell)
        return self._codes.setdefault(cell, len(self._codes)) if number is None else number

    def _rounds(self, row: Cells, exact: Cells, fewest: int = 5) -> bool:
        if row == exact:
            return True
        precision = Precision(_numbers(row), fewest)
        for a, b, is_choice in zip(row, exact, self.is_choice, strict=False):
            if a == b:
                continue
            x, y = (a, b) if type(a) is type(b) is float else (as_number(a), as_number(b))
            if x is None or y is None:
                return False
            if is_choice:  # "1.10" is saved as 1.1, which may be a choice too
                if x != y or fewest > FEWEST_WITH_ID:
                    return False
            elif (isinstance(b, int) and abs(b) < 1e11) or not precision.rounds(x, y):
                return False
        return True


def _numbers(cells: Sequence[Value]) -> list[float]:
    return [c for c in cells if isinstance(c, float) and math.isfinite(c)] + [
        c for c in cells if type(c) is int and abs(c) >= 1e11
    ]
