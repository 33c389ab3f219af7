"""Known limits on the variables, which cost no evaluation to check."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base import checks, containers
from ..base.arrays import Floats, Mask
from ..base.errors import InputError, blamed_on
from ..expressions.arithmetic import Calculator, Operand, as_table
from ..expressions.expression import Expression, names_in
from ..expressions.syntax import walk
from .formulas import checked_condition, equated_continuous
from .variables import Variable, is_continuous, operands

MAX_RULES = 1000


class Rules:
    """Tells which designs keep the rules. Each method takes them as rows of `x`."""

    def __init__(self, given: Any, variables: Mapping[str, Variable]) -> None:
        sources = [] if given is None else containers.listed(given)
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
        self.named = [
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
        return self._holding(Calculator(self.operands(x)), len(x))

    def allow(self, x: Floats) -> Mask:
        """Which designs may be asked for. Where a variable is continuous, rounding is no excuse."""
        allowed = self.holding(x)
        if self._exact:
            allowed &= self._holding(
                Calculator(self.operands(x), set(map(id, self._exact))), len(x)
            )
        return np.asarray(allowed.all(axis=1))

    def check(self, x: Floats) -> None:
        """Refuse one design that breaks a rule."""
        if self and not (holding := self.holding(x[None])[0]).all():
            raise InputError(f"the design breaks the rule {self.sources[holding.argmin()]!r}")

    def _holding(self, calculator: Calculator, n_designs: int) -> Mask:
        with np.errstate(all="ignore"):
            truths = [calculator.truth(rule.tree) for rule in self.expressions]
        return np.asarray(as_table(truths, n_designs) == 1)

    def operands(self, x: Floats) -> dict[str, Operand]:
        return {name: operands(variable, x[:, column]) for column, name, variable in self.named}


def _checked(source: str, variables: Mapping[str, Variable]) -> Expression:
    with blamed_on(f"rule {checks.brief(source)}"):
        rule = checked_condition(source, variables, "a + b <= 1")
        if free := equated_continuous(rule.tree, variables):
            raise InputError(
                f"{free} is continuous, so no search can meet an equation. Give each of its "
                "variables a step; or leave one out, and compute it from the others in the "
                "template, as in {{1 - a - b}} with the rule a + b <= 1"
            )
    return rule
