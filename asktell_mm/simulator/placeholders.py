"""Find and fill `{{...}}` in a simulator's input files, arguments and environment."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache

from ..base import checks
from ..base.containers import Value
from ..base.errors import InputError, blamed_on
from ..expressions.expression import Expression
from ..space.variables import Choice, Variable
from .formats import FIELD, Format

_BRACES = re.compile(r"\{\{([^{}\r\n]++)\}\}")
_UNCLOSED = re.compile(r"\{\{[ \t]*(\w+)(?::[^\s{}]++\}(?!\})|[ \t]*\}(?![,}])[^{}\n]*+$)", re.M)
_LATEX_BEFORE = re.compile(
    r"\\(?:[dt]?frac|sqrt|binom|text\w*|math\w+|hat|bar|vec|dot|tilde|overline)(?:\{[^{}]*+\})*+\Z"
)
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_MEANT_AS_NAME = re.compile(r"[^\W\d][\w .-]{0,199}")
MAX_DOUBTS = 5  # that are shown for one text


class Placeholder:
    """A name or an expression, with a format."""

    def __init__(self, body: str, known: Collection[str], in_file: bool) -> None:
        self.body = body
        what, spec = _split(body, known)
        self.expression = None if what in known else Expression(what, known)
        self.format = Format(spec, in_file)
        self.names = self.expression.names if self.expression else [what]

    def __str__(self) -> str:
        return f"{{{{{self.body[:80]}}}}}"

    def value(self, values: Mapping[str, Value]) -> Value:
        return self.expression.plain_value(values) if self.expression else values[self.names[0]]

    def fill(self, values: Mapping[str, Value]) -> str:
        try:
            return self.format.write(self.value(values))
        except InputError as error:
            given = ", ".join(f"{name} = {values[name]}" for name in self.names[:5])
            raise InputError(f"{self} cannot be filled for {given}: {error}") from None


class Text:
    """A text with placeholders for the `known` names.

    Many languages have double braces of their own. So those that cannot be filled stay, and only
    an unknown name that stands alone in them is an error.
    """

    def __init__(
        self, text: str, where: str, known: Collection[str], in_file: bool = False
    ) -> None:
        self.where, self._known, self._in_file = where, known, in_file
        self.placeholders: dict[str, Placeholder] = {}  # by what is between the braces
        self.doubtful: list[str] = []  # braces that stay, and may have been meant for us
        self._pieces: list[str | Placeholder] = []
        self._odd_names, end = [name for name in known if not name.isidentifier()], 0
        placeholder_in = cache(self._placeholder_in)
        with blamed_on(where):
            for match in _BRACES.finditer(text):
                body, is_latex = match[1].strip(), _is_latex(match, known, where.endswith(".tex"))
                if not is_latex and (placeholder := placeholder_in(body)):
                    self.placeholders[body] = placeholder
                    self._pieces += [text[end : match.start()], placeholder]
                    end = match.end()
                elif _looks_like_a_formula(body) or (self._names_one(body) and "\\" not in body):
                    self.doubtful.append(match[0])
        self._pieces.append(text[end:])
        self.doubtful += [m[0].strip() for m in _UNCLOSED.finditer(text) if m[1] in known]

    def warnings(self, variables: Mapping[str, Variable]) -> Iterator[str]:
        yield from self.doubts()
        for name in self.placeholders:
            if isinstance(variable := variables.get(name), Choice):
                yield from self.overlong(name, variable.choices)

    def doubts(self) -> Iterator[str]:
        """Of braces that stay, the likeliest mistakes first."""
        is_misspelt = cache(self._is_misspelt)
        doubts = sorted(
            dict.fromkeys(self.doubtful),
            key=lambda d: (not any(map(is_misspelt, _WORD.findall(d))), not self._names_one(d)),
        )
        for braces in doubts[:MAX_DOUBTS]:
            yield f"{self.where}: {checks.brief(braces)} is not filled in{self._cause(braces)}"
        if len(doubts) > MAX_DOUBTS:
            yield f"{self.where}: nor are {len(doubts) - MAX_DOUBTS:,} more such braces"

    def overlong(self, name: str, choices: Iterable[Value]) -> Iterator[str]:
        """A warning if a solver may cut one of this variable's choices."""
        long = [c for c in choices if isinstance(c, float) and len(repr(c)) > FIELD]
        if long and self._in_file and name in self.placeholders:
            yield (
                f"{self.where}: {{{{{name}}}}} writes {long[0]!r}, and some solvers read only "
                f"{FIELD} characters of a number; for those, write {{{{{name}:{FIELD}}}}}"
            )

    def fill(self, values: Mapping[str, Value]) -> str:
        with blamed_on(self.where):
            filled = {p: p.fill(values) for p in self.placeholders.values()}
        return "".join(piece if isinstance(piece, str) else filled[piece] for piece in self._pieces)

    def _placeholder_in(self, body: str) -> Placeholder | None:
        with suppress(InputError):
            if self._names_one(body) and (p := Placeholder(body, self._known, self._in_file)).names:
                return p
        if _MEANT_AS_NAME.fullmatch(body):
            raise checks.unknown(body, self._known, "template name")
        return None

    def _names_one(self, body: str) -> bool:
        is_in = any(name in body for name in self._odd_names)
        return is_in or body in self._known or any(w in self._known for w in _WORD.findall(body))

    def _is_misspelt(self, word: str) -> bool:
        names = map(str.lower, self._known)
        close = difflib.get_close_matches(word[:200].lower(), names, 1, cutoff=0.75)
        return bool(close) and word not in self._known

    def _cause(self, braces: str) -> str:
        if not braces.endswith("}}"):
            return ": it lacks a closing brace"
        try:
            Placeholder(braces[2:-2].strip(), self._known, self._in_file)
        except InputError as error:
            return f". If it is meant to be: {error}"
        return ""


def with_names(text: str, values: Mapping[str, str]) -> str:
    """Fill these bare names alone."""
    return _BRACES.sub(lambda match: values.get(match[1].strip(), match[0]), text)


def _split(body: str, known: Collection[str]) -> tuple[str, str]:
    what, colon, spec = body.rpartition(":")
    if body in known or not colon or any(quote in spec for quote in "\"'`"):
        return body, ""
    return what.strip(), spec


def _is_latex(braces: re.Match[str], known: Collection[str], is_tex: bool) -> bool:
    r"""As in \frac{{x^2}}{2}. A bare name or a format shows that it is ours all the same."""
    what, spec = _split(braces[1].strip(), known)
    before = braces.string[max(0, braces.start() - 100) : braces.start()]
    is_argument = (is_tex and before.endswith(("^", "_"))) or _LATEX_BEFORE.search(before)
    return bool(is_argument) and not (spec or what in known or what.isidentifier())


def _looks_like_a_formula(body: str) -> bool:
    return bool(_WORD.search(body)) and not re.search(r"[\\\"]", body)
