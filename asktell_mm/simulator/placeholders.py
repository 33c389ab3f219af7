"""Find and fill `{{...}}` in a simulator's input files, arguments and environment."""

import difflib
import re
from collections.abc import Collection, Mapping
from functools import cache

from ..base import checks
from ..base.errors import InputError, blamed_on
from ..problem.expressions import Expression
from ..problem.syntax import MAX_LENGTH
from ..problem.variables import Value
from .formats import Format

_BRACES = re.compile(r"\{\{([^{}\r\n]++)\}\}")
_UNCLOSED = re.compile(r"\{\{[ \t]*(\w+)(?::[^\s{}]++\}(?!\})|[ \t]*\}(?![,}])[^{}\n]*+$)", re.M)
_LATEX_BEFORE = re.compile(
    r"\\(?:[dt]?frac|sqrt|binom|text\w*|math\w+|hat|bar|vec|dot|tilde|overline)(?:\{[^{}]*+\})*+\Z"
)
_BRACKETED = re.compile(r"[(\[].*[)\]]")
_LIST = re.compile(r", |->|^[-\w.]++(?:,[-\w.]++)++$")  # of C or Mathematica
_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_MEANT_AS_NAME = re.compile(r"[^\W\d][\w .-]*")
_FORMAT_LIKE = re.compile(r"[-+<>0-9.]*[0-9][a-zA-Z]?|[a-z]")
_SUM_LIKE = re.compile(r"[\w\s.()*/^+-]+")


class Placeholder:
    """A name or an expression, with a format."""

    def __init__(self, body: str, known: Collection[str], in_file: bool) -> None:
        self.body = body
        what, spec = _split(body, known)
        try:
            self.format = Format(spec, in_file)
            self.expression = None if what in known else Expression(what, known)
        except InputError as error:
            raise InputError(
                f"{self}: {error}. If it is no placeholder, write {{ {{...}} }}"
            ) from None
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
    """A text with placeholders for the `known` names. Other braces are not ours, and stay."""

    def __init__(
        self, text: str, where: str, known: Collection[str], in_file: bool = False
    ) -> None:
        self.where = where
        self.placeholders: dict[str, Placeholder] = {}  # by what is between the braces
        self.doubtful: list[str] = []  # braces that stay, and look like a formula
        self._pieces: list[str | Placeholder] = []
        odd_names, end = [name for name in known if not name.isidentifier()], 0
        is_ours = cache(lambda body: _is_ours(body, known, odd_names))
        with blamed_on(where):
            for match in _BRACES.finditer(text):
                body = match[1].strip()
                if _is_latex(match, known, where.endswith(".tex")) or not is_ours(body):
                    self.doubtful += [match[0]] * _looks_like_a_formula(body)
                    continue
                if body not in self.placeholders:
                    self.placeholders[body] = Placeholder(body, known, in_file)
                self._pieces += [text[end : match.start()], self.placeholders[body]]
                end = match.end()
            self._pieces.append(text[end:])
            for match in _UNCLOSED.finditer(text):
                if match[1] in known:
                    raise InputError(f"{checks.brief(match[0].strip())} lacks a closing brace")

    def fill(self, values: Mapping[str, Value]) -> str:
        with blamed_on(self.where):
            filled = {p: p.fill(values) for p in self.placeholders.values()}
        return "".join(piece if isinstance(piece, str) else filled[piece] for piece in self._pieces)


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


def _is_ours(body: str, known: Collection[str], odd_names: list[str]) -> bool:
    """Raises if it seems to be meant as ours, and has a misspelt name."""
    what, spec = _split(body, known)
    if what in known:
        return True
    bare = _QUOTED.sub('""', body[: 2 * MAX_LENGTH])
    if "\\" in bare or re.match(r'""\s*:|\w+:\s', bare) or _LIST.search(_BRACKETED.sub("", bare)):
        return False  # LaTeX, JSON, YAML or C
    words = _WORD.findall(bare)
    names_one = any(word in known for word in words) or any(name in bare for name in odd_names)
    if names_one and (not _MEANT_AS_NAME.fullmatch(what) or re.search(r"[ -]", what)):
        return True
    if _MEANT_AS_NAME.fullmatch(what) and (not spec or _FORMAT_LIKE.fullmatch(spec)):
        raise checks.unknown(what, known, "template name")
    if _SUM_LIKE.fullmatch(what):
        lowered = [name.lower() for name in known]
        for word in words[:10]:
            if difflib.get_close_matches(word.lower(), lowered, 1, cutoff=0.75):
                raise checks.unknown(word, known, "template name")
    return False
