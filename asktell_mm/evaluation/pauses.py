"""Workers that rest, and when to try one of them again."""

import logging
from time import perf_counter

from ..base.words import printable
from .streaks import Attempt

SHORTEST_PAUSE, LONGEST_PAUSE = 0.5, 60.0  # seconds; between them, half of the wait so far
GONE_SECONDS = 60.0  # after which a resting worker that is never free has left
MAX_NAMED = 5  # resting workers that get a message, if their causes differ

logger = logging.getLogger("asktell_mm")


class Pause:
    def __init__(self) -> None:
        self.workers: dict[str, float] = {}  # with the time when each was last seen
        self.cause = ""
        self.probe: Attempt | None = None  # one at a time, on any of them
        self._began = self._next_probe = self._longest_failure = 0.0

    def holds(self, worker: str) -> bool:
        if worker in self.workers:
            self.workers[worker] = perf_counter()
        return worker in self.workers

    def is_probe_due(self) -> bool:
        return not self.probe and perf_counter() >= self._next_probe

    def is_as_good_as_over(self) -> bool:
        """A probe that far outlasts the failures may take hours to succeed."""
        return bool(
            self.probe and perf_counter() > self.probe.started + 2 * self._longest_failure + 1
        )

    def add(self, probe: Attempt, reason: str) -> None:
        if not self.workers:
            self._began, self.cause = probe.ended, ""
        self.workers[probe.worker] = probe.ended
        earlier, self.cause = self.cause, printable(reason)
        if self.cause != earlier and len(self.workers) <= MAX_NAMED:
            who = f"worker {printable(probe.worker)}" if probe.worker else "the run"
            logger.warning(
                f"{who} pauses, since the design of trial {probe.trial.id} worked before and now "
                f"fails too: {self.cause}\nThe latest failures are not charged, and their trials "
                "are run again. It goes on by itself when that design works."
            )

    def back_off(self, probe: Attempt, at_the_latest: float) -> None:
        self._longest_failure = max(self._longest_failure, probe.ended - probe.started)
        pause = min(max(SHORTEST_PAUSE, (probe.ended - self._began) / 2), LONGEST_PAUSE)
        self._next_probe = min(probe.ended + pause, at_the_latest)

    def forget_the_departed(self) -> None:
        if self.workers and not self.probe:
            gone = perf_counter() - GONE_SECONDS
            self.workers = {worker: seen for worker, seen in self.workers.items() if seen > gone}

    def end(self) -> None:
        """For all of them. One that is still broken soon rests again."""
        logger.warning(f"going on, after a pause of {perf_counter() - self._began:.0f} s")
        self.workers, self.probe = {}, None
