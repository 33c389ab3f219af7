"""Find the outcomes that a job's signal may have cut short.

A scheduler signals a job's processes one by one. A solver that is first can print what it has and
exit with 0, before the run hears of it.
"""

import math
from collections import deque
from time import perf_counter

from ..problem.trials import Trial

LONGEST_LEAD = 1.0  # seconds by which a solver's signal can come before the run's
# Quicker evaluations always end just before a signal, and would be run twice at every stop.
SHORTEST_TAKEN_BACK = 0.1

Span = tuple[float, float]  # of an evaluation, by `perf_counter`


def safe_from(span: Span) -> float:
    """A signal that comes later than this did not end it."""
    began, ended = span
    return ended + min(LONGEST_LEAD, ended - began)


def is_quick(span: Span) -> bool:
    return span[1] - span[0] < SHORTEST_TAKEN_BACK


class LatestOutcomes:
    """Those that are stored, and not yet safe."""

    def __init__(self) -> None:
        self._unsafe: deque[tuple[Trial, float]] = deque()

    def add(self, trial: Trial, span: Span) -> None:
        while self._unsafe and self._unsafe[0][1] < perf_counter() - LONGEST_LEAD:
            self._unsafe.popleft()
        if not is_quick(span):
            self._unsafe.append((trial, safe_from(span)))

    def are_safe(self) -> bool:
        return max((safe for _, safe in self._unsafe), default=-math.inf) < perf_counter()

    def take(self, signalled_at: float) -> list[Trial]:
        trials = {trial.id: trial for trial, safe in self._unsafe if safe > signalled_at}
        self._unsafe.clear()
        return list(trials.values())
