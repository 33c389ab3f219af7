"""Tell an outage or a broken worker from designs that fail (docs/running.md).

A streak of failures that chance does not explain gets a *probe*: a design that is known to work.
If probes fail too, the streak is taken back, and that worker rests until a probe succeeds.
"""

import logging
import math
from collections import defaultdict, deque
from time import perf_counter

import numpy as np

from ..base.words import printable
from ..problem.evaluations import NO_ID
from ..problem.trials import Trial
from ..search.machine import Machine
from .evaluator import Probe
from .streaks import Attempt, Streak, chance_of_streak

SHORTEST_STREAK = 3
SUSPICIOUS = 0.005  # a streak's chance, and so about the share of evaluations that go to probes
CONCLUSIVE = 0.002  # of that chance, with the failed probes: so many false alarms become a pause
MAX_PROBES = 8  # conclusive at any failure rate
N_KNOWN_GOOD = 20  # taken in turn, in case one has stopped working for a reason of its own
SHORTEST_PAUSE, LONGEST_PAUSE = 0.5, 60.0  # seconds; between them, half of the wait so far
GONE_SECONDS = 60.0  # after which a resting worker that is never free has left
MAX_NAMED = 5  # resting workers that get a message, if their causes differ

logger = logging.getLogger("asktell_mm")


