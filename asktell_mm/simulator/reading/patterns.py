"""Values and signs of failure that a user's regular expression finds, one line at a time."""

import re
import time
from collections.abc import Sequence
from contextlib import suppress

import regex  # unlike `re`, it can give up

from ...base import checks
from ...base.errors import InputError
from ...sheets.missing import NO_NUMBER
from .numbers import IMAGINARY, SEQUEL
from .rows import starts_with
from .series import SHOWN, Series
from .streams import MAX_LINE, LineReader, loosely

MAX_PATTERN = 1000  # characters
MAX_REPEATS = 100_000  # the product of its counts, as in {3}, each of which is compiled unrolled
PATIENCE = 5.0  # seconds of processor time for one piece of output

Pattern = regex.Pattern[str]

_BLANKS = r"[ \t]*+"
# What a program may print where a pattern expects a number.
_ANY_NUMBER = (
    rf"{_BLANKS}((?i:(?<![^\W\d])(?:{NO_NUMBER}|failed\b|n/a\b)|\*{{2,}}"
    r"|(?<![\w.])[+-]?+(?:\d++\.?+\d*+|\.\d++)(?:[edq][+-]?\d++|[+-]\d{3})?+))"
)
_GROUP = regex.compile(  # with the spacing before it; or else a piece that is none
    r"(?:(?:\\s|\[ \\t\]| )(?:[*+?]|\{[\d,]+\})?)*+\((?!\?(?!P?<\w))"
    r"(?P<inside>(?:(?P<atom>\\.|\[\^?\]?(?:\\.|[^\]])*+\])|[^()]|\(\?(?!P?<\w)(?&inside)\))*+)\)"
    r"|(?&atom)"
)
_CUT_BEFORE = re.compile(r"(?:\d|\d\.|(?<![\w.])\.|(?<![\w.-])-|[\d.][edq][+-]?)$", re.IGNORECASE)
_CUT_AFTER = re.compile(
    rf"(?i)\.?[\d#]|\.?[edq][+-]?\d|[+-]\d{{3}}(?![\d.])|{SEQUEL}|{IMAGINARY}|[fpnuµmkgtij](?!\w)"
)
_DECIMAL_COMMA = re.compile(r"(?<![\d.,])\d++,\d[\d.]*+(?![,\d])")  # or one between thousands
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*+\.\d|\*\*)|(?<=[^\W\d])(?=\d{3}|\*\*)")
_STARRED = re.compile(r"\s*+\*++ ?[^\W\d].*")  # a banner, not an overflow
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
        words = start[1].rstrip() if start else ""
        return [(n, line) for n, line in enumerate(lines, first_number) if words in line]

    def too_slow(self) -> str:
        return f"the pattern {checks.brief(self.pattern.pattern)} takes too long; simplify it"


def _loosened(pattern: Pattern, groups: Sequence[int]) -> Pattern | None:
    """The same, but its groups take a number of any form and width."""
    numbers = iter(range(1, MAX_PATTERN))
    source = _GROUP.sub(
        lambda m: _ANY_NUMBER if m["inside"] is not None and next(numbers) in groups else m[0],
        pattern.pattern,
    ).removeprefix(_BLANKS)  # a search would cross them again from each blank
    with suppress(regex.error):
        if (loose := regex.compile(source)).groups == pattern.groups == next(numbers) - 1:
            return loose
    return None


class PatternReader(LineReader):
    """Each match is a row, whose words are the `groups`.

    A line that it misses only for the form of its number would leave an earlier one's value.
    """

    def __init__(
        self,
        pattern: Pattern,
        groups: Sequence[int],
        series: Series,
        after: str,
        until: str,
        row: str,
    ) -> None:
        super().__init__(after, until)
        self.pattern, self.groups, self.series, self.row = pattern, groups, series, row
        self.may_cut = bool(_FIXED_FIELD.search(self.pattern.pattern))  # such fields can touch
        self.loose = None if self.may_cut else _loosened(self.pattern, groups)
        self.has_words = bool(re.search(r"[^\W\d]|=", words_in(self.pattern)))

    def read(self, first_number: int, lines: Sequence[str]) -> None:
        matcher, loose = _Matcher(self.pattern), self.loose and _Matcher(self.loose)
        try:
            for number, line in matcher.candidates(first_number, lines):
                if self.row and not starts_with(line, self.row):
                    continue
                for match in (matches := matcher.matches(line)):
                    self._take(number, line, match)
                if loose and not matches and not _STARRED.fullmatch(line):
                    self._take_near(number, line, matcher, loose)
        except TimeoutError:
            self.series.spoil(matcher.too_slow())
        self.is_done = self.series.is_settled

    def _take_near(self, number: int, line: str, own: _Matcher, loose: _Matcher) -> None:
        spaced = _TOUCHING.sub(" ", line).replace("**", "00").replace("0*", "00")  # other fields
        found = loose.matches(line)
        for near in found or (loose.matches(spaced) if spaced != line else []):
            words = [near[group] or "" for group in self.groups]
            is_spoilt = any(re.fullmatch(NO_NUMBER, word, re.IGNORECASE) for word in words)
            if found and (is_spoilt or own.matches(re.sub(r"(?<![\w.])-(?=\.?\d)", "", line))):
                self._take(number, line, near)
            elif self.has_words or not found:
                why = f"its `pattern` misses line {number}: {line.strip()[:SHOWN]}"
                self.series.add(number, line, words, rf"{why}; write the group as \s*(\S+)")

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
        self.series.label = line[: spans[0][0]][:SHOWN]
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
