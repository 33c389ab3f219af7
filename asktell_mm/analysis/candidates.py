"""The evaluations from which a result is drawn."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask, Records
from ..base.dominance import front_sample
from ..model.estimates import Estimates
from ..problem.evaluations import NO_ID, Designs, Evaluations, among, combine, design_numbers
from ..problem.problem import failed, usable
from ..search.learner import Learner

MAX_RECOVERED = 2500  # designs; more than a full archive, and few enough to label quickly


class Candidates(NamedTuple):
    """Every design in the logbook, with its measurements combined."""

    designs: Designs
    records: Records
    listed: Mask  # those that may be on the front
    ages: Ints  # how many trials were told after each design's first evaluation
    measured: Evaluations  # each as it was told
    estimates: Estimates | None  # of noisy results; then the designs and records are its own

    @property
    def errors(self) -> Floats:
        """The standard error of each objective and constraint; 0 for one that is as measured."""
        if self.estimates is None:
            return np.broadcast_to(0.0, self.records["values"].shape)
        return np.nan_to_num(self.estimates.errors)


def gather(learner: Learner, exhaustive: bool, n_evaluated: int) -> Candidates:
    """The designs that the strategy keeps are listed.

    A strategy that was rebuilt, or that believed a lucky measurement, can have dropped designs
    that belong on the front. Those are recovered from the logbook, as they are after an
    `exhaustive` search, whose front is the true one.
    """
    problem, told = learner.problem, learner.logbook.table()
    estimates = learner.estimator(told) if problem.is_noisy else None
    if estimates:
        designs, records = estimates.designs, estimates.records
    else:
        designs = combine(told, problem.goals)
        records = problem.records(designs.table.x, designs.table.values)
    listed = among(designs.table.x, np.vstack([learner.caught_up().kept()["x"], learner.inherited]))
    if exhaustive or estimates or learner.rebuilt or designs.scattered.any():
        [rows] = np.nonzero(usable(records))
        listed[rows[front_sample(records["cost"][rows], MAX_RECOVERED)]] = True
    ages = _ages(told, learner.logbook.capacity, n_evaluated)
    return Candidates(designs, records, listed & ~failed(records), ages, told, estimates)


def _ages(told: Evaluations, capacity: int, n_evaluated: int) -> Ints:
    ids, x, _ = told
    ages = (ids != NO_ID).sum() - np.cumsum(ids != NO_ID)
    # Before its latest rows a full logbook has gaps, so there the ids must tell.
    ages = np.where(ages < capacity // 2, ages, np.maximum(ages, n_evaluated - 1 - ids))
    of_designs: Ints = ages[np.unique(design_numbers(x), return_index=True)[1]]
    return of_designs
