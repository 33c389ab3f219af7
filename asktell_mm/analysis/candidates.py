"""The designs from which a result is drawn."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Mask, Records
from ..base.dominance import front_sample
from ..base.errors import InputError
from ..model.estimates import Estimates
from ..problem.evaluations import NO_ID, Designs, Evaluations, among, combine, design_numbers
from ..problem.goals import Goals
from ..problem.problem import failed, usable
from ..problem.scatter import Rerun
from ..search.machine import Machine

MAX_RECOVERED = 2500  # designs; more than a full archive, and few enough to label quickly


class Candidates(NamedTuple):
    """Every design that the machine remembers, with its measurements combined."""

    designs: Designs
    records: Records
    listed: Mask  # those that may be on the front
    ages: Ints  # how many trials were told after each design's first evaluation
    measured: Evaluations  # each as it was told
    estimates: Estimates | None  # of noisy results; then the designs and records are its own
    reruns: list[Rerun]

    @property
    def errors(self) -> Floats:
        """The standard error of each objective and constraint; 0 for one that is as measured."""
        if self.estimates is None:
            return np.broadcast_to(0.0, self.records["values"].shape)
        return np.nan_to_num(self.estimates.errors)

    def row_of(self, trial_id: int, goals: Goals, failures: Mapping[int, str]) -> int:
        """Of the design of a trial that gave a result."""
        ids, x, values = self.measured
        for row in np.flatnonzero((ids == trial_id) & (ids != NO_ID)):
            if not goals.failure_in(values[row]):
                return int(among(self.designs.table.x, x[[row]]).argmax())
        why = f"failed ({failures[trial_id]})" if trial_id in failures else "has no result"
        raise InputError(
            f"trial {trial_id} {why}; take the id of a design in the summary or export"
        )


def gather(machine: Machine) -> Candidates:
    """The designs that the strategy keeps are listed.

    A strategy that was rebuilt, or that believed a lucky measurement, can have dropped designs
    that belong on the front. Those are recovered from the evaluations, as they are after
    an exhaustive search, whose front is the true one.
    """
    problem, learner, told = machine.problem, machine.learner, machine.evaluations.table()
    estimates = learner.estimator(told) if problem.is_noisy else None
    if estimates:
        designs, records = estimates.designs, estimates.records
    else:
        designs = combine(told, problem.goals)
        records = problem.records(designs.table.x, designs.table.values)
    listed = among(designs.table.x, np.vstack([learner.caught_up().kept()["x"], learner.inherited]))
    if machine.is_used_up or estimates or learner.rebuilt or designs.scattered.any():
        [rows] = np.nonzero(usable(records))
        listed[rows[front_sample(records["cost"][rows], MAX_RECOVERED)]] = True
    ages = _ages(told, machine.evaluations.capacity, machine.trials.n_evaluated)
    return Candidates(
        designs, records, listed & ~failed(records), ages, told, estimates, list(machine.reruns)
    )


def _ages(told: Evaluations, capacity: int, n_evaluated: int) -> Ints:
    ids, x, _ = told
    ages = (ids != NO_ID).sum() - np.cumsum(ids != NO_ID)
    # Before its latest rows a full store has gaps, so there the ids must tell.
    ages = np.where(ages < capacity // 2, ages, np.maximum(ages, n_evaluated - 1 - ids))
    of_designs: Ints = ages[np.unique(design_numbers(x), return_index=True)[1]]
    return of_designs
