"""A study's complete trials as a `Result`, in the study's own names and units."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from ... import Choice, InputError, Integer, Optimizer, Real, Result
from ...base import checks
from ...base.arrays import read_only
from ...problem.variables import positions
from . import axes
from .layout import outcome, senses


def result_of(study: Study, outputs: Sequence[str], size: int | None, tolerance: float) -> Result:
    trials = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    names = dict.fromkeys(name for trial in trials for name in trial.params)
    if not names:
        raise InputError("the study has no complete trial with parameters yet")
    variables = {name: _variable(name, trials) for name in names}
    constraints = dict.fromkeys(name for trial in trials for name in trial.constraints)
    metrics = study.metric_names or [f"values_{i}" for i in range(len(study.directions))]
    objectives = metrics if len(metrics) > 1 else [*metrics, f"{metrics[0]} again"]

    # Not the search's optimizer: that one counts in steps, and knows only the present ranges.
    optimizer = Optimizer(
        variables,
        dict(zip(_apart(objectives, names), senses(study.directions), strict=True)),
        constraints=_apart(constraints, [*names, *objectives]),
        outputs=outputs,
        seed=0,
    )
    goals, unused = optimizer.machine.problem.goals, {}
    numbers: dict[tuple[float, ...], int] = {}
    for trial in trials:
        x = tuple(
            trial.distributions[name].to_internal_repr(trial.params[name])
            if name in trial.params
            else variable.low
            for name, variable in variables.items()
        )
        x = tuple(optimizer.machine.problem.space.read(x).tolist())  # exactly on its steps
        values = dict(zip(goals.names, chain(*outcome(trial, constraints)), strict=True))
        values |= {name: checks.number_or_nan(trial.user_attrs.get(name)) for name in goals.outputs}
        optimizer.add(x, values)
        numbers.setdefault(x, trial.number)
        unused[x] = names.keys() - trial.params.keys()
    result = optimizer.result(size, tolerance)
    for row, params in zip(result.x.tolist(), result.params, strict=True):
        params.update(dict.fromkeys(unused[tuple(row)]))
    result.ids = read_only(np.array([numbers[tuple(x)] for x in result.x.tolist()], dtype=np.int64))
    return result


def _variable(name: str, trials: Sequence[FrozenTrial]) -> Real | Integer | Choice:
    """One that holds every value which the parameter has had."""
    using = [trial for trial in trials if name in trial.params]
    latest = using[-1].distributions[name]
    if isinstance(latest, CategoricalDistribution):
        try:
            return Choice(latest.choices)
        except InputError:  # Optuna also allows NaN, repeats and arbitrary objects
            return Choice([f"{i}: {choice!r}" for i, choice in enumerate(latest.choices)])
    ranges = [axes.numeric(trial.distributions[name]) for trial in using]
    values: list[Any] = [trial.params[name] for trial in using]
    values += [end for d in ranges for end in (d.low, d.high)]
    whole = isinstance(latest, IntDistribution) and not any(value % 1 for value in values)
    kind: Callable[..., Real | Integer] = Integer if whole else Real
    span = min(values), max(values), ranges[-1].log
    with suppress(InputError):
        if not np.isnan(positions(stepped := kind(*span, ranges[-1].step), values)).any():
            return stepped
    return kind(*span)  # the step has changed, or a trial was enqueued between two


def _apart(names: Collection[str], taken: Collection[str]) -> list[str]:
    """Optuna lets a parameter, a metric and a constraint share a name; a table cannot."""
    return [f"{name} (output)" if name in taken else name for name in names]
