"""The public calls. Each checks all its input, and then makes one move of the state machine."""

import logging
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np

from .analysis.candidates import gather
from .analysis.closest import why_empty
from .analysis.front import choose_front
from .analysis.gains import gains_of
from .analysis.optima import choose_optima
from .analysis.result import NEARLY, Result
from .base import checks
from .base.arrays import Floats
from .base.errors import AlreadyToldError, InputError, UnknownTrialError
from .intake.designs import read_changes, read_design
from .intake.values import read_batch, read_values
from .persistence import checkpoints
from .problem.goals import Constraints, Objectives, Outputs
from .problem.problem import Problem
from .problem.trials import Trial, Trials
from .search.machine import Machine
from .search.options import checked_budget
from .search.strategy import Options
from .space.space import Variables
from .storage import checkpoint
from .storage.files import PathLike, replace_file

Values = object  # numbers in order, or anything that carries them by name

MAX_BATCH_VALUES = 100_000_000

logger = logging.getLogger("asktell_mm")


class Optimizer:
    """Finds the best design or trade-offs, and the different designs that are just as good.

    >>> optimizer = Optimizer([(-3, 3)], objectives=2, budget=200, seed=1)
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
        outputs: Names of further values that are recorded and shown, but not optimized.
        rules: Conditions on the variables, such as `"a + b <= 1"`. No design that breaks one is
            asked for.
        noisy: Whether the same design can give other results. Then some designs are measured
            again, and `result` goes by the model's estimates.
        strategy: `"adaptive"` works in any units, and uses a model of the results so far to
            win the front and then to finish each set of equally good designs.
            `"paper"` is MOEA/D-MM as published.
        budget: Planned evaluations. It sizes the defaults and sets `done`.
        population_size: Members in all sub-populations together, at most.
        subpopulation_size: Members for each weight vector.
        scalarizer: `"tchebycheff"` or `"pbi"`.
        seed: The same seed and the same calls give the same trials.
    """

    def __init__(
        self,
        variables: Variables,
        objectives: Objectives,
        *,
        constraints: Constraints = None,
        outputs: Outputs = None,
        rules: Sequence[str] | None = None,
        noisy: bool = False,
        strategy: str = "adaptive",
        budget: int | None = None,
        population_size: int | None = None,
        subpopulation_size: int | None = None,
        scalarizer: str = "tchebycheff",
        seed: int | None = None,
    ) -> None:
        options = Options(strategy, budget, population_size, subpopulation_size, scalarizer, seed)
        problem = Problem(variables, objectives, constraints, outputs, rules, noisy)
        problem.region.check_unused_are_free()
        problem.region.check_not_empty()
        self.machine = Machine(problem, options)

    def ask(self) -> Trial:
        """The next design to evaluate. Never blocks, however many trials are out."""
        ids, x = self._issue(1)
        return Trial(ids[0], x.tobytes(), self.problem.space)

    def ask_many(self, n: int | None = None) -> Trials:
        """`n` trials. By default those enqueued and one sweep, as far as the budget is left."""
        if n is None:
            sweep = len(self.machine.trials.queue) + self.machine.learner.caught_up().sweep_size()
            n = int(min(sweep, self.machine.n_unasked))
        n = checks.whole(n, "n", 0, MAX_BATCH_VALUES // self.machine.trials.n_variables)
        if n == 0:
            return self._trials([])
        ids, x = self._issue(n)
        return Trials(np.arange(ids.start, ids.stop), x, self.problem.space)

    def tell(
        self,
        trial_or_id: Trial | int,
        objectives: Values,
        constraints: Values | None = None,
        *,
        params: Values | None = None,
    ) -> None:
        """Report a result, by position or by name. Outputs go by name, in the same dict.

        NaN or infinity records a failure. If it breaks a constraint, that still guides the search.

        Args:
            params: The variables that were run with other values than the trial's.
        """
        trial_id, problem = self._id_of(trial_or_id), self.problem
        values = read_values(problem, objectives, constraints)
        if params is None:
            self.machine.settle([trial_id], values[None])
        else:
            changes = read_changes(problem.space, params, problem.goals.recorded)
            self.machine.settle_as_run(trial_id, self.machine.params_of(trial_id) | changes, values)

    def tell_many(
        self,
        trials_or_ids: Iterable[Trial | int],
        objectives: Values,
        constraints: Values | None = None,
    ) -> None:
        """`tell` for each row in order. All rows are checked before any is applied."""
        ids = self._ids_of(trials_or_ids)
        self.machine.settle(ids, read_batch(self.problem, ids, objectives, constraints))
        if not (ids or self.done or self.machine.n_unasked):
            warnings.warn(
                "the batch is empty because the rest of the budget, or of the designs, is out; "
                "tell or fail the trials in `pending` to finish",
                stacklevel=2,
            )

    def fail(self, trial_or_id: Trial | int, reason: str | BaseException = "") -> None:
        """Report that an evaluation gave no result. It counts against the budget."""
        nothing = np.full((1, len(self.problem.goals.recorded)), np.nan)
        self.machine.settle([self._id_of(trial_or_id)], nothing, checks.reason(reason))

    def add(
        self,
        x_or_params: Values,
        objectives: Values,
        constraints: Values | None = None,
    ) -> None:
        """Learn from a design evaluated elsewhere. It does not count against the budget."""
        problem = self.problem
        x = read_design(problem.space, x_or_params, problem.goals.recorded)
        self.machine.insert(x, read_values(problem, objectives, constraints))

    def enqueue(self, params: Values) -> None:
        """Ask for this design next, after any enqueued before: a baseline, a hunch or a retest."""
        problem = self.problem
        self.machine.enqueue(read_design(problem.space, params, problem.goals.recorded))

    @property
    def problem(self) -> Problem:
        """For the package's own use. It is no public name."""
        return self.machine.problem

    @property
    def pending(self) -> Trials:
        """The trials that are out, oldest first."""
        return self._trials(list(self.machine.trials.designs))

    @property
    def n_evaluated(self) -> int:
        """Results and failures told so far."""
        return self.machine.trials.n_evaluated

    @property
    def n_failed(self) -> int:
        return self.machine.trials.n_failed

    @property
    def n_stalled(self) -> int:
        """Evaluations since the last gain worth having, or new niche. It costs a `result()`."""
        gains = gains_of(self.result(tolerance=NEARLY), self.n_evaluated)
        return min(gains.n_stalled(), max(0, self.n_evaluated - self.machine.trials.revised_at))

    @property
    def failures(self) -> dict[int, str]:
        """The reasons for the latest 1,000 failures, by trial id."""
        return dict(self.machine.trials.failures)

    @property
    def budget(self) -> int | None:
        """Planned evaluations. Raise it to carry on a finished run."""
        return self.machine.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self.machine.plan(checked_budget(budget))

    @property
    def done(self) -> bool:
        """Whether the budget is used up, or every design of a discrete space has been told."""
        budget = self.machine.budget
        return (budget is not None and self.n_evaluated >= budget) or self.machine.is_used_up

    def result(self, size: int | None = None, tolerance: float | None = None) -> Result:
        """The best designs so far. It works at any moment and does not change the search.

        Args:
            size: Return at most this many: evenly spread, or with one objective the best.
            tolerance: Also return designs that miss the front by up to this share of its range,
                unless much the same design beats them. By default 0, and 0.02 with one objective.
        """
        size = None if size is None else checks.whole(size, "size", 1)
        problem = self.problem
        choose, usual = (choose_optima, NEARLY) if problem.goals.is_single else (choose_front, 0.0)
        tolerance = usual if tolerance is None else checks.number(tolerance, "tolerance", 0, 1)
        candidates = gather(self.machine)
        front = choose(problem, candidates, size, tolerance)
        result = Result(problem, candidates, front)
        if not len(result):
            result.message = why_empty(problem.goals, candidates, self.n_evaluated, self.n_failed)
        if self.machine.is_used_up:
            result.message += f"; {problem.region.used_up()}"
        return result

    def save(self, path: PathLike) -> None:
        """Write a checkpoint, with the trials that are out. The file is replaced atomically."""
        replace_file(path, checkpoint.encode(self.machine.snapshot()))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Carry on from a checkpoint exactly as the saved optimizer would have."""
        optimizer = cls.__new__(cls)
        optimizer.machine, _ = checkpoints.load(checkpoint.read(path), str(path))
        return optimizer

    def __repr__(self) -> str:
        of_budget = "" if self.budget is None else f" of {self.budget}"
        return (
            f"<{type(self).__name__}: {self.n_evaluated}{of_budget} evaluated, "
            f"{self.n_failed} failed, {len(self.machine.trials.designs)} pending>"
        )

    def _issue(self, n: int) -> tuple[range, Floats]:
        machine = self.machine
        had_repeated, issued = machine.novelty.has_repeated, machine.issue(n)
        if machine.novelty.has_repeated and not (had_repeated or machine.problem.is_noisy):
            why = "no new design was found" if machine.n_fresh else machine.problem.region.used_up()
            logger.warning(f"{why}, so trials now repeat earlier ones")
        return issued

    def _trials(self, ids: list[int]) -> Trials:
        x = self.machine.trials.look_up(ids)
        return Trials(np.array(ids, dtype=np.int64), x, self.problem.space)

    def _id_of(self, trial: Trial | int) -> int:
        if isinstance(trial, Trial):
            # Ids repeat between optimizers, and after going back to an older checkpoint.
            ours = self.machine.trials.designs.get(trial.id)
            # A revision can renumber the choices, so the values have the last word.
            differs = ours not in (None, trial.x.tobytes())
            if differs and not self.machine.was_asked(trial.id, trial.params):
                raise UnknownTrialError(
                    f"trial {trial.id} is a different design here, so it comes from another run; "
                    "use add() to keep its result"
                )
            return trial.id
        if (trial_id := checks.as_int(trial)) is not None:
            return trial_id
        raise InputError(f"expected a Trial or its whole-number id, got {checks.brief(trial)}")

    def _ids_of(self, trials: Iterable[Trial | int]) -> list[int]:
        if not isinstance(trials, Iterable) or getattr(trials, "ndim", 1) == 0:
            raise InputError(f"expected a sequence of trials or ids, got {checks.brief(trials)}")
        if isinstance(trials, Trials) and self._are_out(trials):  # far faster than one by one
            ids: list[int] = trials.ids.tolist()
        else:
            ids = [self._id_of(trial) for trial in trials]
        if len(set(ids)) < len(ids):
            [(repeated, _)] = Counter(ids).most_common(1)
            raise AlreadyToldError(f"trial {repeated} is listed twice; each is told once")
        return ids

    def _are_out(self, trials: Trials) -> bool:
        ours = self.machine.trials.designs
        return b"".join([ours.get(i, b"") for i in trials.ids.tolist()]) == trials.x.tobytes()


def checked_optimizer(given: object) -> Optimizer:
    if not isinstance(given, Optimizer):
        raise InputError(f"expected an Optimizer or a Study, got {checks.brief(given)}")
    return given
