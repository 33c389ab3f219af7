"""Results with their histories, built from known designs so that no search is needed."""

import numpy as np

from asktell_mm import Choice, Integer, Optimizer, Real
from asktell_mm.persistence.history import Evaluation
from asktell_mm.testbed import multi_polygon, sym_part

MARKUP = "</script><img src=x onerror=window.injected=1>"
MATH = r"$$\nosuch{$$ @{a} $x"


def evaluation(trial_id, values=None, *, reason="", status=None, told_at=None):
    status = status or ("ok" if values else "failed")
    return Evaluation(trial_id, status, {}, values or {}, reason, "", None, told_at)


def told(variables, objectives, x, f, constraints=None, g=None):
    """The result of these evaluations, and their history."""
    optimizer = Optimizer(variables, objectives, constraints=constraints, seed=1)
    names, history = optimizer.problem.goals.names, []
    for i, (design, values) in enumerate(zip(x, f, strict=True)):
        limited = [] if g is None else g[i]
        optimizer.add(design, values, limited if constraints else None)
        history.append(evaluation(i, dict(zip(names, [*values, *limited], strict=True))))
    return optimizer.result(), history


def on_pareto_set(problem, n):
    x = problem.pareto_set(n)
    return told(problem.bounds, problem.n_objectives, x, problem(x))


def segments():
    return on_pareto_set(sym_part(), 135)


def hexagons(n_variables=100):
    return on_pareto_set(multi_polygon(n_variables), 120)


def awkward(n_variables=5, n_objectives=2):
    """Every kind of variable and goal, under names that look like markup."""
    kinds = {
        f"c{MATH}": Choice([MARKUP, MATH, None]),
        MARKUP: Real(1e-3, 1e5, log=True),
        "stages": Integer(1, 4),
        "turns": Integer(1, 1000, log=True),
        "fixed": (0.1, 0.1),
    }
    t = np.tile(np.linspace(0, 1, 12), 2)
    side = np.repeat([0, 1], 12)
    x = np.column_stack([side, 10 ** (t + 3 * side), 1 + side, (5 + 20 * t).round(), 0.1 + 0 * t])
    f = np.column_stack([t, t**2, 1 - t])[:, :n_objectives]
    objectives = dict([(MATH, "min"), (f"gain {MARKUP}", "max"), ("mass", "min")][:n_objectives])
    variables = dict([*kinds.items()][:n_variables])
    return told(variables, objectives, x[:, :n_variables], f, {"peak": (None, 2)}, t[:, None])


def penalised():
    t = np.linspace(0, 1, 20)
    return told([(0, 1)], 2, t[:, None], np.column_stack([t, np.where(t > 0, 1 - t, 1e30)]))


def single():
    return told([(0, 1), (0, 1)], 2, [[0.5, 0]], [[0, 3]])


def infeasible():
    return told([(0, 1)], 2, [[0.5]], [[1, 2]], [MARKUP], [[1]])


def untold():
    return told([(0, 1)], 2, [], [])
