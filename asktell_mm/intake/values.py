"""Read the values that a caller tells.

Each argument is unpacked once, into fields by name or an array by position. What follows checks
only names and shapes, and the optimizer gets nothing but rows of floats.
"""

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
    goals = problem.goals
    f_names, g_names = list(goals.objectives), list(goals.constraints)
    f = _unpacked(objectives, f_names, "objective", rows)
    g = None if constraints is None else _unpacked(constraints, g_names, "constraint", rows)
    f_fields, g_fields = (part if isinstance(part, dict) else {} for part in (f, g))
    if g is None and not f_fields.keys().isdisjoint(g_names):
        values = _table(problem, f, goals.names, "objective or constraint", rows)
    else:
        values = _table(problem, f, f_names, "objective", rows)
        if g_fields and not g_names and g_fields.keys().isdisjoint(goals.outputs):
            raise checks.unknown(next(iter(g_fields)), (), "constraint")
        if g is not None:
            values = np.concatenate([values, _table(problem, g, g_names, "constraint", rows)], -1)
        elif g_names:
            values = np.concatenate([values, _no_constraints(problem, values, f_fields)], -1)
    return _with_outputs(problem, values, f_fields | g_fields, rows) if goals.outputs else values


def read_batch(problem: Problem, ids: list[int], objectives: Any, constraints: Any) -> Floats:
    """A row of values for each trial, from columns or from rows."""
    if not any(map(containers.has_named_rows, (objectives, constraints))):
        own_ids = containers.listed((containers.named(objectives) or {}).get("id"))
        _check_order(problem, ids, own_ids or ())
        return read_values(problem, objectives, constraints, (len(ids),))
    f = _rows(objectives, len(ids), "objective")
    g = [None] * len(ids) if constraints is None else _rows(constraints, len(ids), "constraint")
    _check_order(problem, ids, [(containers.named(row) or {}).get("id") for row in f])
    values = np.empty((len(ids), len(problem.goals.recorded)))
    for row, pair in enumerate(zip(f, g, strict=True)):
        with blamed_on(f"row {row}"):
            values[row] = read_values(problem, *pair)
    return values


def _rows(given: Any, n: int, what: str) -> Sequence[Any]:
    columns = containers.named(given)
    rows = containers.listed(given) if columns is None else containers.rows_of(columns)
    if rows is None or len(rows) != n:
        got = checks.brief(given) if rows is None else len(rows)
        raise InputError(f"expected {what} values for each of {n} trials, got {got}")
    return rows


def _unpacked(given: Any, names: list[str], what: str, rows: tuple[int, ...]) -> Fields | Floats:
    """Fields keep their own types until they are picked, since further ones can hold anything."""
    if (fields := matching.by_name(given, names)) is not None:
        return fields
    table = checks.numbers(given, f"{what} values", 1 + len(rows))
    is_one_row = table.shape == (1, *rows, len(names)) and hasattr(given, "columns")
    return table[0] if is_one_row else table


def _table(
    problem: Problem, given: Fields | Floats, names: Sequence[str], what: str, rows: tuple[int, ...]
) -> Floats:
    if isinstance(given, dict):
        picked = matching.pick(given, names, what, _all_names(problem))
        given = checks.numbers(picked, f"{what} values", 1 + len(rows)).T
    if given.shape == (shape := (*rows, len(names))):
        return given
    if (len(names) == 1 and given.shape == rows) or (given.shape == (0,) and 0 in shape):
        return given.reshape(shape)
    each = f" for each of {rows[0]} trials, shape {shape}" if rows else ""
    hint = "; use fail() if there is no result" if given.ndim == 0 and np.isnan(given) else ""
    raise InputError(
        f"expected {counted(len(names), f'{what} value')} ({checks.listing(names)}){each}, "
        f"got shape {given.shape}{hint}"
    )


def _check_order(problem: Problem, ids: list[int], column: Sequence[Any]) -> None:
    """A table that lists these very trials in another order would give each another's values."""
    own = [i for i in map(containers.plain, column) if isinstance(i, int | float)]
    if own and own != ids and sorted(own) == sorted(ids) and "id" not in _all_names(problem):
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
            table = _table(problem, {name: fields[name]}, [name], "output", rows)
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
