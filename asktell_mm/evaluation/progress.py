"""A progress bar on a terminal, and log lines elsewhere."""

import sys
import time
from collections.abc import Callable

from tqdm import tqdm

from ..base.words import printable
from ..optimizer import Optimizer

LOG_SECONDS = 30.0
FAILURES_SHOWN = 5


class Progress:
    def __init__(self, optimizer: Optimizer, shown: bool) -> None:
        self.optimizer = optimizer
        self.shown = shown and sys.stderr is not None
        self.bar = None
        self.next_line = 0.0
        self.n_failures = 0
        if self.shown and sys.stderr.isatty():
            self.bar = tqdm(total=optimizer.budget, initial=optimizer.n_evaluated, unit=" trials")

    def update(self, activity: Callable[[], str]) -> None:
        if self.bar is not None:
            self.bar.set_postfix_str(f"{self.optimizer.n_failed} failed, {activity()}", False)
            self.bar.update(self.optimizer.n_evaluated - self.bar.n)
        elif time.monotonic() >= self.next_line:
            self.next_line = time.monotonic() + LOG_SECONDS
            self._say(f"{self._counts()}, {activity()}")

    def failure(self, trial_id: int, reason: str) -> None:
        self.n_failures += 1
        if self.n_failures <= FAILURES_SHOWN:
            last = " (further failures are only counted)" * (self.n_failures == FAILURES_SHOWN)
            self._say(f"trial {trial_id} failed: {reason}{last}")

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
        if not self.optimizer.done:
            self._say(f"stopped: {self._counts()}, {len(self.optimizer.pending)} to run on resume")
        elif self.bar is None:
            self._say(f"finished: {self._counts()}")

    def _counts(self) -> str:
        optimizer = self.optimizer
        of_budget = "" if optimizer.budget is None else f" of {optimizer.budget}"
        return f"{optimizer.n_evaluated}{of_budget} evaluated, {optimizer.n_failed} failed"

    def _say(self, line: str) -> None:
        line = printable(line)
        if self.bar is not None:
            self.bar.write(line, file=sys.stderr)
        elif self.shown:
            print(time.strftime("%Y-%m-%d %H:%M:%S"), line, file=sys.stderr, flush=True)
