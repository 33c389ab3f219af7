"""A problem with what is known of its answer, and the circumstances in which it is solved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import moocore
import numpy as np

from asktell_mm import Choice, Integer, Optimizer

from ..common import Evaluate, Floats

UNIT = (0.0, 1.0)
LINE = np.linspace(0, 1, 2001)
REFERENCE = 1.1  # for hypervolumes, with the true front scaled to run from 0 to 1

Distort = Callable[[int, Floats, Floats, np.random.Generator], Floats]


@dataclass(frozen=True, eq=False)
class Case:
    """Figures are always those of the true problem, whatever the optimizer is told."""

    variables: Sequence[Any]
    n_objectives: int
    evaluate: Evaluate  # rows of objectives and then constraints; NaN for a failure
    n_constraints: int = 0
    rules: Sequence[str] = ()

    sets: tuple[Floats, ...] = ()  # samples of each Pareto set
    set_of: Callable[[Floats], Floats] | None = None  # in whose basin designs lie
    front: Floats | None = None  # a sample of it, or only its corners
    volume: float | None = None  # the best known hypervolume, if `front` is only corners
    is_goal: Callable[[Floats], Floats] | None = None  # of values; a run ends when it gets there

    distort: Distort | None = None  # what is told, from a trial's id, design and true values
    start: Sequence[Sequence[float]] = ()  # enqueued designs
    batch: int | None = 1  # trials that are asked for together; None for a sweep
    n_out: int = 0  # trials that stay out, so that results come in random order
    n_added: int = 0  # random designs that were evaluated before
    first_variables: Sequence[Any] = ()  # a study has these for half of its budget

    @property
    def bounds(self) -> Floats:
        return np.array([_bounds(variable) for variable in self.variables])

    def random_designs(self, n: int, rng: np.random.Generator) -> Floats:
        is_whole = np.array([isinstance(v, Choice | Integer) for v in self.variables])
        low, high = self.bounds.T
        x = rng.uniform(low, high + is_whole, (n, len(low)))
        return np.where(is_whole, np.floor(x), x)

    def optimizer(self, **options: Any) -> Optimizer:
        limits = {"constraints": self.n_constraints, "rules": self.rules}
        return Optimizer(self.variables, self.n_objectives, **limits, **options)

    def is_feasible(self, values: Floats) -> Floats:
        return (values[:, self.n_objectives :] <= 0).all(axis=1) & np.isfinite(values[:, 0])

    def true_front(self) -> Floats:
        if self.front is not None:
            return self.front
        return self.evaluate(np.vstack(self.sets))[:, : self.n_objectives]

    def scaled(self, costs: Floats) -> Floats:
        front = self.true_front()
        return (costs - front.min(axis=0)) / np.ptp(front, axis=0)

    def share_of_volume(self, values: Floats) -> float:
        """Of the best known hypervolume, what the feasible ones among these evaluations reach."""
        costs = self.scaled(values[self.is_feasible(values), : self.n_objectives])
        best = self.volume or moocore.hypervolume(self.scaled(self.true_front()), ref=REFERENCE)
        return moocore.hypervolume(costs, ref=REFERENCE) / best if len(costs) else 0.0


def _bounds(variable: Any) -> tuple[float, float]:
    if isinstance(variable, Choice):
        return 0, len(variable.choices) - 1
    return (variable.low, variable.high) if hasattr(variable, "low") else variable
