"""Weigh streaks of failures against the run's own failure rate."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import chain

from ..problem.trials import Trial
from .streaks import Attempt, Streak, chance_of_streak

SHORTEST_STREAK = 3
SUSPICIOUS = 0.005  # a streak's chance, and so about the share of evaluations that go to probes
CONCLUSIVE = 1e-5  # the same with its failed probes: a needless pause in 100,000 evaluations
MAX_PROBES = 8  # conclusive at any failure rate
MAX_OPENINGS = 2  # a design that fails first in more outages than this brings them about


class StreakTest:
    """Decides whether failures in a row are more than chance, for each worker and for all."""

    def __init__(self, running: Mapping[int, Attempt], n_successes: int, n_failures: int) -> None:
        self.running = running
        self.n_successes, self.n_failures, self.n_false_alarms = n_successes, n_failures, 0
        self.overall = Streak()
        self.streaks: defaultdict[str, Streak] = defaultdict(Streak, {"": self.overall})
        self.acquitted: list[Trial] = []  # failures that are no fault of their designs
        self._on_retrial: dict[int, list[Attempt]] = {}  # those that stand or fall with a trial
        self._n_openings: Counter[int] = Counter()
        self._first_success = -math.inf if n_successes else math.inf

    def suspicious(self, worker: str) -> list[Streak]:
        streaks = dict.fromkeys([self.streaks.get(worker), self.overall])
        return [streak for streak in streaks if streak and streak.is_suspicious]

    def is_conclusive_for(self, worker: str) -> bool:
        return any(map(self._is_conclusive, self.suspicious(worker)))

    def add_failure(self, attempt: Attempt) -> None:
        self.n_failures += attempt.is_charged
        self._on_retrial.pop(attempt.trial.id, None)
        attempt.opens_streak = not self.overall.failures
        if attempt.opens_streak and self._n_openings[attempt.trial.id] >= MAX_OPENINGS:
            return
        for streak in {self.overall, self.streaks[attempt.worker]}:
            streak.add(attempt)
            if not streak.is_suspicious:
                self._review(streak)

    def add_success(self, attempt: Attempt, may_retry: bool) -> None:
        self._first_success = min(self._first_success, attempt.ended)
        if attempt.trial.id in self._on_retrial:
            self.n_false_alarms -= 1
            self.acquit(self._on_retrial.pop(attempt.trial.id))
        streaks = self.suspicious(attempt.worker)
        if ended := [streak for streak in streaks if streak.charged()[0].ended <= attempt.started]:
            self._close(ended[-1], may_retry)
        self.n_successes += not attempt.is_probe
        if attempt.worker:
            self.streaks.pop(attempt.worker, None)
        self.overall.cut(attempt)
        self._review(self.overall)

    def acquit(self, failures: Iterable[Attempt]) -> None:
        for failure in failures:
            if failure.is_charged:
                failure.is_charged = False
                self.n_failures -= 1
                self._n_openings[failure.trial.id] += failure.opens_streak
                self.acquitted.append(failure.trial)
        for streak in self.streaks.values():
            self._review(streak)

    def forget_workers(self) -> None:
        """After an outage."""
        self.streaks = defaultdict(Streak, {"": self.overall})

    def _close(self, streak: Streak, may_retry: bool) -> None:
        """Bad designs, or an outage that is over? One more try of one of them tells."""
        first, *others = streak.charged()
        # Before the first success, there was no failure rate to judge it by.
        if may_retry and (first.started < self._first_success or self._is_conclusive(streak)):
            self._on_retrial[first.trial.id] = others
            self.acquit([first])
        self.n_false_alarms += 1

    def _review(self, streak: Streak) -> None:
        streak.is_suspicious = (
            bool(streak.charged())
            and (length := self._length(streak)) >= SHORTEST_STREAK
            and self._is_rarer(streak, length, SUSPICIOUS)
        )

    def _is_conclusive(self, streak: Streak) -> bool:
        length = self._length(streak) + (n_probes := streak.n_probes())
        return n_probes >= MAX_PROBES or self._is_rarer(streak, length, CONCLUSIVE)

    def _length(self, streak: Streak) -> int:
        running = self.running.values() if streak is self.overall else ()
        return streak.length([attempt.started for attempt in running])

    def _is_rarer(self, streak: Streak, length: int, level: float) -> bool:
        """Each false alarm halves the level, since a search can fail in bursts."""
        # Several workers can be broken alike, and must not vouch for each other's failure rate.
        long = [s.failures for s in self.streaks.values() if len(s.failures) >= SHORTEST_STREAK]
        doubted = chain(self.overall.failures, streak.failures, *long, *self._on_retrial.values())
        n_beyond_doubt = self.n_failures - len(
            {failure for failure in doubted if failure.is_charged}
        )
        chance = chance_of_streak(length, n_beyond_doubt, self.n_successes)
        return chance < level * 0.5**self.n_false_alarms
