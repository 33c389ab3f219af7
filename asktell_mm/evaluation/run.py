"""`run`: check its arguments, choose an evaluator, and start the loop."""

from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

from ..analysis.result import Result
from ..base import checks
from ..base.errors import InputError
from ..optimizer import Optimizer, checked_optimizer
from ..simulator.command import Command, as_it_is_now
from .agenda import Agenda
from .cluster_commands import CommandOnExecutor
from .commands import CommandEvaluator
from .evaluator import Evaluator
from .executors import ThreadPerCall, count_workers
from .futures import ExecutorEvaluator
from .inline import InlineEvaluator
from .judging import Function
from .loop import Loop
from .provenance import Provenance
from .settings import Settings, checked_settings


def run(
    optimizer_or_study: Optimizer,
    evaluate: Function | Command | Evaluator,
    *,
    executor: Executor | None = None,
    parallel: int | None = None,
    timeout: float | None = None,
    retries: int = 2,
    max_initial_failures: int | None = None,
    outage_wait: float | None = 600,
    time_limit: float | None = None,
    max_stalled: int | None = None,
    progress: bool = True,
) -> Result:
    """Evaluate trials until the optimizer is done. A free worker gets its next trial at once.

    Ctrl-C raises KeyboardInterrupt and SIGTERM raises SystemExit, after the results so far are
    told. Running again carries on, with the trials that were out.

    Args:
        evaluate: A function, a `Command` or a `remote.Server`. A function gets `params` if the
            variables are named, and otherwise `x`. It returns the objectives,
            `(objectives, constraints)` or a dict by name, which can also hold the outputs. An
            exception is a failure.
        executor: Where to call the function or start the command. By default in this thread, or in
            new threads if there is `parallel`, `timeout` or `time_limit`.
        parallel: Trials at a time. By default 1, or as many as there are workers.
        timeout: Seconds after which a trial counts as failed.
        retries: How often a trial is tried again after its worker is lost.
        max_initial_failures: Raise RunError if this many evaluations fail before any succeeds.
            By default a quarter of the budget, from 5 to 20.
        outage_wait: Seconds to wait, once a design that worked has stopped working, before
            RunError. Failures in such an outage are not charged. With None, no design is ever
            run again to look for one.
        time_limit: Seconds for this call. No trial starts that is unlikely to finish, and one that
            is still running at the end stays pending.
        max_stalled: End once `n_stalled` has reached this.
        progress: Show a bar on a terminal, and log lines elsewhere, on standard error.
    """
    optimizer = checked_optimizer(optimizer_or_study)
    if max_initial_failures is None:
        max_initial_failures = min(20, max(5, (optimizer.budget or 80) // 4))
    settings = checked_settings(
        parallel, timeout, retries, max_initial_failures, outage_wait, time_limit, max_stalled
    )
    evaluator = evaluator_for(evaluate, executor, settings)
    agenda = Agenda(optimizer)
    Loop(agenda, evaluator, settings, Provenance(evaluator.deck, agenda.study)).run(progress)
    return optimizer.result()


def evaluator_for(
    evaluate: Function | Command | Evaluator, executor: Executor | None, settings: Settings
) -> Evaluator:
    parallel = settings.parallel
    if isinstance(evaluate, Evaluator):
        if executor is not None:
            raise InputError(f"a {type(evaluate).__name__} has its own workers; omit executor=")
        return evaluate
    if not (callable(evaluate) or isinstance(evaluate, Command)):
        raise InputError(
            f"evaluate must be a function, a Command or a Server, got {checks.brief(evaluate)}"
        )
    if isinstance(evaluate, Command):
        evaluate = as_it_is_now(evaluate)
    if executor is not None:
        if not hasattr(executor, "submit") or hasattr(executor, "get_executor"):
            raise InputError(
                "executor must be a concurrent.futures.Executor, such as Dask's "
                f"client.get_executor(); got {checks.brief(executor)}"
            )
        parallel = parallel or count_workers(executor)
        if not isinstance(evaluate, Command):
            return ExecutorEvaluator(evaluate, executor, parallel)
        # On this machine, our own threads do the same, and can end the processes at a stop.
        if not isinstance(executor, ProcessPoolExecutor | ThreadPoolExecutor):
            return CommandOnExecutor(evaluate, executor, parallel)
    if isinstance(evaluate, Command):
        return CommandEvaluator(evaluate, parallel or 1)
    if parallel in (None, 1) and settings.timeout is None and settings.time_limit is None:
        return InlineEvaluator(evaluate)
    return ExecutorEvaluator(evaluate, ThreadPerCall(), parallel or 1)
