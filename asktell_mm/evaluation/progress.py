"""A progress bar on a terminal, and log lines elsewhere."""

import math
import sys
import time
from collections.abc import Callable

from tqdm import tqdm

from ..base.numerals import numeral
from ..base.words import printable
from ..problem.problem import usable
from .agenda import Agenda
from .stopping import Stopping

BAR = "{l_bar}{bar}| {n_fmt}/{total_fmt}{postfix}"
LOG_SECONDS, BAR_SECONDS = 30.0, 1.0
MAX_OBJECTIVES = 3  # that are shown
FAILURES_SHOWN = 5


class Progress:
    def __init__(self, agenda: Agenda, stopping: Stopping, shown: bool) -> None:
        self.agenda, self.stopping = agenda, stopping
        self.reason = ""  # for an early end
        self.shown = shown and sys.stderr is not None
        self.bar = None
        self.next_line = 0.0
        self.n_failures, self.state = 0, ""
        if self.shown and sys.stderr.isatty():
            layout = BAR if agenda.budget else "{n_fmt} evaluated{postfix}"
            self.bar = tqdm(
                total=agenda.budget, initial=agenda.trials.n_evaluated, bar_format=layout
            )

    def update(self, activity: Callable[[], str]) -> None:
        if self.bar is not None:
            if time.monotonic() >= self.next_line:
                self.next_line, self.state = time.monotonic() + BAR_SECONDS, self._state()
            status = f"{self.agenda.trials.n_failed} failed, {activity()}{self.state}"
            self.bar.set_postfix_str(printable(status), False)
            self.bar.update(self.agenda.trials.n_evaluated - self.bar.n)
        elif self.shown and time.monotonic() >= self.next_line:
            self.next_line = time.monotonic() + LOG_SECONDS
            self._say(f"{self._counts()}, {activity()}{self._state()}")

    def failure(self, trial_id: int, reason: str) -> None:
        self.n_failures += 1
        if self.n_failures <= FAILURES_SHOWN:
            last = " (further failures are only counted)" * (self.n_failures == FAILURES_SHOWN)
            self._say(f"trial {trial_id} failed: {reason}{last}")

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
        if self.reason:
            n_out = len(self.agenda.trials.designs)
            left = f", {n_out} to run on resume" * bool(n_out)
            self._say(f"ended, since {self.reason}: {self._counts()}{left}")
        elif not self.agenda.done:
            self._say(
                f"stopped: {self._counts()}, {len(self.agenda.trials.designs)} to run on resume"
            )
        elif self.bar is None:
            self._say(f"finished: {self._counts()}")

    def _state(self) -> str:
        """The best feasible value of each objective, and the time left."""
        problem, text = self.agenda.problem, ""
        goals, records = problem.goals, problem.records(*self.agenda.evaluations()[1:])
        if not self.agenda.is_searching:
            pass
        elif len(costs := records["cost"][usable(records)]):
            bests = zip(
                list(goals.objectives)[:MAX_OBJECTIVES],
                costs.min(axis=0) * goals.signs,
                strict=False,
            )
            text = ", best " + "measured " * problem.is_noisy
            text += ", ".join(f"{name} {numeral(value)}" for name, value in bests)
        elif self.agenda.trials.n_evaluated > self.agenda.trials.n_failed:
            text = ", none feasible yet"
        if (seconds := self.stopping.seconds_left()) < math.inf:
            text += f", {tqdm.format_interval(seconds)} left"
        return text

    def _counts(self) -> str:
        agenda = self.agenda
        of_budget = "" if agenda.budget is None else f" of {agenda.budget}"
        return f"{agenda.trials.n_evaluated}{of_budget} evaluated, {agenda.trials.n_failed} failed"

    def _say(self, line: str) -> None:
        line = printable(line)
        if self.bar is not None:
            self.bar.write(line, file=sys.stderr)
        elif self.shown:
            print(time.strftime("%Y-%m-%d %H:%M:%S"), line, file=sys.stderr, flush=True)
