"""Failures in a row, and how likely they are if only the designs are to blame."""

import math
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ..problem.trials import Trial
from .evaluator import Probe

# A beta prior, as if one of six evaluations had failed before the first.
PRIOR_FAILURES, PRIOR_SUCCESSES = 1, 5
MAX_LENGTH = 1000  # it gets so long only where there are no probes


@dataclass(eq=False)
class Attempt:
    trial: Trial
    worker: str  # empty where workers cannot be told apart
    started: float
    ended: float = math.inf
    is_charged: bool = False  # whether it stands on the record as a failure
    is_excused: bool = False  # whether it ran during an outage
    is_retest: bool = False  # whether it is a probe on a resting worker
    has_failed: bool = False
    n_beside: int = 0  # attempts that were running at its start
    opens_streak: bool = False

    @property
    def is_probe(self) -> bool:
        return isinstance(self.trial, Probe)


class Streak:
    """The failures of one worker, or of all, since the latest sign that it works.

    It goes by the order in which attempts start, since a success shows nothing about the time after
    its start: it may have had its licence by then.
    """

    def __init__(self) -> None:
        self.failures: list[Attempt] = []
        self.is_suspicious = False
        self.probed_at = 0  # its number of failures when the latest probe began
        self._last_worked = -math.inf

    def add(self, failure: Attempt) -> None:
        self.failures.append(failure)
        del self.failures[:-MAX_LENGTH]

    def cut(self, success: Attempt) -> None:
        self._last_worked = max(self._last_worked, success.started)
        self.failures = [failure for failure in self.failures if failure.ended > success.started]

    def charged(self) -> list[Attempt]:
        return [failure for failure in self.failures if failure.is_charged]

    def length(self, running: Sequence[float] = ()) -> int:
        """The most trials in a row. One that is `running`, by its start, may yet succeed."""
        starts = [failure.started for failure in self._since_it_worked() if not failure.is_probe]
        return max(Counter(bisect(running, start) for start in starts).values(), default=0)

    def n_probes(self) -> int:
        return sum(failure.is_probe for failure in self._since_it_worked())

    def _since_it_worked(self) -> list[Attempt]:
        return [failure for failure in self.failures if failure.started > self._last_worked]


def chance_of_streak(length: int, n_failures: int, n_successes: int) -> float:
    """By the beta-binomial law, which allows for a rate that is known only roughly."""
    failures = n_failures + PRIOR_FAILURES
    total = failures + n_successes + PRIOR_SUCCESSES
    return math.prod((failures + i) / (total + i) for i in range(length))
