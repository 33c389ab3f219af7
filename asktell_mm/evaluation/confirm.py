"""`confirm`: run some designs again and again, as they would be built."""

from collections.abc import Container, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..analysis.result import NEARLY, Result, shortlist
from ..analysis.robustness import NOT_RUN, Confirmation, Confirmations, confirmation, current_reruns
from ..base import checks
from ..base.arrays import Floats
from ..base.errors import InputError
from ..optimizer import Optimizer
from ..problem.evaluations import among
from ..problem.problem import Problem
from ..problem.scatter import MAX_DRAWS, Rerun, as_built, first_rerun_id, scatter_of
from ..problem.trials import Trial
from ..search.machine import Machine
from ..search.trial_tracker import TrialTracker
from ..simulator.command import Command
from ..simulator.rehearsal import rounded_away
from .answers import Function
from .evaluator import Evaluator
from .loop import Loop
from .provenance import Provenance
from .run import evaluator_for
from .settings import checked_settings

MAX_DESIGNS = 100


class NothingScatters(InputError):
    """For the command it is an answer, and no mistake."""


def confirm(
    optimizer_or_study: Optimizer,
    evaluate: Function | Command | Evaluator,
    ids: Iterable[Trial | int] | Trial | int | None = None,
    n: int = 20,
    *,
    executor: Executor | None = None,
    parallel: int | None = None,
    timeout: float | None = None,
    retries: int = 2,
    max_initial_failures: int | None = None,
    outage_wait: float | None = 600,
    time_limit: float | None = None,
    progress: bool = True,
) -> Confirmations:
    """Evaluate each design `n` times, with its variables' `scatter` and with new seeds.

    All designs get the same draws. The runs are kept, so a second call makes only those that are
    missing. They cost no budget and change no row of the result. The settings are those of `run`.

    Args:
        ids: Trials that gave a result. By default the balanced or best design and its alternatives.
    """
    optimizer = optimizer_or_study
    if not isinstance(optimizer, Optimizer):
        raise InputError(f"expected an Optimizer or a Study, got {checks.brief(optimizer)}")
    n, machine = checks.whole(n, "n", 2, MAX_DRAWS), optimizer.machine
    problem = machine.problem
    patience = 20 if max_initial_failures is None else max_initial_failures
    settings = checked_settings(parallel, timeout, retries, patience, outage_wait, time_limit)
    evaluator = evaluator_for(evaluate, executor, settings)
    result = optimizer.result(tolerance=NEARLY)
    chosen = _chosen(machine, result, ids)
    x = result.evidence.designs.table.x
    if not (problem.is_noisy or any(scatter_of(problem.space, x[row]) for row in chosen)):
        raise NothingScatters(
            "there is nothing to confirm: no variable of these designs has scatter, and the "
            "results are not noisy, so every run would be the same. Give the variables the "
            "scatter with which they are built, or set noisy"
        )
    if evaluator.workers_outlive_it and optimizer.pending:
        raise InputError(
            "workers may still hold results of the pending trials; finish the run first"
        )
    provenance = Provenance(evaluator.deck, machine)
    if isinstance(evaluate, Command):
        _check_formats(evaluate, problem, x[list(chosen)])
    missing = _missing(machine, x[list(chosen)], n)
    rerunner = Optimizer.__new__(Optimizer)
    rerunner.machine = Rerunner(machine, missing, n * len(chosen))
    Loop(rerunner, evaluator, settings, provenance).run(progress)

    def outcome(row: int) -> Confirmation:
        runs = [run for run in current_reruns(problem, machine.reruns, x[row]) if run.draw < n]
        return confirmation(problem.goals, chosen[row], problem.space.params(x[row]), runs)

    return Confirmations(problem.goals, map(outcome, chosen))


