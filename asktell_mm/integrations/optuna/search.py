"""An optimizer that is kept in step with one study."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ... import Optimizer, Trial
from . import axes
from .layout import Layout, outcome, senses
from .reader import Reader


class Search:
    def __init__(self, directions: Sequence[StudyDirection], options: dict[str, Any]) -> None:
        self.layout = Layout()
        self._objectives = {f"f{i}": sense for i, sense in enumerate(senses(directions))}
        self._options = options
        self._reader = Reader()
        self._finished: list[FrozenTrial] = []
        self._optimizer: Optimizer | None = None
        self._initial: list[Trial] = []  # the first sweep, last to first
        self._out: dict[int, Trial] = {}  # by Optuna's trial number

    def catch_up(self, trials: Sequence[FrozenTrial]) -> None:
        for trial in self._reader.newly_finished(trials):
            self._finished.append(trial)
            if trial.state == TrialState.COMPLETE and self.layout.learn(trial):
                self._optimizer = None
                self._out.clear()
            if self._optimizer is not None:
                self._report(self._optimizer, trial)

    def propose(self, number: int, seed: int) -> None:
        """Choose a design for a trial, unless there is nothing to search yet."""
        if self._optimizer is None:
            self._start(seed)
        if self._optimizer is not None and number not in self._out:
            self._avoid_running(self._optimizer)
            self._out[number] = self._initial.pop() if self._initial else self._optimizer.ask()

    def position(self, number: int, name: str, distribution: BaseDistribution) -> float | None:
        """What was chosen for one parameter of a trial, or None if it was not foreseen."""
        if number not in self._out or not self.layout.covers(name, distribution):
            return None
        design = dict(zip(self.layout.distributions, self._out[number].x.tolist(), strict=True))
        return self.layout.position(design, name, distribution)

    def _start(self, seed: int) -> None:
        variables = self.layout.variables()
        if all(v.low == v.high for v in variables):
            return
        optimizer = Optimizer(
            variables,
            self._objectives,
            constraints=len(self.layout.constraints),
            **self._options | {"seed": seed},
        )
        for trial in self._finished:
            self._add(optimizer, trial)
        self._optimizer, self._initial = optimizer, [*reversed(optimizer.ask_many())]

    def _avoid_running(self, optimizer: Optimizer) -> None:
        """Searches that know the same results would otherwise often choose the same corner."""
        for trial in self._reader.running:
            is_whole = trial.params.keys() >= self.layout.distributions.keys()
            if trial.number not in self._out and is_whole and (x := self.layout.design_of(trial)):
                optimizer.machine.novelty.remember(np.array(x, dtype=np.float64))

    def _report(self, optimizer: Optimizer, trial: FrozenTrial) -> None:
        followed = trial.number in self._out and all(
            self.position(trial.number, name, d) == axes.position_of(d, trial.params[name])
            for name, d in trial.distributions.items()
        )
        proposal = self._out.pop(trial.number, None)
        if proposal is None:
            self._add(optimizer, trial)
            # Otherwise every process on a storage would spend a whole initial sample of its own.
            del self._initial[:1]
        elif not followed:  # some parameters were fixed; the proposal says nothing, good or bad
            self._add(optimizer, trial)
        elif trial.state == TrialState.COMPLETE:
            optimizer.tell(proposal, *outcome(trial, self.layout.constraints))
        else:
            optimizer.fail(proposal, trial.state.name)

    def _add(self, optimizer: Optimizer, trial: FrozenTrial) -> None:
        if (x := self.layout.design_of(trial)) is None:
            return
        if trial.state == TrialState.COMPLETE:
            optimizer.add(x, *outcome(trial, self.layout.constraints))
        elif trial.params:  # so that it is not tried again
            optimizer.add(x, [math.nan] * len(self._objectives))
