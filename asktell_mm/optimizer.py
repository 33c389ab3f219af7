"""The state machine, with the calls that reach outside it: results and checkpoints."""

import hashlib
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Self

from .analysis.front import choose_front
from .analysis.result import Result
from .base import checks
from .base.arrays import Records
from .search.machine import Machine
from .storage import checkpoint
from .storage.files import PathLike, replace_file


class Optimizer(Machine):
    """Finds the trade-offs between objectives, and the different designs that reach each.

    >>> optimizer = Optimizer([(-3, 3)], objectives=2, budget=1000, seed=1)
    >>> while not optimizer.done:
    ...     trial = optimizer.ask()
    ...     size = abs(trial.x[0])
    ...     optimizer.tell(trial, [(size - 1) ** 2, (size - 2) ** 2])
    >>> optimizer.result().n_niches  # x and -x are equally good
    2

    Args:
        variables: `[(low, high), ...]`, or a dict from name to `(low, high)`, `Real`, `Integer`
            or `Choice`.
        objectives: A count, a list of names, or a dict from name to `"min"` or `"max"`.
        constraints: A count or a list of names (feasible at or below 0), or a dict from name to
            `(low, high)` with None for no limit.
        strategy: `"paper"`, MOEA/D-MM as published.
        budget: Planned evaluations. It sizes the defaults and sets `done`.
        population_size: Members in all sub-populations together, at most.
        subpopulation_size: Members for each weight vector.
        scalarizer: `"tchebycheff"` or `"pbi"`.
        seed: The same seed and the same calls give the same trials.
    """

    def result(self, size: int | None = None, tolerance: float = 0.0) -> Result:
        """The best designs so far. It works at any moment and does not change the search.

        Args:
            size: Return at most this many, evenly spread.
            tolerance: Also return separate designs that miss the front by up to this share of
                its range.
        """
        size = None if size is None else checks.whole(size, "size", 1)
        tolerance = checks.number(tolerance, "tolerance", 0, 1)
        kept = self._with_added().kept()
        front = choose_front(kept, self._problem.space, size, tolerance)
        return Result(self._problem, front, self._why_empty(kept))

    def save(self, path: PathLike) -> None:
        """Write a checkpoint, with the trials that are out. The file is replaced atomically."""
        replace_file(path, checkpoint.encode(self))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Carry on from a checkpoint exactly as the saved optimizer would have."""
        optimizer = cls.__new__(cls)
        checkpoint.decode(checkpoint.read(path), into=optimizer, source=str(path))
        return optimizer

    def __repr__(self) -> str:
        of_budget = "" if self.budget is None else f" of {self.budget}"
        return (
            f"<{type(self).__name__}: {self.n_evaluated}{of_budget} evaluated, "
            f"{self.n_failed} failed, {len(self._ledger.designs)} pending>"
        )

    # A Study stores these for the run loop. In memory there is nothing to store.

    def _transaction(self) -> AbstractContextManager[object]:
        return nullcontext()

    def _note_workers(self, workers: Mapping[int, str]) -> None:
        pass

    def _workers(self) -> dict[int, str]:
        return {}

    def _identity(self) -> str:
        """The same after a checkpoint is loaded, so that remote workers can carry on."""
        settings = repr((self._problem.describe(), self._options))
        return hashlib.sha256(settings.encode()).hexdigest()[:16]

    def _why_empty(self, kept: Records) -> str:
        if len(kept):
            closest = kept[[kept["violation"].argmin()]]
            excess = self._problem.goals.excess(closest["values"])[0]
            pairs = zip(self._problem.goals.constraints, excess, strict=True)
            broken = ", ".join(f"{name} by {amount:.3g}" for name, amount in pairs if amount > 0)
            return f"no feasible design found; the closest one misses {broken}"
        if self.n_failed:
            return f"no design found: all {self.n_failed:,} evaluations failed"
        return "no design found: no result has been told yet"