class OutageWatch:
    """It hears of every attempt's start and end, and says what a free worker may do."""

    def __init__(self, machine: Machine, patience: float | None) -> None:
        """Without `patience`, there are no probes."""
        self.machine, self.patience = machine, patience or 0.0
        self.running: dict[int, Attempt] = {}  # by trial id, in the order of their starts
        self.overall = Streak()
        self.streaks: defaultdict[str, Streak] = defaultdict(Streak, {"": self.overall})
        self.n_probes = self.n_false_alarms = 0
        self.acquitted: list[Trial] = []

        self.resting: dict[str, float] = {}  # with the time when each was last seen
        self.cause = ""
        self.retest: Attempt | None = None  # the one probe on a resting worker
        self.rest_began = self.next_retest = self.longest_failure = 0.0
        self.last_activity = perf_counter()
        self.has_given_up = False

        ids, x, values = machine.logbook.table()
        goals, space = machine.problem.goals, machine.problem.space
        is_whole = np.isfinite(values[:, : len(goals.names)]).all(axis=1)
        [good] = np.nonzero(is_whole & (ids != NO_ID))
        self.n_successes = len(good)
        self.n_failures = int((~is_whole & ~goals.skipped(values) & (ids != NO_ID)).sum())
        self.known_good = deque(
            (Trial(int(ids[row]), x[row].tobytes(), space) for row in good[-N_KNOWN_GOOD:]),
            0 if patience is None else N_KNOWN_GOOD,
        )

    @property
    def is_deciding(self) -> bool:
        """Whether a probe that is running can still take failures back."""
        return any(self._suspicious(a.worker) for a in self.running.values() if a.is_probe)

    def probe_for(self, worker: str, has_work: bool) -> Probe | None:
        if worker in self.resting:
            if not has_work or self.retest or perf_counter() < self.next_retest:
                return None
        elif not (streaks := self._suspicious(worker)) or (
            streaks == [self.overall] and self.n_probes > bool(self.retest)
        ):
            return None
        for _ in range(len(self.known_good)):
            self.known_good.rotate()
            if (trial := self.known_good[0]).id not in self.running:
                return Probe(trial.id, trial.x.tobytes(), self.machine.problem.space)
        return None

    def is_resting(self, worker: str) -> bool:
        if worker in self.resting:
            self.resting[worker] = perf_counter()
            return True
        if self.known_good or not ((own := self.streaks.get(worker)) and own.is_suspicious):
            return False
        # With nothing to probe it with, ever longer rests leave the budget to the others.
        first, last = own.failures[0].started, own.failures[-1].ended
        if perf_counter() > last + max(1, last - first):
            return False
        others = (self.streaks.get(attempt.worker) for attempt in self.running.values())
        return not all(streak and streak.is_suspicious for streak in others)

    def begin(self, trial: Trial, worker: str) -> None:
        attempt = self.running[trial.id] = Attempt(trial, worker, perf_counter())
        self.n_probes += attempt.is_probe
        if worker in self.resting:
            self.retest = attempt
        else:
            self.has_given_up = False

    def end(self, trial: Trial) -> Attempt:
        """Then `succeeded` or `failed`, unless it says nothing about its worker."""
        attempt = self.running.pop(trial.id, None) or Attempt(trial, "", -math.inf)
        attempt.ended = perf_counter()
        self.n_probes -= attempt.is_probe
        if attempt is self.retest:
            self.retest = None
        if not attempt.is_probe:
            self.last_activity = attempt.ended
        return attempt

    def succeeded(self, attempt: Attempt) -> None:
        if not attempt.is_probe:
            self.n_successes += 1
            self.known_good.append(attempt.trial)
        elif attempt.worker in self.resting:
            self._carry_on()
        elif self._suspicious(attempt.worker):
            self.n_false_alarms += 1
        if attempt.worker:
            self.streaks.pop(attempt.worker, None)
        self.overall.cut(attempt)
        self._review(self.overall)

    def failed(self, attempt: Attempt, reason: str) -> None:
        """This decides whether it `is_charged`."""
        is_resting = attempt.worker in self.resting
        attempt.is_charged = not (attempt.is_probe or attempt.is_excused or is_resting)
        self.n_failures += attempt.is_charged
        for streak in () if is_resting else {self.overall, self.streaks[attempt.worker]}:
            streak.failures.append(attempt)
            self._review(streak)
        if not attempt.is_probe:
            return
        if proven := list(filter(self._is_proven, self._suspicious(attempt.worker))):
            self._rest(attempt, reason, proven)
        if attempt.worker in self.resting:
            self._back_off(attempt)

    def take_back(self) -> list[Trial]:
        """Each round: the failures that have turned out to be no fault of their designs."""
        # A probe that far outlasts the failures is as good as passed, and can take hours.
        if self.retest and perf_counter() > self.retest.started + 2 * self.longest_failure + 1:
            self._carry_on()
        if self.resting and not self.retest:
            gone = perf_counter() - GONE_SECONDS
            self.resting = {worker: seen for worker, seen in self.resting.items() if seen > gone}
        acquitted, self.acquitted = self.acquitted, []
        return acquitted

    def status(self) -> str:
        if not self.resting:
            return ""
        if len(self.running) > self.n_probes:
            return f", {len(self.resting)} resting"
        return f", waiting out an outage: {self.cause[:200]}"

    def _suspicious(self, worker: str) -> list[Streak]:
        streaks = dict.fromkeys([self.streaks.get(worker), self.overall])
        return [streak for streak in streaks if streak and streak.is_suspicious]

    def _review(self, streak: Streak) -> None:
        streak.is_suspicious = (
            bool(streak.charged())
            and (length := self._length(streak)) >= SHORTEST_STREAK
            and self._is_rarer(streak, length, SUSPICIOUS)
        )

    def _is_proven(self, streak: Streak) -> bool:
        length = self._length(streak) + (n_probes := streak.n_probes())
        return n_probes >= MAX_PROBES or self._is_rarer(streak, length, SUSPICIOUS * CONCLUSIVE)

    def _length(self, streak: Streak) -> int:
        running = self.running.values() if streak is self.overall else ()
        return streak.length([attempt.started for attempt in running])

    def _is_rarer(self, streak: Streak, length: int, level: float) -> bool:
        """Each false alarm halves the level, since a search can fail in bursts."""
        n_beyond_doubt = self.n_failures - len({*self.overall.charged(), *streak.charged()})
        chance = chance_of_streak(length, n_beyond_doubt, self.n_successes)
        return chance < level * 0.5**self.n_false_alarms

    def _rest(self, probe: Attempt, reason: str, proven: list[Streak]) -> None:
        if not self.resting:
            self.rest_began = probe.ended
        self.resting[probe.worker] = probe.ended
        is_news = len(self.resting) == 1 or printable(reason) != self.cause
        self.cause = printable(reason)
        self._acquit([*proven, self.streaks[probe.worker]])
        if is_news and len(self.resting) <= MAX_NAMED:
            who = f"worker {printable(probe.worker)}" if probe.worker else "the run"
            logger.warning(
                f"{who} pauses, since the design of trial {probe.trial.id} worked before and now "
                f"fails too: {self.cause}\nThe latest failures are not charged, and their trials "
                "are run again. It goes on by itself when that design works."
            )

    def _back_off(self, probe: Attempt) -> None:
        self.resting[probe.worker] = probe.ended
        self.longest_failure = max(self.longest_failure, probe.ended - probe.started)
        pause = min(max(SHORTEST_PAUSE, (probe.ended - self.rest_began) / 2), LONGEST_PAUSE)
        self.next_retest = probe.ended + pause
        if len(self.running) == self.n_probes:
            deadline = self.last_activity + self.patience
            self.next_retest = min(self.next_retest, deadline)
            self.has_given_up = probe.started >= deadline

    def _carry_on(self) -> None:
        """All workers do. One that is still broken soon rests again."""
        logger.warning(f"going on, after a pause of {perf_counter() - self.rest_began:.0f} s")
        self.resting.clear()
        self.retest, self.has_given_up = None, False
        self._acquit([self.overall])
        self.streaks = defaultdict(Streak, {"": self.overall})
        for attempt in self.running.values():
            attempt.is_excused = True

    def _acquit(self, streaks: list[Streak]) -> None:
        for streak in streaks:
            for failure in streak.charged():
                failure.is_charged = False
                self.n_failures -= 1
                self.acquitted.append(failure.trial)
        for streak in self.streaks.values():
            self._review(streak)
