"""Known limits on the variables, which cost no evaluation to check."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..base import checks, held
from ..base.arrays import Floats, Mask
from ..base.errors import InputError, blamed_on
from .arithmetic import Calculator, Operand, as_number
from .excess import limits_in
from .expressions import Expression, equated_continuous, is_condition, names_in
from .intervals import Box
from .syntax import walk
from .variables import Choice, Variable, is_continuous, operands, rise_or_fall

MAX_RULES = 1000


class Rules:
    """Each method takes designs as rows of `x`."""

    def __init__(self, given: Any, variables: Mapping[str, Variable]) -> None:
        sources = [] if given is None else held.listed(given)
        if sources is None or not all(isinstance(s, str) for s in sources):
            raise InputError(
                f'rules must be a list of texts, such as ["a <= b"]; {checks.no_list(given)}'
            )
        checks.whole(len(sources), "the number of rules", 0, MAX_RULES)
        self.expressions = [_checked(str(source), variables) for source in sources]
        self.sources = [expression.source for expression in self.expressions]
        # Which variables each rule names.
        self.incidence = np.array(
            [[name in rule.names for name in variables] for rule in self.expressions], dtype=bool
        ).reshape(len(sources), len(variables))
        self._named = [
            (column, name, variable)
            for column, (name, variable) in enumerate(variables.items())
            if self.incidence[:, column].any()
        ]
        continuous = {name for name, variable in variables.items() if is_continuous(variable)}
        self._exact = [
            node
            for rule in self.expressions
            for node in walk(rule.tree)
            if node.operands and not continuous.isdisjoint(names_in(node))
        ]

    def __bool__(self) -> bool:
        return bool(self.sources)

    def holding(self, x: Floats) -> Mask:
        """A column for each rule. One that is missed only by rounding holds."""
        return self._holding(Calculator(self._values(x)), len(x))

    def allow(self, x: Floats) -> Mask:
        """Which designs may be asked for. Where a variable is continuous, rounding is no excuse."""
        allowed = self.holding(x)
        if self._exact:
            allowed &= self._holding(Calculator(self._values(x), set(map(id, self._exact))), len(x))
        return np.asarray(allowed.all(axis=1))

    def may_allow(self, lowest: Floats, highest: Floats) -> Mask:
        """For boxes, by their corners. False only where no design in the box keeps the rules."""
        corner, ranges, is_single = self._values(lowest), {}, {}
        for column, name, variable in self._named:
            is_single[name] = lowest[:, column] == highest[:, column]
            pair = [as_number(operands(variable, x[:, column])) for x in (lowest, highest)]
            is_known = not isinstance(variable, Choice) or rise_or_fall(variable.choices)
            ends = np.where(is_known | is_single[name], np.sort(pair, axis=0), np.nan)
            ranges[name] = np.fmax(ends[0], -np.inf), np.fmin(ends[1], np.inf)
        box = Box(ranges, corner, is_single)
        with np.errstate(all="ignore"):
            table = _table([box.may_hold(rule.tree) for rule in self.expressions], len(lowest))
        return np.asarray(table.all(axis=1))

    def excess(self, x: Floats) -> tuple[Floats, Mask]:
        """A column for each limit in the rules, and which of those are strict."""
        calculator = Calculator(self._values(x))
        with np.errstate(all="ignore"):
            limits = [limit for r in self.expressions for limit in limits_in(r.tree, calculator)]
        amounts, strict = zip(*limits, strict=True)
        return _table(amounts, len(x)), np.array(strict)

    def check(self, x: Floats) -> None:
        """Refuse one design that breaks a rule."""
        if self and not (holding := self.holding(x[None])[0]).all():
            raise InputError(f"the design breaks the rule {self.sources[holding.argmin()]!r}")

    def _holding(self, calculator: Calculator, n_designs: int) -> Mask:
        with np.errstate(all="ignore"):
            truths = [calculator.truth(rule.tree) for rule in self.expressions]
        return np.asarray(_table(truths, n_designs) == 1)

    def _values(self, x: Floats) -> dict[str, Operand]:
        return {name: operands(variable, x[:, column]) for column, name, variable in self._named}


def _checked(source: str, variables: Mapping[str, Variable]) -> Expression:
    with blamed_on(f"rule {checks.brief(source)}"):
        rule = Expression(source, variables)
        rule.check_texts(variables)
        if not is_condition(rule.tree):
            raise InputError("it is no condition; compare two values, as in a + b <= 1")
        if free := equated_continuous(rule.tree, variables):
            raise InputError(
                f"{free} is continuous, so no search can meet an equation. Give each of its "
                "variables a step; or leave one out, and compute it from the others in the "
                "template, as in {{1 - a - b}} with the rule a + b <= 1"
            )
    return rule


def _table(columns: Sequence[Operand], n_rows: int) -> Floats:
    table = np.empty((n_rows, len(columns)))
    for index, column in enumerate(columns):
        table[:, index] = column
    return table
