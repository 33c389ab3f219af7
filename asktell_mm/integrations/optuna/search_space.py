"""The problem that a study's complete trials reveal. Optuna does not declare it beforehand."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence

from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ... import Choice, InputError, Integer, Real
from . import axes

MAX_RANGE_CHANGES = 10


class SearchSpace:
    """Every parameter and constraint seen so far. Each parameter has its latest range.

    A range that keeps changing depends on other parameters. It *floats*: the optimizer searches
    its share, which means something in any trial.
    """

    def __init__(self) -> None:
        self.distributions: dict[str, BaseDistribution] = {}
        self.constraints: list[str] = []
        self._changes: dict[str, int] = {}

    def learn(self, trial: FrozenTrial) -> bool:
        """Whether the trial changed the problem."""
        new = [name for name in trial.constraints if name not in self.constraints]
        self.constraints += new
        changed = {n: d for n, d in trial.distributions.items() if not self.covers(n, d)}
        for name, distribution in changed.items():
            self._changes[name] = self._changes.get(name, -1) + 1
            self.distributions[name] = distribution
        return bool(new or changed)

    def floats(self, name: str) -> bool:
        return self._changes.get(name, 0) >= MAX_RANGE_CHANGES

    def covers(self, name: str, distribution: BaseDistribution) -> bool:
        return self.floats(name) or self.distributions.get(name) == distribution

    def variables(self) -> list[Real | Integer | Choice]:
        return [self._variable(name) for name in self.distributions]

    def position(self, design: Mapping[str, float], name: str, asked: BaseDistribution) -> float:
        """Where a design lies in a distribution that the space covers."""
        return axes.position_at(asked, design[name]) if self.floats(name) else design[name]

    def design_of(self, trial: FrozenTrial) -> list[float] | None:
        """The trial as the optimizer's `x`, or None if it lies outside the present ranges."""
        x = [self._coordinate(trial, name) for name in self.distributions]
        return None if any(map(math.isnan, x)) else x

    def _variable(self, name: str) -> Real | Integer | Choice:
        try:
            return Real(0, 1) if self.floats(name) else axes.variable(self.distributions[name])
        except InputError as error:
            raise InputError(f"parameter {name!r}: {error}") from None

    def _coordinate(self, trial: FrozenTrial, name: str) -> float:
        known = self.distributions[name]
        if name not in trial.params:  # a conditional parameter, so any position serves
            return 0.5 if self.floats(name) else axes.position_at(known, 0.5)
        if self.floats(name):
            own = trial.distributions[name]
            return axes.share_of(own, axes.position_of(own, trial.params[name]))
        return axes.position_of(known, trial.params[name])


def senses(directions: Sequence[StudyDirection]) -> list[str]:
    return ["max" if d == StudyDirection.MAXIMIZE else "min" for d in directions]


def outcome(trial: FrozenTrial, constraints: Iterable[str]) -> tuple[list[float], list[float]]:
    """A complete trial's objectives and constraints.

    As in Optuna, a constraint that was not set holds, and an infinite one is no failure.
    """
    assert trial.state == TrialState.COMPLETE
    reported, largest = trial.constraints, sys.float_info.max
    limits = [min(max(reported.get(name, 0.0), -largest), largest) for name in constraints]
    return trial.values, limits
