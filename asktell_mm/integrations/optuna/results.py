"""A study's complete trials as a `Result`, in the study's own names and units."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState

from ... import Choice, InputError, Integer, Optimizer, Real, Result
from ...base import checks
from ...base.arrays import LARGEST, read_only
from ...intake.designs import read_design
from ...space.variables import MAX_CHOICES, MAX_INTEGER, positions
from . import axes
from .search_space import outcome, senses


def result_of(
    study: Study, outputs: Sequence[str], size: int | None, tolerance: float | None
) -> Result:
    trials = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    names = dict.fromkeys(name for trial in trials for name in trial.params)
    if not names:
        raise InputError("the study has no complete trial with parameters yet")
    variables = {name: _variable(name, trials) for name in names}
    # Where a column of x cannot hold the values, it has their position in the range of them all.
    hulls = {name: _hull(name, trials) for name, v in variables.items() if v is None}
    columns = {name: v or axes.variable(hulls[name]) for name, v in variables.items()}
    constraints = dict.fromkeys(name for trial in trials for name in trial.constraints)
    objectives = study.metric_names or [f"values_{i}" for i in range(len(study.directions))]

    # Not the search's optimizer: that one counts in steps, and knows only the present ranges.
    optimizer = Optimizer(
        columns,
        dict(zip(_apart(objectives, names), senses(study.directions), strict=True)),
        constraints=_apart(constraints, [*names, *objectives]),
        outputs=outputs,
        seed=0,
    )
    goals = optimizer.problem.goals
    first: dict[tuple[float, ...], FrozenTrial] = {}
    for trial in trials:
        given = {
            name: trial.distributions[name].to_internal_repr(v) for name, v in trial.params.items()
        }
        given |= {n: axes.position_of(d, trial.params[n]) for n, d in hulls.items() if n in given}
        x = tuple(given.get(name, variable.low) for name, variable in columns.items())
        x = tuple(read_design(optimizer.problem.space, x).tolist())  # exactly on its steps
        values = dict(zip(goals.names, chain(*outcome(trial, constraints)), strict=True))
        values |= {name: checks.number_or_nan(trial.user_attrs.get(name)) for name in goals.outputs}
        optimizer.add(x, values)
        first.setdefault(x, trial)
    result = optimizer.result(size, tolerance)
    behind = [first[tuple(x)] for x in result.x.tolist()]
    for trial, params in zip(behind, result.params, strict=True):
        for name, variable in variables.items():
            if (
                name not in trial.params
                or variable is None
                or _is_long(trial.params[name], variable)
            ):
                params[name] = trial.params.get(name)
    result.ids = read_only(np.array([trial.number for trial in behind], dtype=np.int64))
    return result


def _variable(name: str, trials: Sequence[FrozenTrial]) -> Real | Integer | Choice | None:
    """One that holds every value which the parameter has had, if there can be one."""
    using = [trial for trial in trials if name in trial.params]
    latest = using[-1].distributions[name]
    if isinstance(latest, CategoricalDistribution):
        if len(latest.choices) > MAX_CHOICES:
            return None
        try:
            return Choice(latest.choices)
        except InputError:  # Optuna also allows NaN, repeats and arbitrary objects
            return Choice([f"{i}: {choice!r}" for i, choice in enumerate(latest.choices)])
    ranges = [axes.numeric(trial.distributions[name]) for trial in using]
    values: list[Any] = [trial.params[name] for trial in using]
    values += [end for d in ranges for end in (d.low, d.high)]
    whole = isinstance(latest, IntDistribution) and not any(value % 1 for value in values)
    if (largest := max(map(abs, values))) > LARGEST:
        return None
    kind: Callable[..., Real | Integer] = Integer if whole and largest <= MAX_INTEGER else Real
    span = min(values), max(values), ranges[-1].log
    with suppress(InputError):
        if not np.isnan(positions(stepped := kind(*span, ranges[-1].step), values)).any():
            return stepped
    return kind(*span)  # the step has changed, or a trial was enqueued between two


def _hull(name: str, trials: Sequence[FrozenTrial]) -> BaseDistribution:
    using = [trial for trial in trials if name in trial.params]
    if isinstance(latest := using[-1].distributions[name], CategoricalDistribution):
        return latest
    ranges = [axes.numeric(trial.distributions[name]) for trial in using]
    values = [trial.params[name] for trial in using] + [e for d in ranges for e in (d.low, d.high)]
    return FloatDistribution(min(values), max(values), ranges[-1].log)


def _is_long(value: object, variable: Real | Integer | Choice) -> bool:
    """Whether it is a whole number that the variable has turned into a float."""
    return isinstance(value, int) and isinstance(variable, Real)


def _apart(names: Collection[str], taken: Collection[str]) -> list[str]:
    """Optuna lets a parameter, a metric and a constraint share a name; a table cannot."""
    return [f"{name} (output)" if name in taken else name for name in names]
