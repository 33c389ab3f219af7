"""Which trials are out, how many have come back, and which designs are to be asked for next."""

from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from ..base import checks
from ..base.arrays import Floats
from ..base.errors import AlreadyToldError, InputError, UnknownTrialError
from ..problem.trials import Trial
from .state import export_array, restore_array

REASONS_KEPT = 1000


class TrialTracker:
    """Gives each trial its id, and knows its design for as long as it is out."""

    def __init__(self, n_variables: int) -> None:
        self.n_variables = n_variables
        self.n_asked = 0
        self.n_failed = 0
        self.failures: list[tuple[int, str]] = []  # the latest, with their reasons
        self.designs: dict[int, bytes] = {}  # of the trials that are out, by id
        self.shelved: set[int] = set()  # out as well, but a revision left them outside the space
        self.queue: list[bytes] = []  # enqueued designs
        self.revised_at = 0  # evaluations, when the problem last changed

    @property
    def n_evaluated(self) -> int:
        return self.n_asked - len(self.designs) - len(self.shelved)

    def open(self, x: Floats) -> range:
        first = self.n_asked
        for row in range(len(x)):  # several times as fast as iterating over a short array
            self.designs[first + row] = x[row].tobytes()
        self.n_asked += len(x)
        return range(first, self.n_asked)

    def look_up(self, ids: Sequence[int]) -> Floats:
        """The designs of trials that are out."""
        try:
            return self.table(list(map(self.designs.__getitem__, ids)))
        except KeyError as error:
            raise self.not_out(*error.args) from None

    def table(self, designs: Sequence[bytes]) -> Floats:
        return np.ndarray((len(designs), self.n_variables), np.float64, b"".join(designs))

    def close(self, ids: Sequence[int]) -> None:
        for trial_id in ids:
            if self.designs.pop(trial_id, None) is None:
                self.shelved.remove(trial_id)

    def take_back(self, trials: Sequence[Trial], successes: Container[int]) -> None:
        self.designs.update((trial.id, trial.x.tobytes()) for trial in trials)
        self.forget_failures({trial.id for trial in trials if trial.id not in successes})

    def count_failure(self, trial_id: int, reason: str) -> None:
        self.n_failed += 1
        self.failures.append((trial_id, reason))
        del self.failures[:-REASONS_KEPT]

    def forget_failures(self, ids: set[int]) -> None:
        self.n_failed -= len(ids)
        self.failures = [failure for failure in self.failures if failure[0] not in ids]

    def not_out(self, trial_id: int) -> InputError:
        if 0 <= trial_id < self.n_asked:
            return AlreadyToldError(
                f"trial {trial_id} was already told; each is told once, unless a study reopens it"
            )
        return UnknownTrialError(
            f"trial {trial_id} was never asked for ({self.n_asked} trials so far, counted from 0); "
            "add or import a design from elsewhere"
        )

    def state(self) -> dict[str, Any]:
        return {
            "n_asked": self.n_asked,
            "n_failed": self.n_failed,
            "failures": list(self.failures),
            "ids": list(self.designs),
            "x": export_array(self.look_up(list(self.designs))),
            "shelved": sorted(self.shelved),
            "queue": export_array(self.table(self.queue)),
        } | ({"revised_at": self.revised_at} if self.revised_at else {})

    def restore(self, state: dict[str, Any]) -> None:
        self.n_asked = checks.whole(state["n_asked"], "the number of trials")
        self.n_failed = checks.whole(state["n_failed"], "the number of failures", 0, self.n_asked)
        self.revised_at = checks.whole(state.get("revised_at", 0), "the time of the revision")
        self.failures = [(self._checked(i), str(reason)) for i, reason in state["failures"]]
        self.shelved = set(map(self._checked, state["shelved"]))
        out, self.queue = (
            [row.tobytes() for row in restore_array(state[name], like=self.table([]))]
            for name in ("x", "queue")
        )
        self.designs = dict(zip(map(self._checked, state["ids"]), out, strict=True))

    def _checked(self, trial_id: object) -> int:
        return checks.whole(trial_id, "a trial id", 0, self.n_asked - 1)
