"""What is measured of a run. Lower is better in each."""

import moocore
import numpy as np
from scipy.spatial import KDTree

from asktell_mm.testbed import igd_plus, igdx

from ..common import Floats
from .case import Case
from .loop import Run

TOLERANCE = 0.02  # of the front's range
NEAR_COPY = 0.001  # of every range
FOUND = 0.08  # of a range


def igdx_of_good(case: Case, run: Run) -> float:
    """Of all evaluated designs within the tolerance of the true front, or else of the closest."""
    front = case.scaled(case.true_front())
    front = front[:: 1 + len(front) // 3000].T.astype(np.float32)
    costs = case.scaled(run.values[:, : case.n_objectives]).astype(np.float32)
    lags = np.array([(cost[:, None] - front).min(axis=0).max() for cost in costs])
    lags[~case.is_feasible(run.values)] = np.inf
    return _igdx(case, run.x[lags <= max(TOLERANCE, lags.min())])


def igdx_of_result(case: Case, run: Run) -> float:
    return _igdx(case, run.thinned)


def igd_plus_of_result(case: Case, run: Run) -> float:
    return igd_plus(case.evaluate(run.thinned), case.true_front())


def sets_missed(case: Case, run: Run) -> float:
    """Those whose mean distance to the result is over FOUND, or a quarter of the way to another."""
    middles = np.array([points.mean(axis=0) for points in case.sets])
    width, rows = np.ptp(case.bounds[: middles.shape[1]], axis=1), run.rows[:, : middles.shape[1]]
    reach = min(FOUND, KDTree(middles / width).query(middles / width, 2)[0][:, 1].min() / 4)
    return sum(igdx(rows / width, points / width) > reach for points in case.sets)


def volume_missed(case: Case, run: Run, after: int | None = None) -> float:
    """The share of the best known hypervolume that the evaluations so far lack."""
    return 1 - case.share_of_volume(run.values[:after])


def volume_to_15(case: Case, run: Run) -> float:
    """What the hypervolume up to (15, 15) lacks of the true front's, which is 189.4 for DTLZ7."""
    return moocore.hypervolume(case.front, ref=15) - moocore.hypervolume(run.values, ref=15)


def trials_to_goal(case: Case, run: Run) -> float:
    """Twice the budget, if it never got there."""
    return len(run.x) * (1 if case.is_goal(run.values).any() else 2)


def near_copies(case: Case, run: Run) -> float:
    """The share of the trials that lie within NEAR_COPY of an earlier one."""
    unit = run.x / np.ptp(case.bounds, axis=1)
    return len({later for _, later in KDTree(unit).query_pairs(NEAR_COPY, np.inf)}) / len(unit)


def least_cost(case: Case, run: Run) -> float:
    return run.values[case.is_feasible(run.values), 0].min()


def milliseconds(case: Case, run: Run) -> float:
    return 1000 * run.seconds / len(run.x)


def _igdx(case: Case, x: Floats) -> float:
    reference = np.vstack(case.sets)
    return igdx(x[:, : reference.shape[1]], reference)  # the other variables are idle
