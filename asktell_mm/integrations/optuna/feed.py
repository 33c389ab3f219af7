"""Find the trials of a study that have finished since the last look."""

from bisect import bisect_left
from collections.abc import Sequence
from operator import attrgetter

from optuna.trial import FrozenTrial


class TrialFeed:
    """Optuna calls no hook for added, timed-out or other processes' trials, so all are read back.

    The work grows with the number of new and unfinished trials, not with the study.
    """

    def __init__(self) -> None:
        self._next = 0
        self._unfinished: list[int] = []
        self.running: list[FrozenTrial] = []  # at the last look

    def newly_finished(self, trials: Sequence[FrozenTrial]) -> list[FrozenTrial]:
        end = max(self._next, trials[-1].number + 1 if trials else 0)
        numbers = [*self._unfinished, *range(self._next, end)]
        self._next, self._unfinished, self.running, finished = end, [], [], []
        for number in numbers:
            # Not trials[number]: under Hyperband, a sampler sees one bracket's trials at a time.
            i = bisect_left(trials, number, key=attrgetter("number"))
            found = [trial for trial in trials[i : i + 1] if trial.number == number]
            if found and found[0].state.is_finished():
                finished += found
            else:
                self._unfinished.append(number)
                self.running += found
        return finished
