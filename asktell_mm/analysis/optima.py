"""The rows of a result with one objective: the best design of each niche."""

import numpy as np

from ..base.arrays import Floats, Ints, Records
from ..base.blas import one_core
from ..base.spans import ratio, typical
from ..problem.problem import Problem, usable
from .alternatives import CLEARLY, Layout
from .front import Front, _label, _positions
from .shortlist import Evidence


@one_core()
def choose_optima(
    problem: Problem, evidence: Evidence, size: int | None, tolerance: float
) -> Front:
    records = evidence.records
    [rows] = np.nonzero(usable(records))
    rows = rows[records["cost"][rows, 0].argsort(kind="stable")]
    costs = records["cost"][rows]
    first = records["cost"][:10]
    first = first[~np.isnan(first[:, 0])]
    span = typical(np.abs(first - costs[0])) if len(rows) and len(first) else np.ones(1)
    span = np.where(span > 0, span, 1)
    lags = ratio(costs - costs[:1], span)
    rows, lags = rows[lags[:, 0] <= tolerance], lags[lags[:, 0] <= tolerance]
    points = problem.space.to_unit(records["point"][rows])
    keep = [
        i for i in range(len(rows)) if not (np.abs(points[:i] - points[i]).max(axis=1) < 0.15).any()
    ][:size]
    rows, lags, idle = rows[keep], lags[keep], np.zeros(problem.space.dimension, dtype=bool)
    layout = Layout(np.arange(len(rows)), points[keep], lags, np.zeros(len(rows)))
    return Front(
        rows, layout, lags[:, 0] > 0, idle, [], False, span, tolerance, [rows[:0]] * len(rows)
    )
