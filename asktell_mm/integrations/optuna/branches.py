"""Which parameters a conditional trial uses, and so which designs would be the same trial."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from ... import Choice, Integer, Real
from ...base.arrays import Floats

Branch = tuple[int, ...]  # the columns that a trial used, if those are not all


class Branches:
    """The values so far decide which parameter is asked for next. So a design that has all the
    values of a finished trial is that trial again, whatever its other values are.
    """

    def __init__(
        self, names: Collection[str], variables: Sequence[Real | Integer | Choice]
    ) -> None:
        self._columns = {name: column for column, name in enumerate(names)}
        self._is_choice = [isinstance(variable, Choice) for variable in variables]
        self._trials: dict[Branch, dict[tuple[float, ...], FrozenTrial]] = {}
        self._used: set[int] = set()
        # Those that may be from before the objective gained a parameter, until they come again.
        self._doubted: set[Branch] = set()

    def __bool__(self) -> bool:
        return len(self._trials) > len(self._doubted)

    def learn(self, trial: FrozenTrial, x: Sequence[float]) -> None:
        branch = tuple(sorted(self._columns[n] for n in trial.params if n in self._columns))
        if trial.state != TrialState.COMPLETE:  # it may have stopped before its last parameter
            if branch in self._trials and len(branch) == len(trial.params):
                self._trials[branch].setdefault(_values(x, branch), trial)
            return
        is_news = not self._used.issuperset(branch)
        self._used.update(branch)
        for other, trials in self._trials.items():
            if {*other} < {*branch} and (is_news or _values(x, other) in trials):
                self._doubted.add(other)
        self._doubted.discard(branch)
        if len(branch) < len(self._columns):
            self._trials.setdefault(branch, {})[_values(x, branch)] = trial

    def finished(self, x: Sequence[float]) -> FrozenTrial | None:
        """The trial that this design would repeat."""
        found = (self._trials[branch].get(_values(x, branch)) for branch in self._trusted())
        return next(filter(None, found), None)

    def is_among(self, x: Sequence[float], running: Floats) -> bool:
        """Whether it probably repeats one of these designs, whose branches are not yet known."""
        same = running == np.array(x)
        return any(
            same[:, branch].all(axis=1).any() and self._fits(x, branch)
            for branch in self._trusted()
        )

    def _fits(self, x: Sequence[float], branch: Branch) -> bool:
        """Whether a design has the choices of this branch's trials."""
        columns = zip(branch, zip(*self._trials[branch], strict=True), strict=True)
        return all(x[column] in seen for column, seen in columns if self._is_choice[column])

    def _trusted(self) -> Iterable[Branch]:
        return (branch for branch in self._trials if branch not in self._doubted)


def _values(x: Sequence[float], branch: Branch) -> tuple[float, ...]:
    return tuple(x[column] for column in branch)
