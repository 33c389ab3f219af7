"""By how much a condition fails, which shows the way to where it holds."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Mask
from ..expressions.arithmetic import Calculator, Operand, as_number, as_table, compared
from ..expressions.syntax import Node, branches
from ..space.rules import Rules

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class Limit(NamedTuple):
    excess: Operand  # at most 0 where it holds; infinite if it has no amount, as between texts
    strict: bool = False  # whether 0 fails too


def excess_of(rules: Rules, x: Floats) -> tuple[Floats, Mask]:
    """A column for each limit in the rules, and which of those are strict."""
    calculator = Calculator(rules.operands(x))
    with np.errstate(all="ignore"):
        limits = [limit for r in rules.expressions for limit in limits_in(r.tree, calculator)]
    amounts, strict = zip(*limits, strict=True)
    return as_table(amounts, len(x)), np.array(strict)


def limits_in(node: Node, calculator: Calculator, negated: bool = False) -> list[Limit]:
    """Those that must all hold."""
    kind, operands, signs = node
    if kind == "not":
        return limits_in(operands[0], calculator, not negated)
    if kind == "if":
        parts = [limits_in(branch, calculator, negated) for branch in branches(node)]
        *amounts, chosen = map(_worst, parts)
        for condition, amount in reversed([*zip(operands[:-1:2], amounts, strict=True)]):
            chosen = np.where(calculator.truth(condition) == 1, amount, chosen)
        return [Limit(chosen, _any_strict(parts))]
    if kind in ("and", "or"):
        parts = [limits_in(operand, calculator, negated) for operand in operands]
    elif kind == "comparison":
        pairs = zip(signs, pairwise(map(calculator.value, operands)), strict=True)
        parts = [
            _between(left, _OPPOSITE[sign] if negated else sign, right)
            for sign, (left, right) in pairs
        ]
    else:
        return [Limit(np.where(calculator.truth(node) == (not negated), -np.inf, np.inf))]
    if (kind == "or") == negated or len(parts) == 1:
        return [limit for part in parts for limit in part]
    return [Limit(np.min(np.broadcast_arrays(*map(_worst, parts)), axis=0), _any_strict(parts))]


def _between(left: Operand, sign: str, right: Operand) -> list[Limit]:
    holds, gap = compared(left, sign, right) == 1, as_number(left) - as_number(right)
    gaps = {"<": [gap], ">": [-gap], "=": [gap, -gap], "!": [gap * np.nan]}[sign[0]]
    gaps = [np.where(np.isnan(gap), np.where(holds, -np.inf, np.inf), gap) for gap in gaps]
    return [Limit(np.where(holds, np.minimum(gap, 0), gap), sign in ("<", ">")) for gap in gaps]


def _worst(limits: list[Limit]) -> Operand:
    return np.max(np.broadcast_arrays(*(limit.excess for limit in limits)), axis=0)


def _any_strict(parts: list[list[Limit]]) -> bool:
    return any(limit.strict for part in parts for limit in part)
