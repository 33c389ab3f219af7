"""The ask/tell state machine.

Each public call checks its input, then makes one move: `_issue`, `_settle`, `_insert` or `_plan`.
"""

import copy
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.arrays import Floats, Records, is_tame
from ..base.errors import AlreadyToldError, InputError, UnknownTrialError
from ..problem.goals import Constraints, Objectives
from ..problem.problem import Problem
from ..problem.space import Variables
from ..problem.trials import Trial, Trials
from ..problem.variables import Value
from .ledger import Ledger
from .novelty import Novelty
from .options import STRATEGIES, checked, checked_budget
from .state import export, restore
from .strategy import Note, Options, Strategy

Values = ArrayLike | Mapping[str, ArrayLike] | Sequence[Mapping[str, float]]

MAX_BATCH_VALUES = 100_000_000


class Machine:
    def __init__(
        self,
        variables: Variables,
        objectives: Objectives,
        *,
        constraints: Constraints = None,
        strategy: str = "adaptive",
        budget: int | None = None,
        population_size: int | None = None,
        subpopulation_size: int | None = None,
        scalarizer: str = "tchebycheff",
        seed: int | None = None,
    ) -> None:
        options = Options(strategy, budget, population_size, subpopulation_size, scalarizer, seed)
        self._build(Problem(variables, objectives, constraints), options)

    def _build(self, problem: Problem, options: Options) -> None:
        self._problem = problem
        self._options = checked(options, problem)
        self._budget = self._options.budget
        self._rng = np.random.default_rng(self._options.seed)
        self._strategy = STRATEGIES[options.strategy](problem, self._options, self._rng)
        self._ledger = Ledger(len(problem.space.names))
        self._novelty = Novelty(problem.space, self._rng)
        self._avoid_repeats = self._strategy.avoids_repeats or bool(problem.space.discrete.any())

    def ask(self) -> Trial:
        """The next design to evaluate. Never blocks, however many trials are out."""
        ids, x = self._issue(1)
        return Trial(ids[0], x.tobytes(), self._problem.space)

    def ask_many(self, n: int | None = None) -> Trials:
        """`n` trials. By default one sweep, cut to the part of the budget not yet asked for."""
        if n is None:
            left = math.inf if self._budget is None else self._budget - self._ledger.n_asked
            n = int(max(0, min(left, self._with_added().sweep_size())))
        n = checks.whole(n, "n", 0, MAX_BATCH_VALUES // self._ledger.n_variables)
        if n == 0:
            return self._trials([])
        ids, x = self._issue(n)
        return Trials(np.arange(ids.start, ids.stop), x, self._problem.space)

    def tell(
        self, trial_or_id: Trial | int, objectives: Values, constraints: Values | None = None
    ) -> None:
        """Report a result, by position or by name. NaN or infinity records a failure."""
        trial_id = self._id_of(trial_or_id)
        self._settle([trial_id], self._problem.goals.read(objectives, constraints)[None])

    def tell_many(
        self,
        trials_or_ids: Iterable[Trial | int],
        objectives: Values,
        constraints: Values | None = None,
    ) -> None:
        """`tell` for each row in order. All rows are checked before any is applied."""
        ids = self._ids_of(trials_or_ids)
        self._settle(ids, self._problem.goals.read(objectives, constraints, (len(ids),)))
        if not ids and not self.done and self._ledger.n_asked >= (self._budget or np.inf):
            warnings.warn(
                "the batch is empty because the rest of the budget is out; "
                "tell or fail the trials in `pending` to finish",
                stacklevel=2,
            )

    def fail(self, trial_or_id: Trial | int, reason: str = "") -> None:
        """Report that an evaluation gave no result. It counts against the budget."""
        nothing = np.full((1, len(self._problem.goals.names)), np.nan)
        self._settle([self._id_of(trial_or_id)], nothing, checks.text(reason) or "no reason given")

    def add(
        self,
        x_or_params: ArrayLike | Mapping[str, Value],
        objectives: Values,
        constraints: Values | None = None,
    ) -> None:
        """Learn from a design evaluated elsewhere. It does not count against the budget."""
        x = self._problem.space.read(x_or_params)
        self._insert(x, self._problem.goals.read(objectives, constraints))

    @property
    def pending(self) -> Trials:
        """The trials that are out, oldest first."""
        return self._trials(list(self._ledger.designs))

    @property
    def n_evaluated(self) -> int:
        """Results and failures told so far."""
        return self._ledger.n_asked - len(self._ledger.designs)

    @property
    def n_failed(self) -> int:
        return self._ledger.n_failed

    @property
    def failures(self) -> dict[int, str]:
        """The reasons for the latest 1,000 failures, by trial id."""
        return dict(self._ledger.failures)

    @property
    def budget(self) -> int | None:
        """Planned evaluations. Raise it to carry on a finished run."""
        return self._budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self._plan(checked_budget(budget))

    @property
    def done(self) -> bool:
        """Whether the budget is used up. Without a budget, never."""
        return self._budget is not None and self.n_evaluated >= self._budget

    def _plan(self, budget: int | None) -> None:
        self._budget = budget

    def _issue(self, n: int) -> tuple[range, Floats]:
        self._adopt_added()
        points, notes = self._strategy.propose(n)
        if len(notes) < n:
            batches, notes = [points], list(notes)
            while len(notes) < n:
                points, more = self._strategy.propose(n - len(notes))
                batches.append(points)
                notes += more
            points = np.vstack(batches)
        x = self._problem.space.to_designs(points)
        if self._avoid_repeats:
            self._novelty.replace_repeats(x)
        return self._ledger.open(x, notes), x

    def _settle(self, ids: list[int], values: Floats, reason: str = "") -> None:
        """Close trials. A row that is not finite is a failure."""
        x = self._ledger.look_up(ids)
        notes = self._ledger.close(ids)
        if ids:
            self._adopt_added()
        start = 0
        for row in () if is_tame(values) else _failed_rows(values):
            self._accept(x[start:row], values[start:row], notes[start:row])
            why = self._problem.goals.failure_in(values[row], reason)
            self._ledger.count_failure(ids[row], str(why))
            self._strategy.reject(self._problem.records(x[[row]], values[[row]]), notes[row])
            start = row + 1
        if start:
            x, values, notes = x[start:], values[start:], notes[start:]
        self._accept(x, values, notes)

    def _accept(self, x: Floats, values: Floats, notes: list[Note]) -> None:
        if notes:
            self._strategy.accept(self._problem.records(x, values), notes)

    def _insert(self, x: Floats, values: Floats) -> None:
        if self._avoid_repeats:
            self._novelty.remember(x)
        if np.isfinite(values).all():
            self._ledger.added.append([*x.tolist(), *values.tolist()])

    def _adopt_added(self) -> None:
        """Added designs wait until they are needed: together they show where each belongs."""
        if self._ledger.added:
            self._strategy.adopt(self._added_records())
            self._ledger.added = []

    def _added_records(self) -> Records:
        x, values = np.hsplit(np.array(self._ledger.added), [self._ledger.n_variables])
        return self._problem.records(x, values)

    def _with_added(self) -> Strategy:
        """The strategy as it will be once it has adopted the added designs, only to look at."""
        if not self._ledger.added:
            return self._strategy
        strategy = copy.deepcopy(self._strategy)
        strategy.adopt(self._added_records())
        return strategy

    def _trials(self, ids: list[int]) -> Trials:
        x = self._ledger.look_up(ids)
        return Trials(np.array(ids, dtype=np.int64), x, self._problem.space)

    def _id_of(self, trial: Trial | int) -> int:
        if isinstance(trial, Trial):
            # Ids repeat between optimizers, and after going back to an older checkpoint.
            if self._ledger.designs.get(trial._id, trial._design) != trial._design:
                raise UnknownTrialError(
                    f"trial {trial.id} is a different design here, so it comes from another run; "
                    "use add() to keep its result"
                )
            return trial._id
        if isinstance(trial, int | np.integer) and not isinstance(trial, bool):
            return int(trial)
        raise InputError(f"expected a Trial or its whole-number id, got {checks.brief(trial)}")

    def _ids_of(self, trials: Iterable[Trial | int]) -> list[int]:
        if not isinstance(trials, Iterable):
            raise InputError(f"expected a sequence of trials or ids, got {checks.brief(trials)}")
        if isinstance(trials, Trials) and trials == self._trials(trials.ids.tolist()):
            ids: list[int] = trials.ids.tolist()
        else:
            ids = [self._id_of(trial) for trial in trials]
        if len(set(ids)) < len(ids):
            [(repeated, _)] = Counter(ids).most_common(1)
            raise AlreadyToldError(f"trial {repeated} is listed twice; each is told once")
        return ids

    def _snapshot(self) -> dict[str, Any]:
        """Everything, as plain data."""
        return {
            "problem": self._problem.describe(),
            "options": asdict(self._options),
            "budget": self._budget,
            "parts": {name: export(part) for name, part in self._parts().items()},
        }

    def _resume(self, snapshot: dict[str, Any]) -> None:
        self._build(Problem.from_description(snapshot["problem"]), Options(**snapshot["options"]))
        self._budget = checked_budget(snapshot["budget"])
        for name, part in self._parts().items():
            restore(snapshot["parts"][name], like=part)

    def _parts(self) -> dict[str, object]:
        return {
            "rng": self._rng,
            "ledger": self._ledger,
            "novelty": self._novelty,
            "strategy": self._strategy,
        }


def _failed_rows(values: Floats) -> list[int]:
    return [int(row) for row in np.flatnonzero(~np.isfinite(values).all(axis=1))]
