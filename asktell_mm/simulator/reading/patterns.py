"""Values and signs of failure that a user's regular expression finds, one line at a time."""

import re
import time
from collections.abc import Iterator, Sequence

import regex  # unlike `re`, it can give up

from ...base import checks
from ...base.errors import InputError
from .numbers import NO_NUMBER
from .series import SHOWN, Series
from .streams import MAX_LINE, LineReader

MAX_PATTERN = 1000  # characters
MAX_REPEATS = 100_000  # the product of its counts, as in {3}, each of which is compiled unrolled
PATIENCE = 5.0  # seconds of processor time for one piece of output

Pattern = regex.Pattern[str]

# What a pattern for digits passes over, and would then take an earlier line's value for.
_PASSED_OVER = re.compile(rf"(?<![^\W\d])(?:{NO_NUMBER})|(?<![\w.])-(?=\.?\d)", re.IGNORECASE)
_CUT_BEFORE = re.compile(r"(?:\d|\d\.|(?<![\w.])\.|(?<![\w.-])-|[\d.][edq][+-]?)$", re.IGNORECASE)
_CUT_AFTER = re.compile(r"\.?\d|\.?[edq][+-]?\d|[+-]\d{3}(?![\d.])", re.IGNORECASE)
_FIXED_WIDTH = re.compile(r"\.\{\d+\}")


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


def words_in(pattern: Pattern) -> str:
    """Its literal text, roughly."""
    return re.sub(
        r"\\[a-zA-Z]|\[[^\]]*\]|\{[\d,]*\}|\(\?\w?(?:<\w+>)?|[\\()*+?^$.]", "", pattern.pattern
    )


class _Matcher:
    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.deadline = time.thread_time() + PATIENCE

    def matches(self, line: str) -> list[regex.Match[str]]:
        return list(self.pattern.finditer(line, timeout=PATIENCE))

    def numbered(self, first_number: int, lines: Sequence[str]) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(lines, first_number):
            if number % 8 == 0 and time.thread_time() > self.deadline:
                raise TimeoutError
            yield number, line

    def too_slow(self) -> str:
        return f"the pattern {checks.brief(self.pattern.pattern)} takes too long; simplify it"


class PatternReader(LineReader):
    """Each match is a row, whose words are the `groups`."""

    def __init__(self, pattern: Pattern, groups: Sequence[int], series: Series, after: str) -> None:
        super().__init__(after)
        self.pattern, self.groups, self.series = pattern, groups, series
        self.may_cut = _FIXED_WIDTH.search(pattern.pattern) is not None  # fields that touch

    def read(self, first_number: int, lines: Sequence[str]) -> None:
        matcher = _Matcher(self.pattern)
        try:
            for number, line in matcher.numbered(first_number, lines):
                for match in matcher.matches(line) or self._near_matches(line, matcher):
                    self._take(number, line, match)
        except TimeoutError:
            self.series.spoil(matcher.too_slow())
        self.is_done = self.series.is_settled

    def _near_matches(self, line: str, matcher: _Matcher) -> list[regex.Match[str]]:
        """Those that it would find if each NaN, overflow and minus sign were digits."""
        mended = _PASSED_OVER.sub(lambda found: "0.".ljust(99, "0")[: len(found[0])], line)
        matches = matcher.matches(mended) if mended != line else []
        return [
            m for m in matches if any(m[g] != line[slice(*m.span(g))] for g in self.groups if m[g])
        ]

    def _take(self, number: int, line: str, match: regex.Match[str]) -> None:
        if len(line) > MAX_LINE:
            self.series.spoil(f"line {number} is over the limit of {MAX_LINE:,} characters")
        words = []
        for start, end in map(match.span, self.groups):
            words.append(word := line[start:end].strip())
            cut_before = word[:1].isdigit() or word[:1] == "."
            cut_before &= line[start:].startswith(word[:1]) and bool(
                _CUT_BEFORE.search(line, max(0, start - 4), start)
            )
            cut_after = word and line.endswith(word, 0, end) and _CUT_AFTER.match(line, end)
            if (cut_before or cut_after) and not self.may_cut:
                self.series.spoil(
                    f"its pattern takes {checks.brief(word)}, which is only part of a number in "
                    rf"line {number}: {line.strip()[:SHOWN]}. (\S+) takes a whole one"
                )
        self.series.add(number, line[max(0, match.start() - SHOWN // 2) :][: 2 * SHOWN], words)


class FailureWatch(LineReader):
    """Finds the first line that has a pattern, or its plain text."""

    def __init__(self, patterns: Sequence[Pattern]) -> None:
        super().__init__()
        self.patterns = patterns
        self.finding = ""

    def read(self, first_number: int, lines: Sequence[str]) -> None:
        for matcher in map(_Matcher, self.patterns):
            try:
                for _, line in matcher.numbered(first_number, lines):
                    start = line.find(matcher.pattern.pattern)
                    if start >= 0 or (matches := matcher.matches(line)):
                        start = start if start >= 0 else matches[0].start()
                        self.finding = line[max(0, start - SHOWN // 2) :][: 2 * SHOWN].strip()
                        self.is_done = True
                        return
            except TimeoutError:
                self.finding, self.is_done = matcher.too_slow(), True
                return
