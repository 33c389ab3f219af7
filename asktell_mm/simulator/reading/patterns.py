"""Values and signs of failure that a user's regular expression finds, one line at a time."""

import re
import time
from collections.abc import Sequence

import regex  # unlike `re`, it can give up

from ...base import checks
from ...base.errors import InputError
from ...sheets.missing import NO_NUMBER
from .numbers import SEQUEL
from .series import SHOWN, Series
from .streams import MAX_LINE, LineReader, loosely

MAX_PATTERN = 1000  # characters
MAX_REPEATS = 100_000  # the product of its counts, as in {3}, each of which is compiled unrolled
PATIENCE = 5.0  # seconds of processor time for one piece of output

Pattern = regex.Pattern[str]

# What a pattern for digits passes over, and would then take an earlier line's value for.
_PASSED_OVER = re.compile(rf"(?<![^\W\d])(?:{NO_NUMBER})|(?<![\w.])-(?=\.?\d)", re.IGNORECASE)
_CUT_BEFORE = re.compile(r"(?:\d|\d\.|(?<![\w.])\.|(?<![\w.-])-|[\d.][edq][+-]?)$", re.IGNORECASE)
_CUT_AFTER = re.compile(
    rf"\.?[\d#]|\.?[edq][+-]?\d|[+-]\d{{3}}(?![\d.])|{SEQUEL}|[fpnuµmkgt](?!\w)", re.IGNORECASE
)
_DECIMAL_COMMA = re.compile(r"(?<![\d.,])\d++,\d[\d.]*+(?![,\d])")  # or one between thousands
_FIXED_FIELD = re.compile(r"\(\.\{\d+\}\)")
_FIRST_WORDS = re.compile(r"(?:\^|\\s[*+])*+((?:[\w =:,/-](?![*?{]))*+)")
_BANNER = re.compile(r"[*+|]|\[[A-Za-z]{4,}\]")  # *ERROR and [error] are meant as they stand


def compiled(source: object) -> Pattern:
    if not isinstance(source, str) or not 0 < len(source) <= MAX_PATTERN:
        raise InputError(
            f"a pattern is quoted text of up to {MAX_PATTERN:,} characters, "
            f"got {checks.brief(source)}"
        )
    if re.search(r"\n|(?<!\\)(?<!\[\^)\\n", source):
        raise InputError("a pattern sees one line at a time; to pass earlier lines, use after")
    if "\b" in source:
        raise InputError(r"in double quotes, \b is a backspace; put the pattern in single quotes")
    repeats = 1
    for count in re.findall(r"\{(\d+)", source):
        repeats *= max(1, int(count))
    if repeats > MAX_REPEATS and re.search(r"\)\{|\{\d{5}", source):
        raise InputError(f"the pattern {checks.brief(source)} repeats too much; use * or +")
    try:
        return regex.compile(source)
    except (regex.error, RecursionError, OverflowError, ValueError, KeyError) as error:
        raise InputError(
            f"{checks.brief(source)} is no regular expression ({error}); "
            r"put \ before each * + ? ( ) [ ] that stands for itself"
        ) from None


def sign_of_failure(source: object) -> Pattern:
    """A pattern that also matches as plain text."""
    is_plain = isinstance(source, str) and len(source) <= MAX_PATTERN and _BANNER.match(source)
    pattern = regex.compile(loosely(str(source))) if is_plain else compiled(source)
    if pattern.search("", timeout=PATIENCE) and pattern.search("x", timeout=PATIENCE):
        raise InputError(rf"{checks.brief(source)} matches every line; put \ before a | * or ?")
    return pattern


def words_in(pattern: Pattern) -> str:
    """Its literal text, roughly."""
    return re.sub(
        r"\\[a-zA-Z]|\[[^\]]*\]|\{[\d,]*\}|\(\?\w?(?:<\w+>)?|[\\()*+?^$.]", "", pattern.pattern
    )


