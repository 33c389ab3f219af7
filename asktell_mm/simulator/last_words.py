"""Choose the lines of a simulator's output that say why it failed."""

import re

from .reading.streams import Decoder, Tail

N_LAST = 3
MAX_CHARACTERS = 200  # of each line

_BACKTRACE = re.compile(r"#\d+ +0x|at \S+:\d+$|.*Backtrace.*:$|(ERROR )?STOP( \d+)?$|[\W_]*$")
# "error:", "ValueError:", "*ERROR in", "ERROR 138:", "Error using"; not a value that is so named.
_ANNOUNCEMENT = re.compile(
    r"(?i:(error|exception|fatal|severe|panic)( ?[(\[]?\w*\d[)\]]?)?[*\]]* *:"
    r"(?!\s*[-+.]?\d\S*\s*$))"
    r"|\b(ERROR|FATAL)\b(?!\s*[=:]\s*[-+.]?\d)"
    r"|^\W*(?i:error (in|using|on|at|while)|fatal)\b|(?i:\[error\])"
    r"|^terminate called|panicked at|Assertion .* failed|received signal|Segmentation fault"
)
# Its message is in the next line: as in R, OpenFOAM, MATLAB, C++ and Ansys.
_HEADING = re.compile(r":( \(\S+\))?$|^Error using|^terminate called after|^\*+ ERROR \*+ +CP")
_HARMLESS = re.compile(r"(?i)^\W*(warning|note|info)\b|\b(no|0) (fatal )?errors?\b")


def last_words(stderr: Tail, stdout: Tail, has_crashed: bool) -> str:
    """The first error that each stream announces, and then the last lines.

    What follows an error is often a traceback, or the further errors that it brought about.
    """
    errors, output = _lines(_recent_text(stderr)), _lines(_recent_text(stdout))
    last = (errors or output * has_crashed)[-N_LAST:]
    causes = [line for line in _first_error(errors) + _first_error(output) if line not in last]
    return " | ".join(map(_shortened, [*dict.fromkeys(causes), *last]))


def end_of(text: str, n_characters: int) -> str:
    """After its first error, if that comes earlier."""
    end = text.strip()[-n_characters:]
    causes = [_shortened(line) for line in _first_error(_lines(text)) if line not in end]
    return " | ".join([*causes, end])


def _recent_text(stream: Tail) -> str:
    decoder, recent = Decoder(), stream.last(stream.n_recent) if stream.n_recent else b""
    return decoder.decode(recent) + decoder.decode(b"")


def _lines(text: str) -> list[str]:
    lines = map(str.strip, text.splitlines())
    return [line for line in lines if not _BACKTRACE.match(line)]


def _first_error(lines: list[str]) -> list[str]:
    for number, line in enumerate(lines):
        if number and line == "stack traceback:":  # Lua announces it only afterwards
            return [lines[number - 1]]
        if _ANNOUNCEMENT.search(start := line[:MAX_CHARACTERS]) and not _HARMLESS.search(start):
            return lines[number : number + 1 + bool(_HEADING.search(line))]
    return []


def _shortened(line: str) -> str:
    half = MAX_CHARACTERS // 2
    return line if len(line) <= MAX_CHARACTERS else f"{line[:half]} ... {line[-half:]}"
