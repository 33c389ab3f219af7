"""Parse the expression language (docs/variables.md) into a tree.

Python's own parser would refuse `lambda` and `yield` as names, and bind `^` too loosely.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..base import checks
from ..base.errors import InputError

MAX_LENGTH = 10_000
MAX_DEPTH = 32
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
        | (?P<word>[^\W\d]\w*) | (?P<quoted>`[^`]+`) | (?P<text>"[^"]*"|'[^']*')
        | (?P<sign>\*\*|//|[<>=!]=|&&|\|\||\S))""",
    re.VERBOSE,
)
_LITERALS = {"true": True, "false": False, "null": None, "True": True, "False": False, "None": None}
_KEYWORDS = ("and", "or", "not", "if", "else", "in")
_MEANT = {
    "=": "==",
    "&": "and",
    "&&": "and",
    "|": "or",
    "||": "or",
    "!": "not",
    "≤": "<=",
    "≥": ">=",
}


class Node(NamedTuple):
    """A run of operators, such as a + b - c, is one node, so only brackets make a tree deep."""

    kind: str  # literal, name, call, arithmetic, comparison, and, or, not, if, in or lookup
    operands: tuple["Node", ...] = ()
    label: Any = None  # the value, the name, or the operators between the operands


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse(source: str) -> Node:
    if len(source) > MAX_LENGTH:
        raise InputError(f"it is over the limit of {MAX_LENGTH:,} characters")
    return _Parser(source).whole()


def walk(node: Node) -> Iterator[Node]:
    yield node
    for operand in node.operands:
        yield from walk(operand)


def branches(node: Node) -> tuple[Node, ...]:
    """Those operands of an `if` or a `lookup` that can become its value."""
    if node.kind == "if":
        return *node.operands[1::2], node.operands[-1]
    return node.operands[-(len(node.operands) // 2) :]


class _Parser:
    """Recursive descent, from the operator that binds least."""

    def __init__(self, source: str) -> None:
        self.source = source.rstrip()
        tokens = [
            _Token(kind, match[kind], match.start(kind))
            for match in _TOKEN.finditer(self.source)
            if (kind := match.lastgroup)
        ]
        self.ahead = [_Token("end", "", len(source)), *reversed(tokens)]
        self.depth = 0

    def whole(self) -> Node:
        node = self._conditional()
        self._expect("")
        return node

    def _conditional(self) -> Node:
        """Its operands are a condition and a value in turn, and last the value for no condition."""
        operands: list[Node] = []
        with self._nested():
            value = self._either()
            while self._take("if"):
                operands += [self._either(), value]
                self._expect("else")
                value = self._either()
        return Node("if", (*operands, value)) if operands else value

    def _either(self) -> Node:
        return self._run("or", ("or",), lambda: self._run("and", ("and",), self._negation))

    def _negation(self) -> Node:
        if self._take("not"):
            with self._nested():
                return Node("not", (self._negation(),))
        node = self._run("comparison", COMPARISONS, self._sum)
        if self._take("not"):
            self._expect("in")
            return Node("not", (Node("in", (node, *self._list())),))
        return Node("in", (node, *self._list())) if self._take("in") else node

    def _sum(self) -> Node:
        return self._run("arithmetic", ("+", "-"), self._product)

    def _product(self) -> Node:
        return self._run("arithmetic", ("*", "/", "//", "%"), self._power)

    def _power(self) -> Node:
        if sign := self._take("-", "+"):
            with self._nested():
                return Node("arithmetic", (Node("literal", label=0), self._power()), (sign,))
        base = self._atom()
        if not self._take("**", "^"):
            return base
        with self._nested():
            return Node("call", (base, self._power()), "pow")

    def _atom(self) -> Node:
        if self._take("("):
            node = self._conditional()
            self._expect(")")
            return node
        kind, text, _ = self.ahead[-1]
        if kind in ("sign", "end") or text in _KEYWORDS:
            raise self._unexpected("a number or a name")
        self.ahead.pop()
        if kind == "number":
            is_whole = text.isdecimal() and len(text) <= 16
            return Node("literal", label=int(text) if is_whole else float(text))
        if kind != "word":
            return Node("name" if kind == "quoted" else "literal", label=text[1:-1])
        if text in _LITERALS:
            return Node("literal", label=_LITERALS[text])
        if not self._take("("):
            return Node("name", label=text)
        return self._lookup() if text == "lookup" else Node("call", self._items(")"), text)

    def _lookup(self) -> Node:
        """Its operands are what is looked up, the keys, and as many values."""
        wanted = self._conditional()
        self._expect(",")
        keys = self._list()
        self._expect(",")
        values = self._list()
        self._expect(")")
        if len(keys) != len(values):
            raise InputError(f"lookup has {len(keys)} keys and {len(values)} values")
        return Node("lookup", (wanted, *keys, *values))

    def _list(self) -> tuple[Node, ...]:
        if not (opening := self._take("[", "(")):
            raise self._unexpected("a list, such as [1, 2]")
        return self._items("]" if opening == "[" else ")")

    def _items(self, closing: str) -> tuple[Node, ...]:
        items = [self._conditional()]
        while self._take(",") and self.ahead[-1].text != closing:
            items.append(self._conditional())
        self._expect(closing)
        return tuple(items)

    def _run(self, kind: str, signs: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        operands, operators = [operand()], []
        while sign := self._take(*signs):
            operators.append(sign)
            operands.append(operand())
        return Node(kind, tuple(operands), tuple(operators)) if operators else operands[0]

    def _take(self, *texts: str) -> str:
        return self.ahead.pop().text if self.ahead[-1].text in texts else ""

    def _expect(self, text: str) -> None:
        if self.ahead[-1].text != text:
            raise self._unexpected(repr(text) if text else "an operator")
        self.ahead.pop()

    def _unexpected(self, expected: str) -> InputError:
        kind, text, start = self.ahead[-1]
        if kind == "end":
            return InputError(f"expected {expected} at its end")
        hint = f"; write {_MEANT[text]}" if text in _MEANT else ""
        return InputError(f"expected {expected} at {checks.brief(self.source[start:])}{hint}")

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} deep")
        yield
        self.depth -= 1
