"""Interval arithmetic: what an expression can be anywhere in a box of designs.

The bounds are never too tight. Where nothing better is known they are infinite, unless each of
the expression's variables has one value in the box.
"""

from functools import reduce
from itertools import pairwise

import numpy as np

from ..base.arrays import Floats, Mask
from ..expressions.arithmetic import FUNCTIONS, Calculator, Operand, as_number, as_table
from ..expressions.expression import is_condition, names_in
from ..expressions.syntax import Node
from ..space.rules import Rules
from ..space.variables import Choice, operands, rise_or_fall

Interval = tuple[Operand, Operand]

SLACK = 1e-9  # relative, for rounding
UNKNOWN = -np.inf, np.inf
_RISING = ("min", "max", "floor", "ceil", "int", "sqrt", "cbrt", "exp", "log", "log10", "log2")


def may_allow(rules: Rules, lowest: Floats, highest: Floats) -> Mask:
    """For boxes, by their corners. False only where no design in the box keeps the rules."""
    boxes = _Boxes(rules, lowest, highest)
    with np.errstate(all="ignore"):
        table = as_table([boxes.may_hold(rule.tree) for rule in rules.expressions], len(lowest))
    return np.asarray(table.all(axis=1))


class _Boxes:
    def __init__(self, rules: Rules, lowest: Floats, highest: Floats) -> None:
        self.corner, self.ranges, self.is_single = Calculator(rules.operands(lowest)), {}, {}
        for column, name, variable in rules.named:
            self.is_single[name] = is_single = lowest[:, column] == highest[:, column]
            pair = [as_number(operands(variable, x[:, column])) for x in (lowest, highest)]
            is_known = not isinstance(variable, Choice) or rise_or_fall(variable.choices)
            ends = np.where(is_known | is_single, np.sort(pair, axis=0), np.nan)
            self.ranges[name] = np.fmax(ends[0], -np.inf), np.fmin(ends[1], np.inf)

    def may_hold(self, node: Node) -> Operand:
        return self._truth(node)[1] > 0

    def _truth(self, node: Node) -> Interval:
        low, high = self._bounds(node)
        return (low, high) if is_condition(node) else (0.0, 1.0)

    def _bounds(self, node: Node) -> Interval:
        if node.kind == "name":
            return self.ranges[node.label]
        low, high = self._from_operands(node)
        is_single = np.all([self.is_single[name] for name in names_in(node)], axis=0)
        if np.any(is_single):
            value = self.corner.number(node)
            low, high = np.where(is_single, value, low), np.where(is_single, value, high)
        least, most = (0.0, 1.0) if is_condition(node) else UNKNOWN
        return np.fmax(low, least), np.fmin(high, most)  # which also replaces NaN

    def _from_operands(self, node: Node) -> Interval:
        kind, operands, label = node
        if kind in ("and", "or"):
            join = np.minimum if kind == "and" else np.maximum
            lows, highs = zip(*map(self._truth, operands), strict=True)
            return reduce(join, lows), reduce(join, highs)
        if kind == "not":
            low, high = self._truth(*operands)
            return 1 - high, 1 - low
        if kind not in ("arithmetic", "comparison", "call"):
            return UNKNOWN
        parts = list(map(self._bounds, operands))
        if kind == "call":
            return _of_function(label, parts)
        if kind == "comparison":
            truths = [
                _compared(a, sign, b) for sign, (a, b) in zip(label, pairwise(parts), strict=True)
            ]
            lows, highs = zip(*truths, strict=True)
            return reduce(np.minimum, lows), reduce(np.minimum, highs)
        total = parts[0]
        for sign, part in zip(label, parts[1:], strict=True):
            total = _combined(total, sign, part)
        return total


def _widened(low: Operand, high: Operand) -> Interval:
    return low - SLACK * np.abs(low), high + SLACK * np.abs(high)


def _combined(left: Interval, sign: str, right: Interval) -> Interval:
    (a, b), (c, d) = _widened(*left), _widened(*right)
    if sign in "+-":
        return (a + c, b + d) if sign == "+" else (a - d, b - c)
    if sign == "/":
        spans_zero = (c <= 0) & (d >= 0)
        c, d = np.where(spans_zero, np.nan, 1 / d), 1 / c
    elif sign != "*":
        return UNKNOWN
    products = [a * c, a * d, b * c, b * d]
    return reduce(np.minimum, products), reduce(np.maximum, products)


def _compared(left: Interval, sign: str, right: Interval) -> Interval:
    low, high = _combined(left, "-", right)
    below, above = high < 0, low > 0
    surely, never = {
        "<": (below, above),
        ">": (above, below),
        "=": (False, below | above),
        "!": (below | above, False),
    }[sign[0]]
    return 1.0 * surely, 1.0 - never


def _of_function(name: str, parts: list[Interval]) -> Interval:
    lows, highs = zip(*(_widened(*part) for part in parts), strict=True)
    if name in _RISING:
        return FUNCTIONS[name][0](*lows), FUNCTIONS[name][0](*highs)
    sizes = np.maximum(np.maximum(lows[0], -highs[0]), 0), np.maximum(-lows[0], highs[0])
    if name == "abs":
        return sizes
    if name != "pow":
        return UNKNOWN
    power, most = parts[1]
    rises_with_size = (power == most) & (power > 0) & ((power % 2 == 0) | (lows[0] >= 0))
    low, high = (np.where(rises_with_size, size**power, np.nan) for size in sizes)
    return low, high
