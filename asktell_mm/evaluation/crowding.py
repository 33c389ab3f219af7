"""Notice that trials fail because too many run at once, as when licences are short.

Such failures come again and again beside the same number of trials that work. So do those of
designs that fail fast; to tell them apart, failed designs are tried again with only that many.
"""

import logging
import math
import re
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import NamedTuple

from ..base.words import counted, printable
from .streak_test import SUSPICIOUS, StreakTest
from .streaks import Attempt

LEAST_FAILURES, LEAST_SHARE = 6, 1 / 4  # of the evaluations, before anything is tried again
N_CROWDS = 3  # one after another; an outage has only one
LEAST_CLEARED = 4
MAX_REMEMBERED = 1000

logger = logging.getLogger("asktell_mm")


class Refusal(NamedTuple):
    attempt: Attempt
    reason: str
    crowd: list[Attempt]  # that ran all through it

    @property
    def kind(self) -> str:
        return re.sub(r"\d+", "", self.reason)


@dataclass
class Shortage:
    """With more than `size` trials at a time, they fail like this."""

    example: Refusal
    size: int
    began: float
    n_to_clear: int  # failed designs that must work before it counts as proven


class Crowding:
    def __init__(self, test: StreakTest, is_pending: Callable[[int], bool]) -> None:
        self.test, self.running, self.is_pending = test, test.running, is_pending
        self._refusals: deque[Refusal] = deque(maxlen=MAX_REMEMBERED)
        self._n_crowded = self._n_successes = 0  # since the latest proof
        self._enough = LEAST_FAILURES  # for the next test
        self._sound = {""}  # workers that have succeeded, and so are not simply broken
        self._tested: Shortage | None = None
        self._suspects: dict[int, Attempt] = {}  # of the test, by trial
        self._proven: Shortage | None = None
        # Licences come free, so the limit creeps up: less often each time that this fails.
        self._limit, self._interval, self._until_raise = math.inf, 1, 0

    def has_room(self) -> bool:
        return len(self.running) < (self._tested.size if self._tested else self._limit)

    def begin(self, attempt: Attempt) -> None:
        attempt.n_beside = len(self.running) - 1

    def excuses(self, attempt: Attempt, reason: str) -> bool:
        """Whether it is the proven shortage once more."""
        shortage, n_beside = self._proven, max(attempt.n_beside, len(self.running))
        if not shortage or n_beside < shortage.size:
            return False
        if Refusal(attempt, reason, []).kind != shortage.example.kind:
            return False
        if self._limit > max(shortage.size, n_beside):
            self._interval *= 2
        self._limit = min(self._limit, n_beside)
        self._until_raise = self._interval
        return True

    def failed(self, attempt: Attempt, reason: str) -> None:
        crowd = [other for other in self.running.values() if other.started < attempt.started]
        refusal, tested = Refusal(attempt, reason, crowd), self._tested
        if tested and refusal.kind != tested.example.kind:
            self.clear(attempt)
        elif tested and attempt.started > tested.began:
            self._tested, self._enough = None, 2 * self._n_crowded
        elif tested and not attempt.is_probe:
            self._suspects[attempt.trial.id] = attempt
        if attempt.worker in self._sound and not attempt.is_probe:
            self._refusals.append(refusal)
            self._n_crowded += bool(crowd)

    def succeeded(self, attempt: Attempt) -> None:
        self._sound.add(attempt.worker)
        self._n_successes += 1
        self._until_raise -= 1
        if self._tested:
            self.clear(attempt)
            return
        if self._until_raise <= 0 and attempt.n_beside + 1 >= self._limit:
            self._limit += 1
        share = self._n_crowded / (self._n_crowded + self._n_successes)
        if self._n_crowded >= self._enough and share >= LEAST_SHARE:
            self._begin_a_test(share)

    def _begin_a_test(self, share: float) -> None:
        [(kind, _)] = Counter(refusal.kind for refusal in self._refusals).most_common(1)
        alike = [refusal for refusal in self._refusals if refusal.kind == kind]
        sizes, newest = [], -math.inf
        for refusal in alike:
            crowd = [other.started for other in refusal.crowd if not other.has_failed]
            if crowd and crowd[-1] > newest:
                sizes.append(len(crowd))
                newest = crowd[-1]
        self._suspects = {r.attempt.trial.id: r.attempt for r in alike if self._is_open(r.attempt)}
        if len(sizes) >= N_CROWDS and len(self._suspects) >= LEAST_CLEARED:
            # So many do not work in a row if trials fail at random.
            n_to_clear = max(LEAST_CLEARED, math.ceil(math.log(SUSPICIOUS, 1 - share)))
            self._tested = Shortage(alike[-1], min(sizes[-N_CROWDS:]), perf_counter(), n_to_clear)
            self.test.acquit([*self._suspects.values()][-1:])

    def _is_open(self, failure: Attempt) -> bool:
        """Whether its trial can be tried again, or is about to be."""
        return failure.is_charged or self.is_pending(failure.trial.id)

    def clear(self, attempt: Attempt) -> None:
        """It has ended in another way than the failures that are being tested."""
        if not self._tested or attempt.is_probe or not self._suspects.pop(attempt.trial.id, None):
            return
        self._tested.n_to_clear -= 1
        if self._tested.n_to_clear and self._suspects:
            self.test.acquit([*self._suspects.values()][-1:])
            return
        self.test.acquit(self._suspects.values())
        self._proven, self._tested = self._tested, None
        self._limit = self._interval = self._until_raise = self._proven.size
        self._refusals.clear()
        self._n_crowded, self._n_successes, self._enough = 0, 0, LEAST_FAILURES
        logger.warning(
            f"the run goes on with {counted(self._proven.size, 'trial')} at a time, since more of "
            f"them fail, and work when tried again: {printable(self._proven.example.reason)}\n"
            "Those failures are not charged. It tries more now and then; if licences are short, "
            "lower parallel."
        )
