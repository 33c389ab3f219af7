"""The ask/tell state machine.

It trusts its input. Its *moves* are `issue`, `settle`, `settle_as_run`, `insert`, `enqueue`,
`plan`, `resize`, `take_back` and `keep_rerun`, and a study stores each of them.
"""

import hashlib
from collections.abc import Callable, Container, Sequence
from dataclasses import asdict, replace
from itertools import chain, cycle, filterfalse, islice
from typing import Any

import numpy as np

from ..base import checks
from ..base.arrays import Floats, is_tame
from ..problem.evaluations import NO_ID, Evaluations, among
from ..problem.problem import Problem
from ..problem.scatter import Rerun
from ..problem.trials import Trial
from ..space.variables import Params
from . import repeats
from .evaluation_store import EvaluationStore
from .learner import Learner
from .novelty import Novelty
from .options import checked, checked_budget
from .state import export_array, restore_array
from .strategy import Options
from .trial_tracker import TrialTracker


class Machine:
    """A search and its bookkeeping: which trials are out, what came back, and what to try next.

    An `Optimizer` checks its input and then makes one move of this. Everything in it is in its
    `snapshot`, so a restored machine goes on exactly as the first would have.
    """

    options: Options
    learner: Learner
    trials: TrialTracker
    reruns: list[Rerun]

    def __init__(self, problem: Problem, options: Options) -> None:
        self._build(problem, options)

    @property
    def identity(self) -> str:
        """The same after a checkpoint is loaded, so that remote workers can carry on."""
        options = self.options if self.budget else replace(self.options, budget=None)  # resized
        settings = repr((self.problem.describe(), options))
        return hashlib.sha256(settings.encode()).hexdigest()[:16]

    @property
    def n_unasked(self) -> float:
        """The part of the budget that is neither told nor out, and that has new designs left."""
        trials = self.trials
        left = max(0, (self.budget or np.inf) - trials.n_evaluated - len(trials.designs))
        return min(left, self.n_fresh)

    @property
    def n_fresh(self) -> float:
        """How many more trials can be asked for that tell something new."""
        return np.inf if self.problem.is_noisy else len(self.trials.queue) + self.novelty.n_unseen

    @property
    def is_used_up(self) -> bool:
        """Whether every design that there is has been told."""
        return self._is_discrete and not (self.trials.designs or self.n_fresh)

    def params_of(self, trial_id: int) -> Params:
        """The design of a trial that is out."""
        return self.problem.space.params(*self.trials.look_up([trial_id]))

    def was_asked(self, trial_id: int, params: Params) -> bool:
        """Whether a trial that is out had this design."""
        return self.params_of(trial_id) == params

    def enqueued(self) -> list[Params]:
        return list(map(self.problem.space.params, self.trials.table(self.trials.queue)))

    def issue(self, n: int) -> tuple[range, Floats]:
        trials = self.trials
        enqueued, trials.queue = trials.queue[:n], trials.queue[n:]
        if self.problem.is_noisy and n > len(enqueued):
            enqueued += [x.tobytes() for x in self._repeats(n - len(enqueued))]
        x = self._propose(range(trials.n_asked + len(enqueued), trials.n_asked + n))
        if enqueued:
            x = np.vstack([trials.table(enqueued), x])
        return trials.open(x), x

    def settle(self, ids: Sequence[int], values: Floats, reason: str = "") -> None:
        """Close trials. A row with an objective or constraint that is not finite is a failure."""
        x = self.trials.look_up(ids)
        self._close(ids, values, reason)
        self.learner.learn(ids, x, values)

    def settle_as_run(
        self, trial_id: int, params: Params, values: Floats, reason: str = ""
    ) -> None:
        """Close a trial with the design that was run. Outside the space, it is no result."""
        [x], asked = self.problem.space.locate([params]), self.trials.designs.get(trial_id)
        self._close([trial_id], values[None], reason)
        if np.isnan(x).any():
            self.learner.abandon(trial_id)
            self.heed([params], values[None])
            return
        if x.tobytes() != asked:
            self.avoid(x)
        self.learner.learn([trial_id], x[None], values[None])

    def heed(self, designs: Sequence[Params], values: Floats) -> None:
        """Let the search learn from evaluations outside the space."""
        self.learner.strategy.heed(self.problem.outsiders(designs, values))

    def insert(self, x: Floats, values: Floats) -> None:
        self.avoid(x)
        self.learner.learn([NO_ID], x[None], values[None])

    def enqueue(self, x: Floats) -> None:
        self.avoid(x)
        self.trials.queue.append(x.tobytes())

    def avoid(self, x: Floats) -> None:
        """Do not propose this design."""
        if self._avoids_repeats:
            self.novelty.remember(x)

    def plan(self, budget: int | None) -> None:
        self.budget = budget

    def resize(self, n_trials: int) -> None:
        """Rebuild the search as if it had that budget."""
        self.options = self.learner.options = replace(self.options, budget=n_trials)
        self.learner.start_over(self.trials.n_asked, self.learner.best_designs())

    def take_back(self, trials: Sequence[Trial], successes: Container[int] = ()) -> None:
        """Put these trials out again. The search is rebuilt as if they had never been told."""
        ids, best = [trial.id for trial in trials], self.learner.best_designs()
        self.trials.take_back(trials, successes)
        self.evaluations.keep(~np.isin(self.evaluations.table().ids, ids))
        self.learner.start_over(self.trials.n_asked, best)

    def keep_rerun(self, rerun: Rerun) -> None:
        self.reruns.append(rerun)

    def forget_reruns(self, is_void: Callable[[Rerun], bool]) -> None:
        self.reruns = list(filterfalse(is_void, self.reruns))

    def start_from(self, evaluations: Evaluations, best: Floats) -> None:
        """Give a new machine, whose `trials` are filled in, the evaluations of an earlier one."""
        trials = self.trials
        for x in chain(evaluations.x, trials.table([*trials.designs.values(), *trials.queue])):
            self.novelty.remember(x)
        self.evaluations.append(*evaluations)
        self.learner.start_over(trials.n_asked, best)

    def snapshot(self) -> dict[str, Any]:
        """Everything, as plain data. All but `search` is the lasting format of docs/formats.md."""
        return {
            "problem": self.problem.describe(),
            "options": asdict(self.options),
            "budget": self.budget,
            "trials": self.trials.state(),
            "evaluations": self.evaluations.state(),
            "best": export_array(among(self.evaluations.table().x, self.learner.best_designs())),
            "seen": self.novelty.state(),
            "search": {"revision": self.learner.revision, "state": self.learner.state()},
        } | ({"reruns": list(self.reruns)} if self.reruns else {})

    def restore(self, snapshot: dict[str, Any]) -> bool:
        """Whether the search is the stored one. If not, it starts over from the evaluations."""
        self._build(Problem.from_description(snapshot["problem"]), Options(**snapshot["options"]))
        self.budget = checked_budget(snapshot["budget"])
        self.trials.restore(snapshot["trials"])
        self.evaluations.restore(snapshot["evaluations"])
        self.novelty.restore(snapshot["seen"])
        self.reruns = list(map(Rerun.restored, snapshot.get("reruns", [])))
        [revision] = checks.names([snapshot["search"]["revision"]], "revision")
        if revision != self.learner.revision:
            is_best = restore_array(
                snapshot["best"], like=np.zeros(len(self.evaluations), dtype=bool)
            )
            self.learner.start_over(self.trials.n_asked, self.evaluations.table().x[is_best])
            return False
        self.learner.restore(snapshot["search"]["state"])
        return True

    def _build(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        self.options = checked(options, problem)
        self.budget = self.options.budget
        self.trials = TrialTracker(len(problem.space.names))
        self.evaluations = EvaluationStore(problem)
        self.learner = Learner(problem, self.options, self.evaluations)
        self.novelty = Novelty(problem.region, self.learner.rng)
        self.reruns = []
        self._is_discrete = bool(problem.space.discrete.any())

    @property
    def _avoids_repeats(self) -> bool:
        # Levels, repairs at a corner and unused variables all turn many points into one design.
        merges = self._is_discrete or not self.problem.region.is_whole_box
        return self.learner.strategy.avoids_repeats or merges or self.learner.rebuilt

    def _propose(self, ids: range) -> Floats:
        if not ids:
            return self.trials.table([])
        x = self.problem.space.to_designs(self.learner.propose(ids))
        x = self.problem.region.repair(x, self.learner.rng)
        if self._avoids_repeats:
            self.novelty.replace_repeats(x)
        return x

    def _repeats(self, n: int) -> Floats:
        """Up to `n`. A strategy looks for new designs, so once there are none it has no say."""
        if self.novelty.n_unseen:
            return self.learner.reconsider(n, repeats.SHARE)
        telling = self.learner.reconsider(n, repeats.LATER_SHARE)
        others = cycle(self.problem.region.every_design(self.learner.rng))
        return np.vstack([telling, *islice(others, n - len(telling))])

    def _close(self, ids: Sequence[int], values: Floats, reason: str) -> None:
        self.trials.close(ids)
        if not is_tame(values):
            for trial_id, row in zip(ids, values, strict=True):
                if failure := self.problem.goals.failure_in(row, reason):
                    self.trials.count_failure(trial_id, failure)
