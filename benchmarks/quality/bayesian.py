"""The peers for few evaluations. Each returns every design that it evaluated, in order."""

import warnings

import numpy as np
import optuna

from ..common import Floats
from .cases import Case


def optuna_run(sampler: str, case: Case, budget: int, seed: int, **options: int) -> Floats:
    def objective(trial: optuna.Trial) -> list[float]:
        x = [trial.suggest_float(f"x{i}", *pair) for i, pair in enumerate(case.bounds)]
        values = case.evaluate(np.array([x]))[0].tolist()
        for i, excess in enumerate(values[case.n_objectives :]):
            trial.set_constraint(f"g{i}", excess)
        return values[: case.n_objectives]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        directions=["minimize"] * case.n_objectives,
        sampler=getattr(optuna.samplers, sampler)(seed=seed, **options),
    )
    with warnings.catch_warnings(action="ignore"):
        study.optimize(objective, n_trials=budget)
    return np.array([list(trial.params.values()) for trial in study.trials])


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
