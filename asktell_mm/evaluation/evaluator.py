"""What the run loop needs from anything that evaluates trials."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from ..persistence.editions import Edition
from ..problem.outcomes import Outcome
from ..problem.problem import Problem
from ..problem.trials import Trial
from ..simulator.deck import Deck
from ..space.variables import Params
from .cut_short import Span


class Probe(Trial):
    """A told trial that is run again, only to see whether the simulator still works."""


class RunContext(NamedTuple):
    """What an evaluator is told about the run."""

    problem: Problem
    study_id: str
    timeout: float | None
    pending: Mapping[int, Trial]  # a live view of the trials and probes that are out
    workers: Mapping[int, str]  # who had each of them when the run last stopped
    n_reopened: Mapping[int, int]  # by trial, how many of its results were taken back
    editions: Sequence[Edition] = ()  # earlier ones, whose trials workers may still have
    as_stored: Mapping[int, Params] = {}  # by trial, where `pending` may have other unused values

    def argument(self, trial: Trial) -> object:
        """What a user's function gets."""
        return trial.params if self.problem.space.named else trial.x.copy()


class Evaluator(ABC):
    """Runs trials somewhere: in this thread, on an executor, as a command, or on remote workers.

    Each round, the loop calls `collect`, stores the outcomes, calls `assign`, stores those trials,
    and calls `dispatch`.
    """

    blocks: ClassVar[bool] = False  # whether `collect` evaluates, and so cannot time out
    workers_outlive_it: ClassVar[bool] = False  # and can deliver to the next run
    leeway = 0.0  # seconds after the timeout, where workers keep it themselves
    deck: Deck | None = None  # what defines its evaluations, if it knows

    @abstractmethod
    def open(self, context: RunContext) -> set[int]:
        """Get ready; return the ids of pending trials that are still being evaluated."""

    @abstractmethod
    def free_workers(self) -> list[str]:
        """The name of each, which is empty where they cannot be told apart."""

    @abstractmethod
    def assign(self, trial: Trial, worker: str) -> None: ...

    def rest(self, worker: str) -> None:  # noqa: B027
        """Keep trials away from this free worker for a moment."""

    @abstractmethod
    def dispatch(self) -> None:
        """Start the assigned trials. Everything collected so far is now stored."""

    @abstractmethod
    def collect(self, patience: float) -> list[Outcome]:
        """Wait up to `patience` seconds for an outcome or a newly free worker."""

    @abstractmethod
    def abandon(self, trial_id: int) -> None:
        """The trial is past its deadline: stop it if that is possible, and drop its outcome."""

    def finishing(self) -> set[int]:
        """Trials that have ended, and whose outcomes are moments away."""
        return set()

    def span(self, trial_id: int) -> Span | None:
        """When a trial that was just collected ran. None if no signal to the run can end it."""
        return None

    def status(self) -> str:
        """Words to add to the progress line."""
        return ""

    @abstractmethod
    def close(self, finished: bool) -> None: ...
