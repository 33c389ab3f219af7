"""The run loop's narrow view of an optimizer, which the commands share."""

from collections.abc import Container, Sequence

from ..base.arrays import Floats
from ..optimizer import Optimizer
from ..persistence.stored import StoredMachine
from ..problem.evaluations import Evaluations
from ..problem.trials import Trial
from ..search.trial_tracker import TrialTracker


class Agenda:
    """It says what there is to evaluate, and takes the outcomes.

    This one follows an optimizer's search; `confirm` has one with a fixed list of reruns.
    """

    is_searching = True

    def __init__(self, optimizer: Optimizer) -> None:
        self._optimizer, self._machine = optimizer, optimizer.machine
        self.problem = optimizer.problem
        self.study = self._machine if isinstance(self._machine, StoredMachine) else None

    @property
    def identity(self) -> str:
        return self._machine.identity

    @property
    def trials(self) -> TrialTracker:
        return self._machine.trials

    @property
    def budget(self) -> int | None:
        return self._optimizer.budget

    @property
    def done(self) -> bool:
        return self._optimizer.done

    @property
    def n_fresh(self) -> float:
        """Designs that would tell something new, whatever the budget."""
        return self._machine.n_fresh

    @property
    def n_unasked(self) -> float:
        """Those of them for which there is budget."""
        return min(self.n_fresh, self._machine.n_unasked)

    def n_stalled(self) -> int:
        return self._optimizer.n_stalled

    def evaluations(self) -> Evaluations:
        return self._machine.evaluations.table()

    def pending(self) -> dict[int, Trial]:
        return {i: Trial(i, x, self.problem.space) for i, x in self.trials.designs.items()}

    def ask(self) -> Trial:
        return self._optimizer.ask()

    def settle(self, trial_id: int, values: Floats, reason: str) -> None:
        self._machine.settle([trial_id], values[None], reason)

    def take_back(self, trials: Sequence[Trial], successes: Container[int]) -> None:
        self._machine.take_back(trials, successes)

    def expect(self, n_trials: int) -> None:
        """Size the search for so many, unless it is within a factor of 2 of that."""
        planned = self._machine.options.budget
        if n_trials > 0 and not (planned and 1 / 2 < n_trials / planned < 2):
            self._machine.resize(n_trials)
