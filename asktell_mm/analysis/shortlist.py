"""The evaluations from which a result is drawn."""

import numpy as np

from ..base.arrays import Ints, Records
from ..problem.evaluations import Designs, among, combine
from ..problem.problem import failed
from ..search.learner import Learner
from .dominance import undominated

MAX_RECOVERED = 2500  # designs; more than a full archive, and few enough to label quickly


def shortlist(learner: Learner, exhaustive: bool) -> tuple[Designs, Records]:
    """The designs that the strategy keeps, each with its measurements combined.

    A strategy that was rebuilt, or that believed a lucky measurement, can have dropped designs
    that belong on the front. Those are recovered from the logbook, as they are after an
    `exhaustive` search, whose front is the true one.
    """
    problem = learner.problem
    designs = combine(learner.logbook.table(), problem.goals)
    records = problem.records(designs.table.x, designs.table.values)
    chosen = among(designs.table.x, np.vstack([learner.caught_up().kept()["x"], learner.inherited]))
    if exhaustive or learner.rebuilt or designs.scattered.any():
        chosen[_front(records)] = True
    chosen &= ~failed(records)
    table, counts, scattered = designs
    return Designs(table.take(chosen), counts[chosen], scattered[chosen]), records[chosen]


def _front(records: Records) -> Ints:
    rows = np.flatnonzero((records["violation"] == 0) & ~failed(records))
    costs = records["cost"][rows]
    # A sample rules out most rows, so that few are compared with all the others.
    sample = costs[:: 1 + len(costs) // 500]
    rows = rows[undominated(costs, by=sample[undominated(sample)])]
    rows = rows[:: 1 + len(rows) // (4 * MAX_RECOVERED)]
    rows = rows[undominated(records["cost"][rows])]
    return rows[:: 1 + len(rows) // MAX_RECOVERED]
