"""Read a design that a caller gives, by position or by name."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from ..base import checks, containers, matching
from ..base.arrays import Floats
from ..base.containers import Value
from ..base.errors import InputError
from ..space.space import Space
from ..space.variables import Choice, Integer, Params


def read_design(space: Space, given: Any, others: Collection[str] = ()) -> Floats:
    """A design from the caller's `x` or `params`, which may also hold the `others`."""
    variables = space.variables
    if hasattr(given, "columns") and len(given) > 1:
        raise InputError(f"expected one design, got a table of {len(given):,}; give each row")
    if (fields := matching.by_name(given, space.names)) is not None:
        [fields] = space.conditions.filled([fields])
        values = matching.pick(fields, space.names, "variable", others)
    else:
        x = checks.numbers(given, "x")
        x = x[0] if hasattr(given, "columns") and x.shape == (1, len(space.low)) else x
        if x.shape != space.low.shape:
            raise InputError(f"x must have {len(space.low)} values, got shape {x.shape}")
        values = space.conditions.canonical(x).tolist()
        variables = {
            name: Integer(0, v.high) if isinstance(v, Choice) else v
            for name, v in variables.items()
        }
    pairs = zip(variables.items(), values, strict=True)
    x = np.array([v.position(value, f"variable {name!r}") for (name, v), value in pairs]) + 0.0
    space.rules.check(x)
    return x


def read_past_design(space: Space, given: Any, others: Collection[str]) -> Params:
    """A design that, if it is given by name, may be outside a range that is narrower by now."""
    if (fields := matching.by_name(given, space.names)) is None:
        return space.params(read_design(space, given))
    [fields] = space.conditions.filled([fields])
    values = matching.pick(fields, space.names, "variable", others)
    params = dict(zip(space.names, map(containers.plain, values), strict=True))
    for name, value in params.items():
        if not isinstance(value, str | int | float | None):
            raise InputError(f"variable {name!r} must be one value, got {checks.brief(value)}")
        with suppress(InputError):
            params |= read_changes(space, {name: value})
    return params


def read_changes(space: Space, given: Any, others: Collection[str] = ()) -> dict[str, Value]:
    """Values for some of the variables. A table's row may also hold the `others`."""
    if (fields := containers.named(given)) is None:
        raise InputError(f"params must be a dict of variables by name, got {checks.brief(given)}")
    [fields] = space.conditions.filled([fields])
    if fields.keys() >= space.variables.keys():
        values = matching.pick(fields, space.names, "variable", others)
        fields = dict(zip(space.names, values, strict=True))
    elif not fields.keys().isdisjoint(space.variables):
        further = {*others, "id", "Index"} - space.variables.keys()
        fields = {name: value for name, value in fields.items() if name not in further}
    changes = {}
    for name, value in fields.items():
        variable = checks.one_of(name, space.variables, "variable")
        changes[str(name)] = variable.value(variable.position(value, f"variable {name!r}") + 0.0)
    return changes
