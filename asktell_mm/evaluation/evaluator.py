"""What the run loop needs from anything that evaluates trials."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from ..problem.outcomes import Outcome
from ..problem.problem import Problem
from ..problem.trials import Trial


class Brief(NamedTuple):
    """What an evaluator is told about the run."""

    problem: Problem
    study_id: str
    timeout: float | None
    pending: Mapping[int, Trial]  # a live view of the trials that are out
    workers: Mapping[int, str]  # who had each of them when the run last stopped


class Evaluator(ABC):
    """A round of the loop: `collect`, store the outcomes, `assign`, store those, `dispatch`."""

    blocks: ClassVar[bool] = False  # whether `collect` evaluates, and so cannot time out

    def fingerprint(self) -> Mapping[str, str]:
        """Digests of what defines its evaluations, as far as it knows."""
        return {}

    def written_parts(self) -> list[str]:
        """Parts of the fingerprint that have just turned out to be the simulator's own output."""
        return []

    @abstractmethod
    def open(self, brief: Brief) -> set[int]:
        """Get ready; return the ids of pending trials that are still being evaluated."""

    @abstractmethod
    def has_free_worker(self) -> bool: ...

    @abstractmethod
    def assign(self, trial: Trial) -> str | None:
        """Reserve a free worker. Return its name if it can outlive this process."""

    @abstractmethod
    def dispatch(self) -> None:
        """Start the assigned trials. Everything collected so far is now stored."""

    @abstractmethod
    def collect(self, patience: float) -> list[Outcome]:
        """Wait up to `patience` seconds for an outcome or a newly free worker."""

    @abstractmethod
    def abandon(self, trial_id: int) -> None:
        """The trial is past its deadline: stop it if that is possible."""

    def finishing(self) -> set[int]:
        """Trials that have ended, and whose outcomes are moments away."""
        return set()

    def status(self) -> str:
        """Words to add to the progress line."""
        return ""

    @abstractmethod
    def close(self, finished: bool) -> None: ...
