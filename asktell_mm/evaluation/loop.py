"""The one asynchronous loop. Budget, retries and deadlines live here and nowhere else."""

import math
import time
from collections import Counter
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing, nullcontext

from ..analysis.result import Result
from ..base import checks
from ..base.arrays import is_tame
from ..base.errors import InputError, RunError
from ..optimizer import Optimizer
from ..problem.outcomes import Answered, Failed, Outcome, timed_out
from ..problem.trials import Trial
from ..record.simulators import stop_watching, take_fingerprint
from ..simulator.command import Command
from ..study import Study
from .answers import Function, judge
from .commands import CommandEvaluator
from .evaluator import Brief, Evaluator
from .executors import ThreadPerCall, check_sendable, count_workers
from .functions import ExecutorEvaluator, InlineEvaluator
from .progress import Progress, printable
from .settings import Settings, checked_settings
from .signals import StopSignals

TICK_SECONDS = 0.1  # how soon a deadline or a signal is noticed


def run(
    optimizer_or_study: Optimizer,
    evaluate: Function | Command | Evaluator,
    *,
    executor: Executor | None = None,
    parallel: int | None = None,
    timeout: float | None = None,
    retries: int = 2,
    max_initial_failures: int | None = None,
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
        executor: Where to call the function. By default in this thread, or in new threads if
            there is `parallel` or `timeout`.
        parallel: Trials at a time. By default 1, or as many as there are workers.
        timeout: Seconds after which a trial counts as failed.
        retries: How often a trial is tried again after its worker is lost.
        max_initial_failures: Raise RunError if this many evaluations fail before any succeeds.
            By default a quarter of the budget, from 5 to 20.
        progress: Show a bar on a terminal, and log lines elsewhere, on standard error.
    """
    optimizer = optimizer_or_study
    if not isinstance(optimizer, Optimizer):
        raise InputError(f"expected an Optimizer or a Study, got {checks.brief(optimizer)}")
    if max_initial_failures is None:
        max_initial_failures = min(20, max(5, (optimizer.budget or 80) // 4))
    settings = checked_settings(parallel, timeout, retries, max_initial_failures)
    evaluator = _evaluator_for(evaluate, executor, settings)
    if isinstance(optimizer, Study) and (fingerprint := evaluator.fingerprint()):
        take_fingerprint(optimizer.machine, fingerprint)
    loop = Loop(optimizer, evaluator, settings)
    with StopSignals() as signals, closing(Progress(optimizer, progress)) as shown:
        loop.run(signals, shown)
    return optimizer.result()


def _evaluator_for(
    evaluate: Function | Command | Evaluator, executor: Executor | None, settings: Settings
) -> Evaluator:
    parallel = settings.parallel
    if isinstance(evaluate, Command | Evaluator):
        if executor is not None:
            raise InputError(f"a {type(evaluate).__name__} has its own workers; omit executor=")
        return (
            CommandEvaluator(evaluate, parallel or 1) if isinstance(evaluate, Command) else evaluate
        )
    if not callable(evaluate):
        raise InputError(
            f"evaluate must be a function, a Command or a Server, got {checks.brief(evaluate)}"
        )
    if executor is not None:
        if not hasattr(executor, "submit") or hasattr(executor, "get_executor"):
            raise InputError(
                "executor must be a concurrent.futures.Executor, such as Dask's "
                f"client.get_executor(); got {checks.brief(executor)}"
            )
        if isinstance(executor, ProcessPoolExecutor):
            check_sendable(evaluate)
        return ExecutorEvaluator(evaluate, executor, parallel or count_workers(executor))
    if parallel in (None, 1) and settings.timeout is None:
        return InlineEvaluator(evaluate)
    return ExecutorEvaluator(evaluate, ThreadPerCall(), parallel or 1, elastic=True)


class Loop:
    def __init__(self, optimizer: Optimizer, evaluator: Evaluator, settings: Settings) -> None:
        self.optimizer = optimizer
        self.study = optimizer.machine if isinstance(optimizer, Study) else None
        self.evaluator = evaluator
        self.parallel, self.timeout, self.retries, self.max_initial_failures = settings

        # Each pending trial is either waiting or running. Both are in the order of arrival.
        self.pending = {trial.id: trial for trial in optimizer.pending}
        self.waiting = dict(self.pending)
        self.started: dict[int, float] = {}
        self.losses: Counter[int] = Counter()
        self.any_success = False
        self.initial_failures: list[str] = []

    def run(self, signals: StopSignals, progress: Progress) -> None:
        optimizer, self.progress = self.optimizer, progress
        try:
            self._open()
            outcomes: list[Outcome] = []
            while True:
                # One transaction a round, and nothing leaves the process before it is stored.
                with self.study.transaction() if self.study else nullcontext():
                    for outcome in outcomes:
                        # A signal also kills simulators; that is no fault of their designs.
                        if signals.received is None or isinstance(outcome, Answered):
                            self._take(outcome)
                    if self.study and (parts := self.evaluator.written_parts()):
                        stop_watching(self.study, parts)
                    self._enforce_deadlines()
                    stopping = signals.received or self._hopeless()
                    assigned = [] if stopping else self._fill_free_workers()
                # Only now: the commit can have waited for a reader.
                self.started.update(dict.fromkeys(assigned, time.monotonic()))
                if signals.received and not self.evaluator.finishing():
                    return  # unanswered, so that remote workers report again to the next run
                self.evaluator.dispatch()
                progress.update(lambda: f"{len(self.started)} running{self.evaluator.status()}")
                # Quick failures come before slow successes, so those get their chance.
                if optimizer.done or (self._hopeless() and not self.started):
                    break
                outcomes = self._collect(signals)
        finally:
            self.evaluator.close(finished=optimizer.done)
        if self._hopeless():
            raise RunError(self._explain_failures())

    def _open(self) -> None:
        optimizer = self.optimizer
        study_id, workers = optimizer.machine.identity, self.study.workers() if self.study else {}
        brief = Brief(optimizer.machine.problem, study_id, self.timeout, self.pending, workers)
        for trial_id in self.evaluator.open(brief):
            del self.waiting[trial_id]
            self.started[trial_id] = time.monotonic()

    def _collect(self, signals: StopSignals) -> list[Outcome]:
        if not self.evaluator.blocks:
            return self.evaluator.collect(TICK_SECONDS)
        outcomes = []
        with signals.interrupting():
            if signals.received is None:
                outcomes = self.evaluator.collect(TICK_SECONDS)
        return outcomes

    def _fill_free_workers(self) -> list[int]:
        budget = self.optimizer.budget or math.inf
        most = min(budget - self.optimizer.n_evaluated, self.parallel or math.inf)
        assigned, workers = [], {}
        while len(self.started) < most and self._has_work() and self.evaluator.has_free_worker():
            trial = self._next_trial()
            self.started[trial.id] = math.inf
            assigned.append(trial.id)
            if worker := self.evaluator.assign(trial):
                workers[trial.id] = worker
        if workers and self.study:
            self.study.note_workers(workers)
        return assigned

    def _has_work(self) -> bool:
        return bool(self.waiting or self.optimizer.machine.n_fresh)

    def _next_trial(self) -> Trial:
        if self.waiting:
            return self.waiting.pop(next(iter(self.waiting)))
        trial = self.optimizer.ask()
        self.pending[trial.id] = trial
        return trial

    def _take(self, outcome: Outcome) -> None:
        trial_id = outcome.trial_id
        if trial_id not in self.pending or self.optimizer.done:
            return  # a duplicate, or too late
        if isinstance(outcome, Answered | Failed):
            self._settle(outcome)
        elif self.started.pop(trial_id, None) is not None:
            if outcome.suspect:
                self.losses[trial_id] += 1
            if (losses := self.losses[trial_id]) > self.retries:
                reason = f"its worker was lost {losses} times: {outcome.reason}"
                self._settle(Failed(trial_id, reason))
            else:
                self.waiting[trial_id] = self.pending[trial_id]

    def _settle(self, outcome: Answered | Failed) -> None:
        machine, trial_id = self.optimizer.machine, outcome.trial_id
        goals = machine.problem.goals
        values, reason = judge(outcome, goals)
        machine.settle([trial_id], values, reason)
        for table in (self.pending, self.waiting, self.started, self.losses):
            table.pop(trial_id, None)
        if is_tame(values) or not (failure := goals.failure_in(values[0], reason)):
            self.any_success = True
            return
        self.progress.failure(trial_id, failure)
        if not (self.any_success or goals.skipped(values)[0]):  # a skip is no sign of a fault
            self.initial_failures.append(failure)

    def _enforce_deadlines(self) -> None:
        while self.timeout and self.started and not self.optimizer.done:
            trial_id, started = next(iter(self.started.items()))
            if time.monotonic() < started + self.timeout:
                break
            if trial_id in self.evaluator.finishing():
                del self.started[trial_id]
                self.started[trial_id] = time.monotonic()
            else:
                self.evaluator.abandon(trial_id)
                self._settle(Failed(trial_id, timed_out(self.timeout)))

    def _hopeless(self) -> bool:
        return not self.any_success and len(self.initial_failures) >= self.max_initial_failures

    def _explain_failures(self) -> str:
        common = Counter(self.initial_failures).most_common(3)
        return "\n".join(
            [
                f"the first {len(self.initial_failures)} evaluations all failed:",
                *(f"  {count} x {printable(reason)}" for reason, count in common),
                "Fix the cause and run again. If most designs do fail, raise max_initial_failures.",
            ]
        )
