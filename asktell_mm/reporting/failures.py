"""Group failures by their cause."""

import re
from collections.abc import Sequence

from ..persistence.history import Evaluation

MOST_REASONS = 10

_NUMBER = re.compile(r"(?<![\w.])(0x[0-9a-fA-F]+|[-+]?\d+(\.\d*)?([eE][-+]?\d+)?)")


def failures_by_reason(history: Sequence[Evaluation]) -> list[tuple[str, list[Evaluation]]]:
    """The commonest first. Among many reasons, those that differ only in numbers count as one."""
    failed = [e for e in history if e.status == "failed" and e.id is not None]
    many = len({e.reason for e in failed}) > MOST_REASONS
    groups: dict[str, list[Evaluation]] = {}
    for e in failed:
        groups.setdefault(_NUMBER.sub("…", e.reason) if many else e.reason, []).append(e)
    named = [
        (pattern if len({e.reason for e in group}) > 1 else group[0].reason, group)
        for pattern, group in sorted(groups.items(), key=lambda item: -len(item[1]))
    ]
    rest = [e for _, group in named[MOST_REASONS:] for e in group]
    return named[:MOST_REASONS] + ([("(other reasons)", rest)] if rest else [])