class _Matcher:
    """For one piece of output."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.deadline = time.thread_time() + PATIENCE

    def matches(self, line: str) -> list[regex.Match[str]]:
        if time.thread_time() > self.deadline:
            raise TimeoutError
        return list(self.pattern.finditer(line, timeout=PATIENCE))

    def candidates(self, first_number: int, lines: Sequence[str]) -> list[tuple[int, str]]:
        """With their numbers, the lines that hold the words with which any match starts."""
        source = self.pattern.pattern
        start = None if "|" in source or "(?" in source else _FIRST_WORDS.match(source)
        words = start[1] if start else ""
        return [(n, line) for n, line in enumerate(lines, first_number) if words in line]

    def too_slow(self) -> str:
        return f"the pattern {checks.brief(self.pattern.pattern)} takes too long; simplify it"


class PatternReader(LineReader):
    """Each match is a row, whose words are the `groups`."""

    def __init__(self, pattern: Pattern, groups: Sequence[int], series: Series, after: str) -> None:
        super().__init__(after)
        self.pattern, self.groups, self.series = pattern, groups, series
        self.may_cut = _FIXED_FIELD.search(pattern.pattern) is not None  # such fields can touch

    def read(self, first_number: int, lines: Sequence[str]) -> None:
        matcher = _Matcher(self.pattern)
        try:
            for number, line in matcher.candidates(first_number, lines):
                for match in matcher.matches(line) or self._near_matches(line, matcher):
                    self._take(number, line, match)
        except TimeoutError:
            self.series.spoil(matcher.too_slow())
        self.is_done = self.series.is_settled

    def _near_matches(self, line: str, matcher: _Matcher) -> list[regex.Match[str]]:
        """Those that it would find if each NaN, overflow and minus sign were digits."""
        if line.lstrip().startswith("*") and any(map(str.isalpha, line)):  # a banner
            return []
        mended = _PASSED_OVER.sub(lambda found: "0.".ljust(99, "0")[: len(found[0])], line)
        matches = matcher.matches(mended) if mended != line else []
        return [
            m for m in matches if any(m[g] != line[slice(*m.span(g))] for g in self.groups if m[g])
        ]

    def _take(self, number: int, line: str, match: regex.Match[str]) -> None:
        if len(line) > MAX_LINE:
            self.series.spoil(f"line {number} is over the limit of {MAX_LINE:,} characters")
        spans = list(map(match.span, self.groups))
        for start, end in spans:
            if not self.may_cut and _cuts_a_number(line, start, end, match.end()):
                self.series.spoil(
                    f"its pattern takes {checks.brief(line[start:end])}, which is only part of a "
                    f"number in line {number}: {line.strip()[:SHOWN]}"
                )
        self.series.add(number, _around(line, match), [line[s:e].strip() for s, e in spans])


class FailureWatch(LineReader):
    """Finds the first line that has a pattern, or its plain text."""

    def __init__(self, patterns: Sequence[Pattern]) -> None:
        super().__init__()
        self.patterns = patterns
        self.finding = ""

    def read(self, first_number: int, lines: Sequence[str]) -> None:
        block = "\n".join(lines)
        for matcher in map(_Matcher, self.patterns):
            try:
                plain = re.search(loosely(matcher.pattern.pattern), block)
                found = (
                    m for _, line in matcher.candidates(0, lines) for m in matcher.matches(line)
                )
                if not (match := plain or next(found, None)):
                    continue
                self.finding = _around(match.string, match)
            except TimeoutError:
                self.finding = matcher.too_slow()
            self.is_done = True
            return


def _cuts_a_number(line: str, start: int, end: int, end_of_match: int) -> bool:
    """What the pattern itself goes on to match is left out on purpose."""
    word = line[start:end]
    starts_inside = re.match(r"[\d.]", word) and _CUT_BEFORE.search(line, max(0, start - 4), start)
    if starts_inside or end != end_of_match or not re.search(r"[\d.]$", word[-1:]):
        return bool(starts_inside)
    has_comma = word.lstrip("+-").isdecimal() and _DECIMAL_COMMA.match(
        line, end - len(word.lstrip("+-"))
    )
    return bool(has_comma or _CUT_AFTER.match(line, end))


def _around(text: str, match: re.Match[str] | regex.Match[str]) -> str:
    """The line of a match, or of a long line the part near it."""
    before = text[max(0, match.start() - SHOWN // 2) : match.start()].rpartition("\n")[2]
    return (before + text[match.start() : match.start() + SHOWN].partition("\n")[0]).strip()
