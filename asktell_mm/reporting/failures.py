"""Group failures by their cause."""

import re
from collections import Counter
from collections.abc import Sequence

from ..persistence.history import Evaluation

MOST_REASONS, MOST_VARIANTS = 10, 3

_NUMBER = re.compile(r"(?<![\w.])(0x[0-9a-fA-F]+|[-+]?\d+(\.\d*)?([eE][-+]?\d+)?)")


def failures_by_reason(history: Sequence[Evaluation]) -> list[tuple[str, list[Evaluation]]]:
    """The commonest first. Reasons that differ only in numbers count as one, if there are many."""
    failed = [e for e in history if e.status == "failed" and e.id is not None]
    patterns = {reason: _NUMBER.sub("…", reason) for reason in {e.reason for e in failed}}
    n_variants = Counter(patterns.values())
    groups: dict[str, list[Evaluation]] = {}
    for e in failed:
        is_merged = len(patterns) > MOST_REASONS or n_variants[patterns[e.reason]] > MOST_VARIANTS
        groups.setdefault(patterns[e.reason] if is_merged else e.reason, []).append(e)
    named = [
        (pattern if len({e.reason for e in group}) > 1 else group[0].reason, group)
        for pattern, group in sorted(groups.items(), key=lambda item: -len(item[1]))
    ]
    rest = [e for _, group in named[MOST_REASONS:] for e in group]
    return named[:MOST_REASONS] + ([("(other reasons)", rest)] if rest else [])
