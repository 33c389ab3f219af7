"""Weigh streaks of failures against the run's own failure rate."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from ..problem.trials import Trial
from .streaks import Attempt, Streak, chance_of_streak

SHORTEST_STREAK = 3
SUSPICIOUS = 0.005  # a streak's chance, and so about the share of evaluations that go to probes
CONCLUSIVE = 1e-5  # the same with its failed probes: a needless pause in 100,000 evaluations
MAX_PROBES = 8  # conclusive at any failure rate


class Evidence:
    """There is a streak for each worker, and one for all of them together."""

    def __init__(self, running: Mapping[int, Attempt], n_successes: int, n_failures: int) -> None:
        self.running = running
        self.n_successes, self.n_failures, self.n_false_alarms = n_successes, n_failures, 0
        self.overall = Streak()
        self.streaks: defaultdict[str, Streak] = defaultdict(Streak, {"": self.overall})
        self.acquitted: list[Trial] = []  # failures that are no fault of their designs
        self._on_retrial: dict[int, list[Attempt]] = {}  # those that stand or fall with a trial

    def suspicious(self, worker: str) -> list[Streak]:
        streaks = dict.fromkeys([self.streaks.get(worker), self.overall])
        return [streak for streak in streaks if streak and streak.is_suspicious]

    def conclusive(self, worker: str) -> list[Streak]:
        return list(filter(self._is_conclusive, self.suspicious(worker)))

    def add_failure(self, attempt: Attempt) -> None:
        self.n_failures += attempt.is_charged
        self._on_retrial.pop(attempt.trial.id, None)
        for streak in {self.overall, self.streaks[attempt.worker]}:
            streak.failures.append(attempt)
            self._review(streak)

    def add_success(self, attempt: Attempt, may_retry: bool) -> None:
        if attempt.trial.id in self._on_retrial:
            self.n_false_alarms -= 1
            self.acquit(self._on_retrial.pop(attempt.trial.id))
        streaks = self.suspicious(attempt.worker)
        if ended := [streak for streak in streaks if streak.failures[-1].started < attempt.started]:
            # Bad designs, or an outage that is over? One more try of one of them tells.
            if may_retry and self._is_conclusive(ended[-1]):
                *others, last = ended[-1].charged()
                self._on_retrial[last.trial.id] = others
                self.acquit([last])
            self.n_false_alarms += 1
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
                self.acquitted.append(failure.trial)
        for streak in self.streaks.values():
            self._review(streak)

    def clear(self) -> None:
        """After an outage."""
        self.streaks = defaultdict(Streak, {"": self.overall})
        self.acquit(self.overall.failures)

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
        n_beyond_doubt = self.n_failures - len({*self.overall.charged(), *streak.charged()})
        chance = chance_of_streak(length, n_beyond_doubt, self.n_successes)
        return chance < level * 0.5**self.n_false_alarms
