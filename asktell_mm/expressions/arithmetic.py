"""Compute an expression's tree, for one value of each name or for arrays of them.

Numbers are floats, and so are truths: 1, 0, or NaN where it cannot be told. Texts are objects.
"""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from ..base.arrays import Floats
from .syntax import Node, branches

Operand = Any  # a float, a text, None, or an array of them

ROUNDING = 1e-14  # relative: some fifty units in the last place
WRITTEN_DIGITS = 12  # a number that a person wrote has no more


def tidied(number: Operand, size: Operand = None) -> Operand:
    """0.3 for 0.1 + 0.2: the short decimal that it misses by the rounding of terms of `size`."""
    size = np.abs(number) if size is None else size
    scale = 10 ** np.maximum(WRITTEN_DIGITS - np.ceil(np.log10(size)), 0)
    short = np.rint(number * scale) / scale
    return np.where((np.abs(number - short) <= ROUNDING * size) & (scale <= 1e22), short, number)


def _to_whole(function: Callable[[Operand], Operand]) -> Callable[[Operand], Operand]:
    return lambda number: function(tidied(number))


def _quotient(left: Operand, right: Operand) -> Operand:
    are_whole = (left % 1 == 0) & (right % 1 == 0)
    return np.where(are_whole, left // right, np.floor(tidied(left / right)))


def _remainder(left: Operand, right: Operand) -> Operand:
    return tidied(left - right * _quotient(left, right), np.abs(left))


def _folded(function: Callable[[Operand, Operand], Operand]) -> Callable[..., Operand]:
    return lambda *numbers: reduce(function, numbers)


def _power(base: Operand, exponent: Operand) -> Operand:
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, base**exponent)  # even 1 ** NaN


def _round(number: Operand, digits: Operand = 0.0) -> Operand:
    return np.rint(number * 10**digits) / 10**digits


_OF_ONE = (
    *("abs", "sign", "sqrt", "cbrt", "exp", "log", "log10", "log2"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "radians", "degrees"),
)
# With the least and the most arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Operand], int, float]] = {
    **{name: (getattr(np, name), 1, 1) for name in _OF_ONE},
    "floor": (_to_whole(np.floor), 1, 1),
    "ceil": (_to_whole(np.ceil), 1, 1),
    "int": (_to_whole(np.trunc), 1, 1),
    "round": (_round, 1, 2),
    "pow": (_power, 2, 2),
    "atan2": (np.atan2, 2, 2),
    "min": (_folded(np.minimum), 2, math.inf),
    "max": (_folded(np.maximum), 2, math.inf),
    "hypot": (_folded(np.hypot), 2, math.inf),
}
_OPERATORS: dict[str, Callable[..., Operand]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": _quotient,
    "%": _remainder,
}
_ORDERS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_number_or_nan = np.vectorize(lambda v: v if isinstance(v, int | float) else np.nan, [np.float64])


class Calculator:
    """Use it under `np.errstate(all="ignore")`: what has no value is NaN or infinite."""

    def __init__(self, values: Mapping[str, Operand], exact: Container[int] = ()) -> None:
        self.values = values
        self.exact = exact  # by `id`, the nodes in which rounding is not tidied away

    def value(self, node: Node) -> Operand:
        kind, operands, label = node
        match kind:
            case "literal" | "name":
                value = label if kind == "literal" else self.values[label]
                return np.float64(value) if isinstance(value, int | float) else value
            case "call":
                return FUNCTIONS[label][0](*map(self.number, operands))
            case "arithmetic":
                return self._combined(node)
            case "comparison":
                pairs = zip(label, pairwise(map(self.value, operands)), strict=True)
                leeway = ROUNDING * (id(node) not in self.exact)
                return _all([compared(left, sign, right, leeway) for sign, (left, right) in pairs])
            case "and":
                return _all(list(map(self.truth, operands)))
            case "or":
                return _any(list(map(self.truth, operands)))
            case "not":
                return 1 - self.truth(*operands)
            case "if":
                conditions = list(map(self.truth, operands[:-1:2]))
                return _first(conditions, list(map(self.value, branches(node))))
        wanted, *items = map(self.value, operands)
        keys = items if kind == "in" else items[: len(items) // 2]
        matches = [compared(wanted, "==", key) for key in keys]
        return _any(matches) if kind == "in" else _first(matches, [*items[len(keys) :], np.nan])

    def number(self, node: Node) -> Operand:
        return as_number(self.value(node))

    def truth(self, node: Node) -> Operand:
        return np.abs(np.sign(self.number(node)))

    def _combined(self, node: Node) -> Operand:
        total, *terms = numbers = list(map(self.number, node.operands))
        for sign, term in zip(node.label, terms, strict=True):
            total = _OPERATORS[sign](total, term)
        if node.label[0] not in "+-" or id(node) in self.exact:
            return total
        return tidied(total, reduce(np.maximum, map(np.abs, numbers)))


def compared(left: Operand, sign: str, right: Operand, leeway: float = ROUNDING) -> Operand:
    if sign not in _ORDERS and not (_is_numeric(left) and _is_numeric(right)):
        return 1.0 * (np.equal(_boxed(left), _boxed(right)) == (sign == "=="))
    gap = (left := as_number(left)) - as_number(right)
    gap = np.where(np.abs(gap) < np.minimum(leeway * np.abs(left), 1), 0, gap)  # 1 is no rounding
    holds = _ORDERS[sign](gap, 0) if sign in _ORDERS else (gap == 0) == (sign == "==")
    return np.where(np.isnan(gap), np.nan, holds)


def as_number(value: Operand) -> Operand:
    return value if _is_numeric(value) else _number_or_nan(_boxed(value))


def as_table(columns: Sequence[Operand], n_rows: int) -> Floats:
    """An expression without names gives one value, which stands for every row."""
    table = np.empty((n_rows, len(columns)))
    for index, column in enumerate(columns):
        table[:, index] = column
    return table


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
