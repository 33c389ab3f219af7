"""What the state machine needs from a search strategy."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..base.arrays import Floats, Records
from ..problem.problem import Problem
from .state import Stateful

Note = Any  # plain data, which a checkpoint can hold


@dataclass(frozen=True)
class Options:
    """The user's checked settings. A size of None is the strategy's to choose."""

    strategy: str
    budget: int | None
    population_size: int | None
    subpopulation_size: int | None
    scalarizer: str
    seed: int | None


class Strategy(Stateful, ABC):
    """Proposes points and learns from their evaluations. It sees no ids and no bad input.

    Each proposal comes with a *note* of its origin, which returns with its evaluation.
    """

    # Raise it when `saved` or a note changes. A stored state of another revision is not read: the
    # strategy is rebuilt from the evaluations.
    revision: ClassVar[int]
    avoids_repeats: ClassVar[bool] = False  # also where all variables are real

    @abstractmethod
    def __init__(self, problem: Problem, options: Options, rng: np.random.Generator) -> None: ...

    @abstractmethod
    def sweep_size(self) -> int:
        """The natural size of the next batch."""

    @abstractmethod
    def propose(self, n: int) -> tuple[Floats, Sequence[Note]]:
        """From 1 to `n` points, and their notes."""

    @abstractmethod
    def accept(self, evaluations: Records, notes: Sequence[Note]) -> None:
        """Learn from proposals, also failed ones, just as if they came one at a time."""

    @abstractmethod
    def adopt(self, evaluations: Records) -> None:
        """Learn from designs that it did not propose, also failed ones. There can be very many."""

    def believe(self, estimates: Records) -> None:
        """Go by these values of noisy designs, if it can, in place of those that were measured."""

    def abandon(self, note: Note) -> None:
        """Stop waiting for a proposal that will have no evaluation."""

    def heed(self, outsiders: Records) -> None:
        """Learn, if it can, from evaluations that lie outside the space."""

    def outsiders(self) -> Records | None:
        """Those that it has heeded. They are not in the store, so a rebuild takes them over."""
        return None

    @abstractmethod
    def kept(self) -> Records:
        """The evaluations from which a result is drawn."""
