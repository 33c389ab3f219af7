"""Tell an outage or a broken worker from designs that fail (docs/running.md).

A streak of failures that chance does not explain gets a *probe*: a design that is known to work.
If probes fail too, the streak is taken back, and that worker rests until a probe succeeds.
"""

import math
from collections import deque
from time import perf_counter

import numpy as np

from ..problem.evaluations import NO_ID
from ..problem.trials import Trial
from .agenda import Agenda
from .crowding import Crowding
from .evaluator import Probe
from .pauses import Pause
from .streak_test import StreakTest
from .streaks import Attempt

N_KNOWN_GOOD = 20  # taken in turn, in case one has stopped working for a reason of its own


class OutageWatch:
    """It hears of every attempt's start and end, and says what a free worker may do."""

    def __init__(self, agenda: Agenda, patience: float | None, streak: list[Trial]) -> None:
        """Without `patience`, there are no probes. The `streak` is that of an earlier run."""
        self.space, self.patience = agenda.problem.space, patience
        self.running: dict[int, Attempt] = {}  # by trial id, in the order of their starts
        self.n_probes = 0  # among those
        self.veterans: set[str] = set()  # workers that have come to the end of an attempt
        self.pause = Pause()
        self.last_activity = now = perf_counter()
        self.has_given_up = False
        self._found_at = math.inf  # the latest outage, until an attempt that began later succeeds

        goals, table = agenda.problem.goals, agenda.evaluations()
        ids, x, values = table.take((table.ids != NO_ID) & ~goals.skipped(table.values))
        [good] = np.nonzero(np.isfinite(values[:, : len(goals.names)]).all(axis=1))
        latest = [
            Trial(int(ids[row]), x[row].tobytes(), self.space) for row in good[-N_KNOWN_GOOD:]
        ]
        self.known_good = deque(latest, 0 if patience is None else N_KNOWN_GOOD)
        self.test = StreakTest(self.running, len(good), max(0, len(ids) - len(good) - len(streak)))
        self.crowding = Crowding(self.test, lambda i: i in agenda.trials.designs)
        for trial in streak:
            self.test.add_failure(Attempt(trial, "", now, now, is_charged=True))

    @property
    def is_deciding(self) -> bool:
        """Whether a probe that is running can still take failures back."""
        return any(self.test.suspicious(a.worker) for a in self.running.values() if a.is_probe)

    def probe_for(self, worker: str, has_work: bool) -> Probe | None:
        is_all_down = self.pause.workers and self._found_at < math.inf
        if is_all_down and worker not in self.veterans and not self.has_veteran_at_work():
            self.pause.workers[worker] = perf_counter()  # it may be one that crashed, restarted
        if self.pause.holds(worker):
            is_wanted = has_work and self.pause.is_probe_due()
        else:
            # Beside a slow probe, all others can go on failing, as when licences are short.
            overall, streaks = self.test.overall, self.test.suspicious(worker)
            has_probe = self.n_probes > bool(self.pause.probe)
            is_probed = has_probe and len(overall.failures) < 2 * overall.probed_at
            is_wanted = bool(streaks) and not (is_probed and streaks == [overall])
        for _ in range(len(self.known_good) * is_wanted):
            self.known_good.rotate()
            if (trial := self.known_good[0]).id not in self.running:
                return Probe(trial.id, trial.x.tobytes(), self.space)
        return None

    def is_resting(self, worker: str) -> bool:
        own = self.test.streaks.get(worker) if worker and not self.known_good else None
        if not (own and own.is_suspicious):
            return self.pause.holds(worker)
        # With nothing to probe it with, ever longer rests leave the budget to those that last.
        first, last = own.failures[0], own.failures[-1]
        is_early = perf_counter() < last.ended + max(1, last.ended - first.started)
        return is_early and any(other.started < last.started for other in self.running.values())

    def has_veteran_at_work(self) -> bool:
        return any(a.worker in self.veterans and not a.is_probe for a in self.running.values())

    def begin(self, trial: Trial, worker: str) -> None:
        attempt = self.running[trial.id] = Attempt(trial, worker, perf_counter())
        self.n_probes += attempt.is_probe
        self.crowding.begin(attempt)
        if attempt.is_probe:
            self.test.overall.probed_at = len(self.test.overall.failures)
        if self.pause.holds(worker):
            self.pause.probe, attempt.is_retest = attempt, True
        else:
            self.has_given_up = False

    def end(self, trial: Trial, ran_on: str = "") -> Attempt:
        """Then `succeeded` or `failed`, unless it says nothing about its worker."""
        attempt = self.running.pop(trial.id, None) or Attempt(trial, "", -math.inf)
        attempt.ended, attempt.worker = perf_counter(), ran_on or attempt.worker
        self.veterans.add(attempt.worker)
        self.n_probes -= attempt.is_probe
        if attempt is self.pause.probe:
            self.pause.probe = None
        if not attempt.is_probe:
            self.last_activity = attempt.ended
        return attempt

    def succeeded(self, attempt: Attempt) -> None:
        if not attempt.is_probe:
            self.known_good.append(attempt.trial)
        elif attempt.is_retest:
            self._carry_on()
        if attempt.started > self._found_at:  # it may have hit workers that never came to rest
            self._excuse_all()
        self.test.add_success(attempt, may_retry=self.patience is not None)
        if self.patience is not None:
            self.crowding.succeeded(attempt)

    def failed(self, attempt: Attempt, reason: str) -> None:
        """This decides whether it `is_charged`."""
        test, worker = self.test, attempt.worker
        attempt.has_failed = True
        if self.crowding.excuses(attempt, reason):
            return
        is_resting = self.pause.holds(worker) or attempt.is_retest
        if not is_resting:
            attempt.is_charged = not (attempt.is_probe or attempt.is_excused)
            test.add_failure(attempt)
            if attempt.is_probe and test.is_conclusive_for(worker):
                test.acquit([*test.streaks[worker].failures, *test.overall.failures])
                self.pause.add(attempt, reason)
                is_resting, self._found_at = True, attempt.ended
        if attempt.is_probe and is_resting:
            is_stalled = len(self.running) == self.n_probes
            deadline = self.last_activity + (self.patience or 0) if is_stalled else math.inf
            self.pause.back_off(attempt, at_the_latest=deadline)
            self.has_given_up = attempt.started >= deadline
        self.crowding.failed(attempt, reason)

    def take_back(self) -> list[Trial]:
        """Each round: the failures that have turned out to be no fault of their designs."""
        if self.pause.is_as_good_as_over():
            self._carry_on()
        self.pause.forget_the_departed()
        acquitted, self.test.acquitted = self.test.acquitted, []
        return acquitted

    def streak(self) -> list[int]:
        """The ids of the failures that no success has followed."""
        return [failure.trial.id for failure in self.test.overall.charged()]

    def status(self) -> str:
        if not self.pause.workers:
            return ""
        if len(self.running) > self.n_probes:
            return f", {len(self.pause.workers)} resting"
        return f", waiting out an outage: {self.pause.cause[:200]}"

    def _carry_on(self) -> None:
        self.pause.end()
        self.test.forget_workers()
        self._excuse_all()
        self.has_given_up = False
        for attempt in self.running.values():
            attempt.is_retest = False

    def _excuse_all(self) -> None:
        self._found_at = math.inf
        self.test.acquit(self.test.overall.failures)
        for attempt in self.running.values():
            attempt.is_excused = True
