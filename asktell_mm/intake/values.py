"""Read the values that a caller tells, by position or by name."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base import checks, containers, matching
from ..base.arrays import Floats
from ..base.errors import InputError, blamed_on
from ..base.words import counted
from ..problem.problem import Problem

Fields = dict[Any, Any]


def read_values(
    problem: Problem, objectives: Any, constraints: Any, rows: tuple[int, ...] = ()
) -> Floats:
    """The values of one evaluation, or of `rows` of them. A table's fields are its columns."""
    if rows and (containers.has_named_rows(objectives) or containers.has_named_rows(constraints)):
        return _row_by_row(problem, objectives, constraints, *rows)
    goals = problem.goals
    f_names = goals.names[: len(goals.objectives)]
    f_fields, g_fields = matching.by_name(objectives, f_names), None
    g_names = goals.names[len(f_names) :]
    if constraints is None and f_fields and not f_fields.keys().isdisjoint(g_names):
        values = _table(problem, None, f_fields, goals.names, "objective or constraint", rows)
    else:
        values = _table(problem, objectives, f_fields, f_names, "objective", rows)
        if constraints is not None:
            g_fields = matching.by_name(constraints, g_names)
            if g_fields and not g_names and g_fields.keys().isdisjoint(goals.outputs):
                raise checks.unknown(next(iter(g_fields)), (), "constraint")
            g = _table(problem, constraints, g_fields, g_names, "constraint", rows)
            values = np.concatenate([values, g], axis=-1)
        elif g_names:
            values = np.concatenate([values, _no_constraints(problem, values, f_fields or {})], -1)
    if not goals.outputs:
        return values
    return _with_outputs(problem, values, (f_fields or {}) | (g_fields or {}), rows)


def check_order(problem: Problem, ids: list[int], told: Any) -> None:
    """A table that lists these very trials in another order would give each another's values."""
    if "id" in problem.goals.recorded or "id" in problem.space.variables:
        return
    if (fields := containers.named(told)) is not None:
        column = containers.listed(fields.get("id")) or ()
    else:
        rows = containers.listed(told) if containers.has_named_rows(told) else None
        column = [(containers.named(row) or {}).get("id") for row in rows or ()]
    own = [i for i in map(containers.plain, column) if isinstance(i, int | float)]
    if own != ids and sorted(own) == sorted(ids):
        raise InputError(
            "the rows' own id column lists these trials in another order; give it as the trials"
        )


def _no_constraints(problem: Problem, f: Floats, fields: Fields) -> Floats:
    """Only a failure needs no constraint values."""
    names = problem.goals.constraints
    _refuse_slips(problem, fields, list(names), "constraint")
    if np.isfinite(f).all(axis=-1).any():
        raise InputError(f"no value for constraint {checks.listing(names)}")
    return np.full((*f.shape[:-1], len(names)), np.nan)


def _with_outputs(
    problem: Problem, values: Floats, fields: Fields, rows: tuple[int, ...]
) -> Floats:
    names = problem.goals.outputs
    outputs = np.full((*rows, len(names)), np.nan)
    for column, name in enumerate(names):
        if name in fields:
            table = _table(problem, None, {name: fields[name]}, [name], "output", rows)
            outputs[..., column] = np.where(np.isinf(table), np.nan, table)[..., 0]
    _refuse_slips(problem, fields, [name for name in names if name not in fields], "output")
    return np.concatenate([values, outputs], axis=-1)


def _refuse_slips(problem: Problem, fields: Fields, missing: list[str], what: str) -> None:
    if fields and (slip := matching.misspelt(fields.keys() - _all_names(problem), missing)):
        field, name = slip
        raise InputError(
            f"unknown {what} {checks.brief(field)}; did you mean {name!r}? "
            f"If not, give {name!r} too, as None if it is not known"
        )


def _all_names(problem: Problem) -> tuple[str, ...]:
    return *problem.goals.recorded, *problem.space.names


def _row_by_row(problem: Problem, objectives: Any, constraints: Any, n: int) -> Floats:
    values = np.empty((n, len(problem.goals.recorded)))
    f = _rows(objectives, n, "objective")
    g = [None] * n if constraints is None else _rows(constraints, n, "constraint")
    for row in range(n):
        with blamed_on(f"row {row}"):
            values[row] = read_values(problem, f[row], g[row])
    return values


def _rows(given: Any, n: int, what: str) -> Sequence[Any]:
    columns = containers.named(given)
    rows = containers.listed(given) if columns is None else containers.rows_of(columns)
    if rows is None or len(rows) != n:
        got = checks.brief(given) if rows is None else len(rows)
        raise InputError(f"expected {what} values for each of {n} trials, got {got}")
    return rows


def _table(
    problem: Problem,
    given: Any,
    fields: Fields | None,
    names: Sequence[str],
    what: str,
    rows: tuple[int, ...],
) -> Floats:
    if fields is None:
        table = checks.numbers(given, f"{what} values", 1 + len(rows))
    else:
        picked = matching.pick(fields, names, what, _all_names(problem))
        table = checks.numbers(picked, f"{what} values", 1 + len(rows)).T
    shape = (*rows, len(names))
    if table.shape == shape:
        return table
    is_one_row = hasattr(given, "columns") and table.shape == (1, *shape)
    is_one_column = len(names) == 1 and table.shape == rows
    if is_one_row or is_one_column or (table.shape == (0,) and 0 in shape):
        return table.reshape(shape)
    each = f" for each of {rows[0]} trials, shape {shape}" if rows else ""
    hint = "; use fail() if there is no result" if table.ndim == 0 and np.isnan(table) else ""
    raise InputError(
        f"expected {counted(len(names), f'{what} value')} ({checks.listing(names)}){each}, "
        f"got shape {table.shape}{hint}"
    )
