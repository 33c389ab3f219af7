"""Check that an expression makes sense for the variables that it names."""

from collections.abc import Mapping
from itertools import pairwise

from ..base import checks
from ..base.containers import Value
from ..base.errors import InputError
from ..expressions.expression import Expression, is_condition, names_in
from ..expressions.syntax import Node, walk
from .variables import Choice, Variable, is_continuous


def checked_condition(source: str, variables: Mapping[str, Variable], example: str) -> Expression:
    condition = Expression(source, variables)
    check_texts(condition, variables)
    if not is_condition(condition.tree):
        raise InputError(f"it is no condition; compare two values, as in {example}")
    return condition


def check_texts(expression: Expression, variables: Mapping[str, Variable]) -> None:
    """Refuse sums of texts, and comparisons with a choice that there is not."""
    for kind, operands, label in walk(expression.tree):
        pairs: list[tuple[Node, Node]] = []
        if kind == "in":
            pairs = [(operands[0], item) for item in operands[1:]]
        elif kind == "comparison" and {*label} <= {"==", "!="}:
            pairs = [*pairwise(operands), *pairwise(reversed(operands))]
        elif kind not in ("if", "lookup"):
            for operand in operands:
                _check_no_text(operand, variables)
        for name, literal in pairs:
            if (name.kind, literal.kind) == ("name", "literal") and name.label in variables:
                _check_possible(name.label, variables[name.label], literal.label)


def equated_continuous(condition: Node, variables: Mapping[str, Variable]) -> str | None:
    """A continuous variable in an equation that must hold, which no search can meet."""
    for part in condition.operands if condition.kind == "and" else [condition]:
        is_equation = part.kind == "in" or (part.kind == "comparison" and "==" in part.label)
        free = [name for name in names_in(part) if is_continuous(variables[name])]
        if is_equation and free:
            return free[0]
    return None


def _check_no_text(node: Node, variables: Mapping[str, Variable]) -> None:
    variable = variables.get(node.label) if node.kind == "name" else None
    values = variable.choices if isinstance(variable, Choice) else [node.label]
    if (node.kind == "literal" or isinstance(variable, Choice)) and all(
        isinstance(value, str | None) for value in values
    ):
        raise InputError(
            f"{checks.brief(node.label)} is text, not a number; compare it with == or !=, "
            "or turn it into a number with lookup"
        )


def _check_possible(name: str, variable: Variable, value: Value) -> None:
    if isinstance(variable, Choice) and value not in variable.choices:
        raise checks.unknown(value, list(map(str, variable.choices)), f"choice of {name}:")
    if not isinstance(variable, Choice) and isinstance(value, str | None):
        raise InputError(f"{name} is a number, so it is never {checks.brief(value)}")
