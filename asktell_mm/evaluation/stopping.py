"""Reasons to end a run before its budget does: the time is up, or the search has stalled."""

import math
import statistics
import time
from collections import deque

from ..persistence import runs
from .agenda import Agenda
from .settings import Settings

N_TIMED = 50  # the latest trials
LIKELY = 0.9  # a trial starts only if this share of those would have finished in time
RESERVE, MOST_RESERVED = 0.02, 60.0  # of the time limit, and seconds: for the result and summary
N_BEFORE_PLANNING, MOST_PLANNED = 3, 1_000_000


class Stopping:
    def __init__(self, agenda: Agenda, settings: Settings) -> None:
        self.agenda, self.max_stalled = agenda, settings.max_stalled or math.inf
        limit = settings.time_limit or math.inf
        self._deadline = time.monotonic() + limit - min(RESERVE * limit, MOST_RESERVED)
        self._began: dict[int, float] = {}
        self._seconds = deque[float](maxlen=N_TIMED)
        self._needed, self._n_at_once = 0.0, 1
        self._wants_plan = limit < math.inf and agenda.budget is None
        self._looked_at, self._n_stalled = -1, 0
        earlier = runs.durations(agenda.study, N_TIMED) if agenda.study and limit < math.inf else []
        if len(earlier) >= N_BEFORE_PLANNING:
            # Stored times include waits between jobs, so the longer ones are not believed.
            self._needed = statistics.quantiles(earlier, method="inclusive")[0]

    def began(self, trial_id: int) -> None:
        self._began[trial_id] = time.monotonic()
        self._n_at_once = max(self._n_at_once, len(self._began))

    def ended(self, trial_id: int, has_worked: bool) -> None:
        """Failures are often quick, and say little of the time that a result takes."""
        if (began := self._began.pop(trial_id, None)) is not None and has_worked:
            self._seconds.append(time.monotonic() - began)
            self._needed = sorted(self._seconds)[int(LIKELY * len(self._seconds))]

    def plan(self) -> None:
        """Without a budget, size the search for the trials that fit, once that can be told."""
        if self._wants_plan and len(self._seconds) >= N_BEFORE_PLANNING:
            self._wants_plan = False
            n_trials = self.agenda.trials.n_evaluated + int(self._rate * self._left)
            self.agenda.expect(min(n_trials, MOST_PLANNED))

    @property
    def is_overdue(self) -> bool:
        return self._left <= 0

    @property
    def has_stalled(self) -> bool:
        return self._n_stalled >= self.max_stalled

    def reason(self) -> str:
        """Why no more trials start; empty while they do."""
        if self.is_overdue:
            return "the time limit is reached"
        if self._left <= self._needed:
            return "no further trial is likely to finish within the time limit"
        self._look_for_gains()
        if self.has_stalled:
            return (
                f"the last {self._n_stalled:,} evaluations gained nothing worth having "
                "(to go on, raise max_stalled)"
            )
        return ""

    def _look_for_gains(self) -> None:
        """That is costly, so it waits until enough results have come in for a stall."""
        n_evaluated = self.agenda.trials.n_evaluated
        may_be = self._n_stalled + n_evaluated - max(self._looked_at, 0) >= self.max_stalled
        has_result = n_evaluated > self.agenda.trials.n_failed  # or max_initial_failures decides
        if may_be and has_result and n_evaluated != self._looked_at:
            self._looked_at, self._n_stalled = n_evaluated, self.agenda.n_stalled()

    def seconds_left(self) -> float:
        """Until the budget or the time is used up. Infinite while that cannot be told."""
        n_left = (self.agenda.budget or math.inf) - self.agenda.trials.n_evaluated
        return max(0, min(self._left, n_left / self._rate if self._seconds else math.inf))

    @property
    def _left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def _rate(self) -> float:
        """Results a second."""
        return self._n_at_once / max(statistics.fmean(self._seconds), 1e-6)
