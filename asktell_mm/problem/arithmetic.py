"""Compute an expression's tree, for one value of each name or for arrays of them.

Numbers are floats, and so are truths: 1, 0, or NaN where it cannot be told. Texts are objects.
"""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from .syntax import Node

Operand = Any  # a float, a text, None, or an array of them

ROUNDING = 1e-13  # relative: some hundred units in the last place, so that 0.1 + 0.2 == 0.3


def _folded(function: Callable[[Operand, Operand], Operand]) -> Callable[..., Operand]:
    return lambda *numbers: reduce(function, numbers)


def _power(base: Operand, exponent: Operand) -> Operand:
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, base**exponent)  # even 1 ** NaN


def _round(number: Operand, digits: Operand = 0.0) -> Operand:
    return np.rint(number * 10**digits) / 10**digits


_OF_ONE = (
    *("abs", "sign", "floor", "ceil", "sqrt", "cbrt", "exp", "log", "log10", "log2"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "radians", "degrees"),
)
# With the least and the most arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Operand], int, float]] = {
    **{name: (getattr(np, name), 1, 1) for name in _OF_ONE},
    "int": (np.trunc, 1, 1),
    "round": (_round, 1, 2),
    "pow": (_power, 2, 2),
    "atan2": (np.atan2, 2, 2),
    "min": (_folded(np.minimum), 2, math.inf),
    "max": (_folded(np.maximum), 2, math.inf),
    "hypot": (_folded(np.hypot), 2, math.inf),
}
_PRODUCTS = {"*": np.multiply, "/": np.divide, "//": np.floor_divide, "%": np.mod}
_ORDERS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_number_or_nan = np.vectorize(lambda v: v if isinstance(v, int | float) else np.nan, [np.float64])


class Calculator:
    """Use it under `np.errstate(all="ignore")`: what has no value is NaN or infinite."""

    def __init__(self, values: Mapping[str, Operand], exact: bool = False) -> None:
        self.values = values
        self.exact = exact  # otherwise a difference that is only rounding counts as 0

    def value(self, node: Node) -> Operand:
        kind, operands, label = node
        match kind:
            case "literal" | "name":
                value = label if kind == "literal" else self.values[label]
                return np.float64(value) if isinstance(value, int | float) else value
            case "call":
                return FUNCTIONS[label][0](*map(self.number, operands))
            case "arithmetic":
                total = self.number(operands[0])
                for sign, term in zip(label, map(self.number, operands[1:]), strict=True):
                    total = self._combined(total, sign, term)
                return total
            case "comparison":
                pairs = zip(label, pairwise(map(self.value, operands)), strict=True)
                return _all([self.compared(left, sign, right) for sign, (left, right) in pairs])
            case "and":
                return _all(list(map(self.truth, operands)))
            case "or":
                return _any(list(map(self.truth, operands)))
            case "not":
                return 1 - self.truth(*operands)
            case "if":
                conditions = list(map(self.truth, operands[:-1:2]))
                return _first(conditions, list(map(self.value, [*operands[1::2], operands[-1]])))
        wanted, *items = map(self.value, operands)
        keys = items if kind == "in" else items[: len(items) // 2]
        matches = [self.compared(wanted, "==", key) for key in keys]
        return _any(matches) if kind == "in" else _first(matches, [*items[len(keys) :], np.nan])

    def number(self, node: Node) -> Operand:
        return as_number(self.value(node))

    def truth(self, node: Node) -> Operand:
        return np.abs(np.sign(self.number(node)))

    def compared(self, left: Operand, sign: str, right: Operand) -> Operand:
        if sign not in _ORDERS and not (_is_numeric(left) and _is_numeric(right)):
            return 1.0 * (np.equal(_boxed(left), _boxed(right)) == (sign == "=="))
        gap = self._combined(as_number(left), "-", as_number(right))
        holds = _ORDERS[sign](gap, 0) if sign in _ORDERS else (gap == 0) == (sign == "==")
        return np.where(np.isnan(gap), np.nan, holds)

    def _combined(self, left: Operand, sign: str, right: Operand) -> Operand:
        if sign in _PRODUCTS:
            return _PRODUCTS[sign](left, right)
        total = left + right if sign == "+" else left - right
        if self.exact:
            return total
        # Whole numbers are exact, however large.
        return np.where(np.abs(total) < np.minimum(ROUNDING * np.abs(left), 1), 0.0, total)


def as_number(value: Operand) -> Operand:
    return value if _is_numeric(value) else _number_or_nan(_boxed(value))


def _is_numeric(value: Operand) -> bool:
    return isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind == "f")


def _boxed(value: Operand) -> Operand:
    return np.asarray(value, dtype=object)


def _all(truths: list[Operand]) -> Operand:
    """One false operand settles it, whatever is not known about the others."""
    return reduce(lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b), truths)


def _any(truths: list[Operand]) -> Operand:
    return 1 - _all([1 - truth for truth in truths])


def _first(conditions: list[Operand], values: list[Operand]) -> Operand:
    """The value of the first true condition, or else the last value."""
    *values, chosen = values if all(map(_is_numeric, values)) else map(_boxed, values)
    for condition, value in zip(reversed(conditions), reversed(values), strict=True):
        chosen = np.where(condition == 0, chosen, np.where(condition == 1, value, np.nan))
    return chosen
