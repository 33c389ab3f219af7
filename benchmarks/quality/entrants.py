"""Other optimizers on a case. All but pymoo return every design that they evaluated, in order."""

import warnings
from collections.abc import Callable

import numpy as np
import optuna
import pymoo.optimize
from optuna import samplers
from pymoo.core.algorithm import Algorithm
from scipy import optimize

from asktell_mm.analysis.spread import even_subset
from asktell_mm.base.dominance import undominated

from ..common import Floats
from ..rivals import PymooProblem
from .case import Case


def best_of(case: Case, x: Floats, size: int) -> Floats:
    """The front of all evaluations, thinned just as a `Result` is."""
    x = x[undominated(case.evaluate(x))]
    if len(x) <= size:
        return x
    f = case.evaluate(x)
    return x[even_subset(x / np.ptp(case.bounds, axis=1), f / np.ptp(f, axis=0), size)]


def random_run(case: Case, budget: int, seed: int) -> Floats:
    return case.random_designs(budget, np.random.default_rng(seed))


def pymoo_run(algorithm: Algorithm, case: Case, budget: int, seed: int) -> Floats:
    """The front of its last population."""
    problem = PymooProblem(case.bounds, case.n_objectives, case.evaluate, case.n_constraints)
    return np.atleast_2d(
        pymoo.optimize.minimize(problem, algorithm, ("n_eval", budget), seed=seed).X
    )


def optuna_run(
    sampler: Callable[..., samplers.BaseSampler], case: Case, budget: int, seed: int, **options: int
) -> Floats:
    def objective(trial: optuna.Trial) -> list[float]:
        x = [trial.suggest_float(f"x{i}", *pair) for i, pair in enumerate(case.bounds)]
        values = case.evaluate(np.array([x]))[0].tolist()
        for i, excess in enumerate(values[case.n_objectives :]):
            trial.set_constraint(f"g{i}", excess)
        return values[: case.n_objectives]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        directions=["minimize"] * case.n_objectives,
        sampler=sampler(seed=seed, **options),
    )
    with warnings.catch_warnings(action="ignore"):
        study.optimize(objective, n_trials=budget)
    return np.array([list(trial.params.values()) for trial in study.trials])


def cobyqa_run(case: Case, budget: int, seed: int) -> Floats:
    """From a random design, and again from another whenever it has converged."""
    rng, values = np.random.default_rng(seed), dict[tuple[float, ...], Floats]()
    low, width = case.bounds[:, 0], np.ptp(case.bounds, axis=1)

    def evaluate(point: Floats) -> Floats:
        x = tuple(low + width * point.clip(0, 1))
        return values.setdefault(x, case.evaluate(np.array([x]))[0])

    while len(values) < budget:
        optimize.minimize(
            lambda point: evaluate(point)[0],
            rng.random(len(low)),
            method="COBYQA",
            bounds=[(0, 1)] * len(low),
            constraints=optimize.NonlinearConstraint(lambda p: evaluate(p)[1:], -np.inf, 0),
            options={"maxfev": budget, "initial_tr_radius": 0.25},
        )
    return np.array(list(values))[:budget]


def egobox_run(case: Case, budget: int, seed: int) -> Floats:
    """With upper trust bounds on the constraints. It stops early once it has converged."""
    import egobox

    n_samples = max(10, len(case.bounds) + 3)
    optimizer = egobox.Egor(
        case.bounds,
        cstr_specs=[egobox.CstrSpec.leq(0, tol=1e-12)] * case.n_constraints,
        cstr_strategy=egobox.ConstraintStrategy.UTB,
        infill_optimizer=egobox.InfillOptimizer.SLSQP,
        n_doe=n_samples,
    )
    found = optimizer.minimize(case.evaluate, max_iters=budget - n_samples, seed=seed)
    return found.result.x_doe


def botorch_run(case: Case, budget: int, seed: int) -> Floats:
    """qLogNEHVI. It needs a reference point, and is given the one by which it is scored."""
    import torch
    from botorch import fit_gpytorch_mll
    from botorch.acquisition.multi_objective import logei, objective
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from botorch.utils.sampling import draw_sobol_samples
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(seed)
    dimension, m = len(case.bounds), case.n_objectives
    low, width = case.bounds[:, 0], np.ptp(case.bounds, axis=1)
    box = torch.tensor([[0.0] * dimension, [1.0] * dimension], dtype=torch.float64)
    reference = case.front.min(axis=0) + 1.1 * np.ptp(case.front, axis=0)
    limits = [lambda y, i=i: -y[..., m + i] for i in range(case.n_constraints)]
    points = draw_sobol_samples(box, 2 * (dimension + 1), 1, seed=seed)[:, 0]
    with warnings.catch_warnings(action="ignore"):
        while len(points) < budget:
            gains = -torch.tensor(case.evaluate(low + width * points.numpy()))  # it maximises
            model = SingleTaskGP(points, gains)
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            acquisition = logei.qLogNoisyExpectedHypervolumeImprovement(
                model,
                (-reference).tolist(),
                points,
                sampler=SobolQMCNormalSampler(torch.Size([32])),
                objective=objective.IdentityMCMultiOutputObjective(list(range(m))),
                constraints=limits or None,
                prune_baseline=True,
            )
            point, _ = optimize_acqf(
                acquisition, box, q=1, num_restarts=4, raw_samples=256, options={"maxiter": 50}
            )
            points = torch.cat([points, point])
    return low + width * points.numpy()
