"""A table of evaluations, in which one design can have been measured several times."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from .goals import Goals

NO_ID = -1


class Evaluations(NamedTuple):
    ids: Ints  # of the trials, or NO_ID
    x: Floats
    values: Floats

    def take(self, rows: Ints | Mask) -> "Evaluations":
        return Evaluations(self.ids[rows], self.x[rows], self.values[rows])


class Designs(NamedTuple):
    """Evaluations with one row for each design."""

    table: Evaluations
    n_measurements: Ints
    scattered: Mask  # whether its measurements differ


def among(x: Floats, others: Floats) -> Mask:
    """Which rows of `x` are rows of `others`."""
    wanted = set(_keys(others))
    return np.array([key in wanted for key in _keys(x)], dtype=bool)


def design_numbers(x: Floats) -> Ints:
    """For each evaluation, the row of its design in `combine`."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in _keys(x)], dtype=np.int64)


def combine(evaluations: Evaluations, goals: Goals) -> Designs:
    """Each design once, with the mean of its measurements and the id of its first trial.

    A failure is no measurement. It stays only if its design has nothing better.
    """
    rows_of: dict[bytes, list[int]] = {}
    for row, key in enumerate(_keys(evaluations.x)):
        rows_of.setdefault(key, []).append(row)
    table = evaluations.take(np.array([rows[0] for rows in rows_of.values()], dtype=np.int64))
    counts, scattered = np.ones(len(rows_of), dtype=np.int64), np.zeros(len(rows_of), dtype=bool)
    is_measurement = ~np.isnan(goals.for_search(evaluations.values)[:, 0])
    for design, rows in enumerate(rows_of.values()):
        if len(rows) > 1 and (rows := [row for row in rows if is_measurement[row]]):
            ids, values = evaluations.ids[rows].tolist(), evaluations.values[rows]
            table.ids[design] = min((i for i in ids if i != NO_ID), default=NO_ID)
            counts[design] = len(rows)
            scattered[design] = len(set(_keys(values[:, : len(goals.names)]))) > 1
            table.values[design] = (
                _mean(values, goals) if len(set(_keys(values))) > 1 else values[0]
            )
    return Designs(table, counts, scattered)


def _mean(values: Floats, goals: Goals) -> Floats:
    """A constraint that most measurements break stays broken, however lucky the others are."""
    known = np.isfinite(values)
    ordered = np.sort(np.where(known, values, np.nan), axis=0)  # NaN goes last
    n, columns = np.maximum(known.sum(axis=0), 1), np.arange(values.shape[1])
    lowest, highest = ordered[0], ordered[n - 1, columns]
    with np.errstate(over="ignore"):  # the clip mends both that and rounding
        mean: Floats = np.clip(np.nansum(ordered / n, axis=0), lowest, highest)
    median = ordered[(n - 1) // 2, columns] / 2 + ordered[n // 2, columns] / 2
    by_mean, by_median = goals.excess(np.array([mean, median])) > 0
    np.copyto(
        mean[goals.constraint_columns], median[goals.constraint_columns], where=by_median & ~by_mean
    )
    return mean


def _keys(table: Floats) -> list[bytes]:
    rows = np.ascontiguousarray(table + 0.0)  # -0.0 is 0.0
    keys: list[bytes] = rows.view(f"V{8 * table.shape[1]}").ravel().tolist()
    return keys
