"""Variables that are used only `when` a condition holds.

Elsewhere they have their lowest value, so designs that differ only in them are one design.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import compress
from typing import Any

import numpy as np

from ..base import checks, containers
from ..base.arrays import Floats, Mask
from ..base.errors import InputError, blamed_on
from ..expressions.arithmetic import Calculator, Operand
from ..expressions.expression import Expression
from ..expressions.syntax import Node
from .formulas import checked_condition, equated_continuous
from .variables import Choice, Params, Variable, floats, operands

UNUSED = "unused"  # what is shown in place of the value


class Conditions:
    """Tells which variables a design uses. In a row of `x`, the others may hold anything."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables, self._columns = variables, {n: k for k, n in enumerate(variables)}
        found = {n: _checked(n, v.when, variables) for n, v in variables.items() if v.when}
        self.expressions = {name: found[name] for name in _parents_first(found) if name in found}
        self.parents = {name for condition in found.values() for name in condition.names}
        self.involved = np.array([name in self.parents or name in found for name in variables])
        self._lowest = np.array([v.low for v in variables.values()], dtype=np.float64)

    def __bool__(self) -> bool:
        return bool(self.expressions)

    def used(self, x: Floats) -> Mask:
        """In the shape of `x`. A condition that rests on an unused variable does not hold."""
        used, values = np.ones(x.shape, dtype=bool), dict[str, Operand]()
        for name, condition in self.expressions.items():
            for parent in {*condition.names} - values.keys():
                variable, k = self.variables[parent], self._columns[parent]
                is_known = used[..., k] & _is_readable(variable, x[..., k])
                known = operands(variable, np.where(is_known, x[..., k], 0)[None])
                values[parent] = np.where(is_known, known, np.nan)[0, ...]
            with np.errstate(all="ignore"):
                used[..., self._columns[name]] = _Wary(values).truth(condition.tree) == 1
        return used

    def canonical(self, x: Floats) -> Floats:
        """With each unused variable at its fixed value."""
        return np.where(self.used(x), x, self._lowest) if self else x

    def unused(self, designs: Sequence[Mapping[str, Any]]) -> list[Params]:
        """For unchecked values by name: each design's unused variables, with their fixed values.

        It has none unless it gives the values that decide.
        """
        if not self:
            return [{}] * len(designs)
        x = np.zeros((len(designs), len(self.variables)))
        for name in self.parents:
            x[:, self._columns[name]] = [self._position(name, design) for design in designs]
        used = self.used(x)
        used |= (np.isnan(x) & used).any(axis=1, keepdims=True)
        fixed = [(name, v.value(v.low)) for name, v in self.variables.items()]
        return [dict(compress(fixed, row)) for row in (~used).tolist()]

    def filled(self, designs: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
        """As `canonical`, for unchecked values by name. Unused ones may be missing."""
        return [{**a, **b} for a, b in zip(designs, self.unused(designs), strict=True)]

    def fill(self, designs: Sequence[Params]) -> None:
        """The same in place."""
        for design, fixed in zip(designs, self.unused(designs), strict=True):
            design.update(fixed)

    def _position(self, name: str, design: Mapping[str, Any]) -> float:
        """A number counts also outside its range, which a revision may have narrowed."""
        variable = self.variables[name]
        with suppress(InputError, KeyError):
            return variable.position(design[name], name)
        number = None if isinstance(variable, Choice) else containers.plain(design.get(name))
        return float(floats([number])[0])


class _Wary(Calculator):
    """A comparison with NaN is neither true nor false, also where the other side is text."""

    def __init__(self, values: Mapping[str, Operand]) -> None:
        super().__init__(values)
        self._found: dict[int, Operand] = {}

    def value(self, node: Node) -> Operand:
        self._found[id(node)] = value = super().value(node)
        if node.kind in ("comparison", "in"):
            for side in (self._found[id(operand)] for operand in node.operands):
                self._found[id(node)] = value = np.where(side != side, np.nan, value)
        return value


def _is_readable(variable: Variable, x: Floats) -> Mask:
    """Any number can be compared, but only an index can be looked up."""
    return np.asarray((x >= 0) & (x <= variable.high) if isinstance(variable, Choice) else x == x)


def _checked(name: str, source: str, variables: Mapping[str, Variable]) -> Expression:
    with blamed_on(f"variable {name!r}: when {checks.brief(source)}"):
        condition = checked_condition(source, variables, "layers >= 2 or cooled == true")
        if free := equated_continuous(condition.tree, variables):
            raise InputError(
                f"{free} is continuous, so it would all but never hold; "
                f"use < or >, or give {free} a step"
            )
    return condition


def _parents_first(conditions: Mapping[str, Expression]) -> list[str]:
    try:
        return list(TopologicalSorter({n: c.names for n, c in conditions.items()}).static_order())
    except CycleError as error:
        first, *others = map(repr, reversed(error.args[1]))
        raise InputError(
            f"the conditions form a circle: whether {first} is used depends on "
            f"{', which depends on '.join(others)}; take one of these names out of its `when`. "
            "A limit on a variable's own values is a rule"
        ) from None
