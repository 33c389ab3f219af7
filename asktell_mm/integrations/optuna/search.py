"""An optimizer that is kept in step with one study."""

import math
from collections.abc import Sequence
from itertools import filterfalse
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ... import Optimizer, Trial
from . import axes
from .branches import Branches
from .feed import TrialFeed
from .search_space import SearchSpace, outcome, senses

MAX_ASKS = 4  # for one trial, while the designs differ only in what the trial would not use
_REDRAWN = np.linspace(0, 1, 256)[:, None]  # the share of the parameters, in each further try


class Search:
    def __init__(self, directions: Sequence[StudyDirection], options: dict[str, Any]) -> None:
        self.space = SearchSpace()
        self._objectives = {f"f{i}": sense for i, sense in enumerate(senses(directions))}
        self._options = options
        self._reader = TrialFeed()
        self._finished: list[FrozenTrial] = []
        self._optimizer: Optimizer | None = None
        self._branches = Branches((), ())
        self._initial: list[Trial] = []  # the first sweep, last to first
        self._out: dict[int, Trial] = {}  # by Optuna's trial number

    def catch_up(self, trials: Sequence[FrozenTrial]) -> None:
        for trial in self._reader.newly_finished(trials):
            self._finished.append(trial)
            if trial.state == TrialState.COMPLETE and self.space.learn(trial):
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
            self._out[number] = self._ask(self._optimizer, seed)

    def position(self, number: int, name: str, distribution: BaseDistribution) -> float | None:
        """What was chosen for one parameter of a trial, or None if it was not foreseen."""
        if number not in self._out or not self.space.covers(name, distribution):
            return None
        design = dict(zip(self.space.distributions, self._out[number].x.tolist(), strict=True))
        return self.space.position(design, name, distribution)

    def _start(self, seed: int) -> None:
        variables = self.space.variables()
        if all(v.low == v.high for v in variables):
            return
        optimizer = Optimizer(
            variables,
            self._objectives,
            constraints=len(self.space.constraints),
            **self._options | {"seed": seed},
        )
        self._branches = Branches(self.space.distributions, variables)
        for trial in self._finished:
            self._add(optimizer, trial)
        self._optimizer, self._initial = optimizer, [*reversed(optimizer.ask_many())]

    def _ask(self, optimizer: Optimizer, seed: int) -> Trial:
        """A design that is a new trial. The outcome of one that is not is known, and is told."""
        for _ in range(MAX_ASKS):
            proposal = self._initial.pop() if self._initial else optimizer.ask()
            if not self._repeats(x := proposal.x.tolist()):
                return proposal
            if (earlier := self._branches.finished(x)) is not None:
                self._tell(optimizer, proposal, earlier)
        space, rng = optimizer.problem.space, np.random.default_rng(seed)
        drawn = space.to_designs(space.sample(len(_REDRAWN), rng))
        redrawn = rng.random(drawn.shape) < np.maximum(_REDRAWN, 1 / space.dimension)
        designs = np.where(redrawn, drawn, proposal.x).tolist()
        optimizer.enqueue(next(filterfalse(self._repeats, designs), x))
        return optimizer.ask()

    def _repeats(self, x: list[float]) -> bool:
        if not self._branches:
            return False
        running = np.array([trial.x for trial in self._out.values()]).reshape(-1, len(x))
        return self._branches.finished(x) is not None or self._branches.is_among(x, running)

    def _avoid_running(self, optimizer: Optimizer) -> None:
        """Searches that know the same results would otherwise often choose the same corner."""
        for trial in self._reader.running:
            is_whole = trial.params.keys() >= self.space.distributions.keys()
            if trial.number not in self._out and is_whole and (x := self.space.design_of(trial)):
                optimizer.machine.avoid(np.array(x, dtype=np.float64))

    def _report(self, optimizer: Optimizer, trial: FrozenTrial) -> None:
        followed = trial.number in self._out and all(
            axes.is_at(d, trial.params[name], self.position(trial.number, name, d))
            for name, d in trial.distributions.items()
        )
        proposal = self._out.pop(trial.number, None)
        if proposal is None:
            self._add(optimizer, trial)
            # Otherwise every process on a storage would spend a whole initial sample of its own.
            del self._initial[:1]
        elif not followed:  # some parameters were fixed; the proposal says nothing, good or bad
            self._add(optimizer, trial)
        else:
            self._branches.learn(trial, proposal.x.tolist())
            self._tell(optimizer, proposal, trial)

    def _tell(self, optimizer: Optimizer, proposal: Trial, trial: FrozenTrial) -> None:
        if trial.state == TrialState.COMPLETE:
            optimizer.tell(proposal, *outcome(trial, self.space.constraints))
        else:
            optimizer.fail(proposal, trial.state.name)

    def _add(self, optimizer: Optimizer, trial: FrozenTrial) -> None:
        if (x := self.space.design_of(trial)) is None:
            return
        self._branches.learn(trial, x)
        if trial.state == TrialState.COMPLETE:
            optimizer.add(x, *outcome(trial, self.space.constraints))
        elif trial.params:  # so that it is not tried again
            optimizer.add(x, [math.nan] * len(self._objectives))
