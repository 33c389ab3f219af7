"""`confirm`: run some designs again and again, as they would be built."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from ..analysis.result import NEARLY, Result, shortlist
from ..analysis.robustness import Confirmation, Confirmations, confirmation
from ..base import checks, containers
from ..base.arrays import Floats
from ..base.errors import InputError
from ..optimizer import Optimizer, checked_optimizer
from ..problem.problem import Problem
from ..problem.scatter import MAX_DRAWS, as_built, scatter_of
from ..problem.trials import Trial
from ..simulator.command import Command
from ..simulator.rehearsal import rounded_away
from .agenda import Agenda
from .evaluator import Evaluator
from .judging import Function
from .loop import Loop
from .provenance import Provenance
from .reruns import Reruns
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
    optimizer = checked_optimizer(optimizer_or_study)
    n, problem = checks.whole(n, "n", 2, MAX_DRAWS), optimizer.problem
    patience = 20 if max_initial_failures is None else max_initial_failures
    settings = checked_settings(parallel, timeout, retries, patience, outage_wait, time_limit)
    evaluator = evaluator_for(evaluate, executor, settings)
    result = optimizer.result(tolerance=NEARLY)
    chosen = _chosen(result, ids, optimizer.failures)
    x = result.candidates.designs.table.x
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
    provenance = Provenance(evaluator.deck, Agenda(optimizer).study)
    if isinstance(evaluate, Command):
        _check_formats(evaluate, problem, x[list(chosen)])
    reruns = Reruns(optimizer, x[list(chosen)], n)
    Loop(reruns, evaluator, settings, provenance).run(progress)

    def outcome(row: int) -> Confirmation:
        runs = [run for run in reruns.on_record(x[row]) if run.draw < n]
        return confirmation(problem.goals, chosen[row], problem.space.params(x[row]), runs)

    return Confirmations(problem.goals, map(outcome, chosen))


def _chosen(result: Result, ids: Any, failures: Mapping[int, str]) -> dict[int, int]:
    """The id of each design, by its row among the candidates."""
    if ids is None:
        if not len(result):
            raise InputError(f"there is no design to confirm: {result.message}")
        rows = shortlist(result)
        return dict(zip(result.front.rows[rows].tolist(), result.ids[rows].tolist(), strict=True))
    given = containers.one_or_many(ids)
    checks.whole(len(given), "the number of designs to confirm", 1, MAX_DESIGNS)
    numbers = [checks.whole(getattr(i, "id", i), "a trial's id", -1) for i in given]
    return {result.candidates.row_of(i, result.problem.goals, failures): i for i in numbers}


def _check_formats(command: Command, problem: Problem, designs: Floats) -> None:
    space = problem.space
    for x in designs:
        built = as_built(space, x, scatter_of(space, x), 50, seed=0)
        for placeholder in rounded_away(command, problem, list(map(space.params, built))):
            raise InputError(
                f"{placeholder} rounds the scatter away; give the format more digits, "
                "and accept that change with --revise"
            )
