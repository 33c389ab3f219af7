"""The one language of rules, templates and derived outputs. It is data, and never run as code."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from ..base import checks
from ..base.containers import Value
from ..base.errors import InputError
from .arithmetic import FUNCTIONS, Calculator, Operand, tidied
from .syntax import Node, branches, parse, walk

_CONDITIONS = ("comparison", "and", "or", "not", "in")
_MAKE_WHOLE = ("floor", "ceil", "int", "round", "sign")
_KEEP_WHOLE = ("abs", "min", "max", "pow")


class Expression:
    """Its names must be among the `known` ones."""

    def __init__(self, source: str, known: Collection[str]) -> None:
        try:
            self.tree = _resolved(parse(source), known)
        except InputError as error:
            odd = [name for name in known if not name.isidentifier() and name in source]
            hint = (
                f"; put such a name in backticks: `{odd[0]}`" if odd and "`" not in source else ""
            )
            raise InputError(f"{error}{hint}") from None
        self.source = source
        self.names = names_in(self.tree)

    def __call__(self, values: Mapping[str, Operand]) -> Operand:
        with np.errstate(all="ignore"):
            value = Calculator(values).value(self.tree)
            return tidied(value) if np.asarray(value).dtype.kind == "f" else value

    def plain_value(self, values: Mapping[str, Value]) -> Value:
        """For one design. Whole numbers stay whole, as they do in Python."""
        value: Value = np.asarray(self(values), dtype=object).item()
        if not isinstance(value, float):
            return value
        if value.is_integer() and is_condition(self.tree):
            return bool(value)
        if value.is_integer() and abs(value) <= checks.MAX_WHOLE and _is_whole(self.tree, values):
            return int(value)
        return value + 0.0


def names_in(tree: Node) -> list[str]:
    return list({node.label: None for node in walk(tree) if node.kind == "name"})


def is_condition(node: Node) -> bool:
    if node.kind == "if":
        return all(map(is_condition, branches(node)))
    return node.kind in _CONDITIONS or isinstance(node.label, bool)


def _resolved(node: Node, known: Collection[str]) -> Node:
    kind, operands, label = node
    if kind == "name" and label not in known:
        if label == "pi" and "pi" not in map(str.lower, known):
            return Node("literal", label=math.pi)
        raise checks.unknown(label, known, "name")
    if kind == "call":
        _, least, most = checks.one_of(label, FUNCTIONS, "function")
        if not least <= len(operands) <= most:
            count = f"{least} or more" if most == math.inf else f"{least} or {most}"
            raise InputError(
                f"{label} takes {least if least == most else count} in its brackets, "
                f"got {len(operands)}"
            )
    return Node(kind, tuple(_resolved(operand, known) for operand in operands), label)


def _is_whole(node: Node, values: Mapping[str, Value]) -> bool:
    kind, operands, label = node
    if kind in ("literal", "name"):
        return isinstance(label if kind == "literal" else values[label], int | str)
    if kind in _CONDITIONS or (label in _MAKE_WHOLE and len(operands) == 1):
        return True
    if kind in ("if", "lookup"):
        operands = branches(node)
    elif (kind == "call" and label not in _KEEP_WHOLE) or (kind == "arithmetic" and "/" in label):
        return False
    return all(_is_whole(operand, values) for operand in operands)
