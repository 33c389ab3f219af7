"""Where results scatter: what each design gives in the mean, and how well that is known."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Records
from ..base.blas import one_core
from ..base.spans import is_penalty
from ..problem.evaluations import Designs, Evaluations, combine, design_numbers
from ..problem.problem import Problem
from .features import Features
from .process import MAX_DIMENSION
from .smoothing import Smoother

MIN_MEASUREMENTS = 8  # with fewer, nothing tells noise from signal
SURE = 1.65  # standard errors within a limit, so that a design meets it with a chance of 95%


class Estimates(NamedTuple):
    """A row for each design. NaN in `errors` and `noise` marks a value that is as measured."""

    designs: Designs  # with estimates in place of their objectives and constraints
    records: Records  # in which each constraint is as bad as it may well be
    errors: Floats  # standard errors
    noise: Floats  # the standard deviation of one measurement


class Estimator:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.features = problem, Features(problem.space)
        self.smoothers = {name: Smoother() for name in problem.goals.names}

    @one_core()
    def __call__(self, evaluations: Evaluations) -> Estimates:
        problem, goals, space = self.problem, self.problem.goals, self.problem.space
        designs, numbers = combine(evaluations, goals), design_numbers(evaluations.x)
        sites = self.features(space.to_unit(space.to_points(evaluations.x)))
        is_result = ~np.isnan(goals.for_search(evaluations.values)[:, 0])
        is_skipped = goals.skipped(designs.table.values)
        values = designs.table.values.copy()
        errors, noise = np.full((2, len(values), len(goals.names)), np.nan)
        for column, name in enumerate(goals.names):
            measured = np.where(is_result, evaluations.values[:, column], np.nan)
            rows, n_copies = _telling(numbers, measured)
            if n_copies > 1 and designs.scattered.any():
                errors[:, column] = noise[:, column] = 0
            elif len(rows) >= MIN_MEASUREMENTS and space.dimension <= MAX_DIMENSION:
                # So that no square overflows.
                unit = np.abs(measured[rows[:MIN_MEASUREMENTS]]).max() or 1.0
                smoothed = self.smoothers[name](sites[rows], measured[rows] / unit)
                wanted = ~is_skipped[numbers[rows]]
                for table, found in zip((values, errors, noise), smoothed, strict=True):
                    table[numbers[rows][wanted], column] = unit * found[wanted]
        wary = goals.towards_limits(values, SURE * np.nan_to_num(errors))
        designs = designs._replace(table=designs.table._replace(values=values))
        return Estimates(designs, problem.records(designs.table.x, wary), errors, noise)


def _telling(numbers: Ints, measured: Floats) -> tuple[Ints, int]:
    """The rows with a value that is no penalty, and how many are left out as mere copies.

    A design's measurements are copies if all agree, as they do where a simulator has a fixed seed.
    """
    [rows] = np.nonzero(~np.isnan(measured))
    if not len(rows):
        return rows, 0
    rows = rows[~is_penalty(measured[rows, None])[:, 0]]
    _, firsts, owners = np.unique(numbers[rows], return_index=True, return_inverse=True)
    if (measured[rows] != measured[rows[firsts[owners]]]).any():
        return rows, 0
    return np.sort(rows[firsts]), len(rows) - len(firsts)
