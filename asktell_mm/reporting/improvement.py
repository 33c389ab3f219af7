"""The best value of the one objective against evaluations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.result import Result
from ..base.arrays import Floats, Ints
from ..persistence.history import Evaluation
from ..problem.problem import usable


class Improvement(NamedTuple):
    """A step for each design that was better than all before it."""

    evaluations: Ints  # how many it took; 0 for an added design
    values: Floats
    total: int  # evaluations so far


def improvement(result: Result, history: Sequence[Evaluation] = ()) -> Improvement:
    """Of a result with rows. Without a history, trials count in the order asked.

    A design counts with the mean of its measurements, so the steps end at the result's best value.
    """
    told = [e for e in history if e.status != "pending" and e.id is not None]
    counts = {e.id: n for n, e in enumerate(sorted(told, key=lambda e: e.told_at or 0), start=1)}
    records, ids = result.candidates.records, result.candidates.designs.table.ids.tolist()
    spent = np.array([counts.get(i, i + 1) for i in ids])
    total = len(told) or int(spent.max())
    spent, costs = spent[usable(records)], records["cost"][usable(records), 0]
    order = np.lexsort((costs, spent))
    _, firsts = np.unique(np.minimum.accumulate(costs[order]), return_index=True)
    steps = order[firsts[::-1]]
    return Improvement(spent[steps], costs[steps] * result.problem.goals.signs, total)
