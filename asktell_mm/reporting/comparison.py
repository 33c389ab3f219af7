"""What the page needs to list the designs that reach a trade-off."""

import math
from typing import Any

from ..analysis.result import Result, balanced_row
from ..problem.evaluations import NO_ID
from ..problem.goals import Limits
from ..problem.variables import Real
from . import style
from .scales import objective_scales, variable_scales

DIGITS = 5


def describe(result: Result) -> dict[str, Any]:
    """Plain data. Each quantity has a name, a hint, and its text for every row of the result."""
    goals = result.problem.goals
    objectives = [
        {"name": scale.name, "hint": scale.direction, "texts": [scale.write(v, DIGITS) for v in f]}
        for scale, f in zip(objective_scales(result), result.f.T.tolist(), strict=True)
    ]
    constraints = [
        {"name": name, "hint": _allowed(limits), "texts": [f"{v:.{DIGITS}g}" for v in g]}
        for (name, limits), g in zip(goals.constraints.items(), result.g.T.tolist(), strict=True)
    ]
    outputs = [
        {
            "name": name,
            "hint": "",
            "texts": ["" if math.isnan(v) else f"{v:.{DIGITS}g}" for v in values],
        }
        for name, values in result.outputs.items()
    ]
    return {
        "origins": list(map(_origin, result.ids.tolist(), result.n_measurements.tolist())),
        "start": balanced_row(result),
        "niches": result.niche.tolist(),
        "colours": [style.colour(niche) for niche in range(result.n_niches)],
        "costs": result.front.layout.costs.tolist(),
        "groups": {
            "Objectives": objectives,
            "Constraints": constraints,
            "Outputs": outputs,
            "Variables": _variables(result),
        },
    }


def _origin(trial_id: int, n_measurements: int) -> str:
    source = "added" if trial_id == NO_ID else f"trial {trial_id}"
    return source + f", mean of {n_measurements}" * (n_measurements > 1)


def _variables(result: Result) -> list[dict[str, Any]]:
    """`places`, from 0 to 1, tell how far apart two values are. Without them, any change counts."""
    scales = {scale.name: scale for scale in variable_scales(result)}
    quantities = []
    for (name, variable), x in zip(
        result.problem.space.variables.items(), result.x.T.tolist(), strict=True
    ):
        scale = scales.get(name)
        quantity: dict[str, Any] = {"name": name, "hint": "" if scale else "fixed"}
        if scale and isinstance(variable, Real):
            quantity["texts"] = [scale.write(value, DIGITS) for value in x]
        else:
            quantity["texts"] = [str(variable.value(value)) for value in x]
        if scale and not scale.ticks:
            quantity["places"] = scale.heights().round(3).tolist()
        quantities.append(quantity)
    return quantities


def _allowed(limits: Limits) -> str:
    low, high = limits
    if low is None:
        return f"≤ {high:g}"
    return f"≥ {low:g}" if high is None else f"{low:g} to {high:g}"