class Rerunner(Machine):
    """For the run loop, a machine whose trials are all out already, and go to `owner` as reruns."""

    is_searching = False

    def __init__(
        self, owner: Machine, missing: dict[int, tuple[Rerun, Floats]], total: int
    ) -> None:
        self.owner, self.missing, self.budget = owner, missing, total
        self.problem, self.logbook = owner.problem, owner.logbook  # which has designs for probes
        self.ledger, self._is_discrete = TrialTracker(len(self.problem.space.names)), False
        self.ledger.n_asked = total
        self.ledger.designs = {i: x.tobytes() for i, (_, x) in missing.items()}

    @property
    def identity(self) -> str:
        return self.owner.identity

    @property
    def n_fresh(self) -> float:
        return 0

    def settle(self, ids: Sequence[int], values: Floats, reason: str = "") -> None:
        goals = self.problem.goals
        for i, row in zip(ids, values, strict=True):
            failure = goals.failure_in(row, reason) or ""
            pairs = () if failure else zip(goals.recorded, row.tolist(), strict=True)
            known = {name: value for name, value in pairs if np.isfinite(value)}
            self.owner.keep_rerun(self.missing[i][0]._replace(values=known, reason=failure))
        self._close(ids, values, reason)

    def take_back(self, trials: Sequence[Trial], successes: Container[int] = ()) -> None:
        void = [self.missing[trial.id][0][:3] for trial in trials]
        self.owner.forget_reruns(lambda rerun: rerun[:3] in void)
        self.ledger.designs.update((trial.id, trial.x.tobytes()) for trial in trials)
        self.ledger.forget_failures({trial.id for trial in trials if trial.id not in successes})


def _chosen(machine: Machine, result: Result, ids: Any) -> dict[int, int]:
    """The id of each design, by its row in the evidence."""
    if ids is None:
        if not len(result):
            raise InputError(f"there is no design to confirm: {result.message}")
        rows = shortlist(result)
        return dict(zip(result.front.rows[rows].tolist(), result.ids[rows].tolist(), strict=True))
    given = [ids] if not isinstance(ids, Iterable) or getattr(ids, "ndim", 1) == 0 else list(ids)
    checks.whole(len(given), "the number of designs to confirm", 1, MAX_DESIGNS)
    numbers = [checks.whole(getattr(i, "id", i), "a trial's id", -1) for i in given]
    x = result.evidence.designs.table.x
    return {int(among(x, machine.design_of(i)[None]).argmax()): i for i in numbers}


def _missing(machine: Machine, designs: Floats, n: int) -> dict[int, tuple[Rerun, Floats]]:
    """By id, each run that is yet to be made, and its `x`. The designs take turns."""
    space, missing, first_ids = machine.problem.space, {}, list[int]()
    for x in designs:
        design, scatter = space.params(x), scatter_of(space, x)
        first_ids.append(first_rerun_id(design, scatter, taken=first_ids))
        runs = current_reruns(machine.problem, machine.reruns, x)
        # Where nothing has worked, the cause was hardly the scatter, and may have been mended.
        done = {run.draw for run in runs} if any(run.values for run in runs) else set()
        built = as_built(space, x, scatter, n, machine.options.seed or 0)
        holding = space.rules.holding(built)
        for draw in sorted({*range(n)} - done):
            rerun = Rerun(design, scatter, draw, space.params(built[draw]), {}, "")
            if holding[draw].all():
                missing[first_ids[-1] + draw] = rerun, built[draw]
            else:
                rule = space.rules.sources[holding[draw].argmin()]
                machine.keep_rerun(rerun._replace(reason=f"{NOT_RUN} {rule!r}"))
    return dict(sorted(missing.items(), key=lambda item: item[1][0].draw))


def _check_formats(command: Command, problem: Problem, designs: Floats) -> None:
    space = problem.space
    for x in designs:
        built = as_built(space, x, scatter_of(space, x), 50, seed=0)
        for placeholder in rounded_away(command, problem, list(map(space.params, built))):
            raise InputError(
                f"{placeholder} rounds the scatter away; give the format more digits, "
                "and accept that change with --revise"
            )
