"""Evaluators that call a Python function: in this thread, or on an executor."""

import time
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from functools import partial
from queue import SimpleQueue

from ..base.errors import RunError
from ..problem.outcomes import Answered, Failed, Lost, Outcome
from ..problem.trials import Trial
from .answers import Function, reason_for
from .evaluator import Brief, Evaluator
from .executors import IsolatedProcesses, take_all

STUCK_TIMEOUTS = 10  # how long to wait when every worker hangs in an abandoned trial...
STUCK_SECONDS = 60.0  # ...but at least this long


def _argument(trial: Trial, brief: Brief) -> object:
    return trial.params if brief.problem.space.named else trial.x.copy()


class InlineEvaluator(Evaluator):
    """One trial at a time in the caller's thread, where debuggers and thread-bound code work."""

    blocks = True

    def __init__(self, function: Function) -> None:
        self.function = function
        self.trial: Trial | None = None

    def open(self, brief: Brief) -> set[int]:
        self.brief = brief
        return set()

    def has_free_worker(self) -> bool:
        return self.trial is None

    def assign(self, trial: Trial) -> None:
        self.trial = trial

    def dispatch(self) -> None:
        pass

    def collect(self, patience: float) -> list[Outcome]:
        trial, self.trial = self.trial, None
        if trial is None:
            return []
        try:
            return [Answered(trial.id, self.function(_argument(trial, self.brief)))]
        except (Exception, SystemExit) as error:
            return [Failed(trial.id, reason_for(error))]

    def abandon(self, trial_id: int) -> None:
        pass

    def close(self, finished: bool) -> None:
        pass


class ExecutorEvaluator(Evaluator):
    """Keeps `parallel` calls on an executor, so that none waits in its queue."""

    def __init__(
        self, function: Function, executor: Executor, parallel: int, *, elastic: bool = False
    ) -> None:
        """An `elastic` executor replaces a worker that hangs."""
        self.function = function
        self.executor = executor
        self.parallel = parallel
        self.elastic = elastic
        self.assigned: list[Trial] = []
        self.running: dict[Future[object], int] = {}
        self.abandoned: set[Future[object]] = set()
        self.ended: SimpleQueue[Future[object]] = SimpleQueue()
        self.last_abandoned = 0.0
        self.shared_fate: set[Future[object]] = set()  # ran together in a pool that broke

    def open(self, brief: Brief) -> set[int]:
        self.brief = brief
        return set()

    def has_free_worker(self) -> bool:
        return len(self.assigned) + len(self.running) < self.parallel

    def assign(self, trial: Trial) -> None:
        self.assigned.append(trial)

    def dispatch(self) -> None:
        for trial in self.assigned:
            future = self._submit(_argument(trial, self.brief))
            self.running[future] = trial.id
            future.add_done_callback(self.ended.put)
        self.assigned.clear()

    def collect(self, patience: float) -> list[Outcome]:
        if not (ended := take_all(self.ended, patience)):
            self._check_not_stuck()
        outcomes = [
            self._outcome(f) for f in ended if f in self.running and f not in self.abandoned
        ]
        for future in ended:
            self.running.pop(future, None)
            self.abandoned.discard(future)
        return outcomes

    def abandon(self, trial_id: int) -> None:
        for future in [f for f, running_id in self.running.items() if running_id == trial_id]:
            if future.cancel() or self.elastic:
                del self.running[future]
            else:
                self.abandoned.add(future)
                self.last_abandoned = time.monotonic()

    def close(self, finished: bool) -> None:
        for future in self.running:
            future.cancel()
        if isinstance(self.executor, IsolatedProcesses):
            self.executor.shutdown(wait=not self.running)

    def _submit(self, argument: object) -> Future[object]:
        try:
            return self.executor.submit(self.function, argument)
        except RuntimeError as error:
            if isinstance(error, BrokenExecutor) and self._replace_broken_pool():
                return self._submit(argument)
            raise RunError(
                f"the executor takes no more work ({error}); resume with a new one"
            ) from error

    def _outcome(self, future: Future[object]) -> Outcome:
        lost = partial(Lost, self.running[future])
        if future.cancelled():
            return lost("the executor cancelled it")
        error = future.exception()
        if error is None:
            return Answered(self.running[future], future.result())
        if isinstance(error, BrokenExecutor):
            self._replace_broken_pool()
            return lost("its process died", suspect=future not in self.shared_fate)
        return Failed(self.running[future], reason_for(error))

    def _replace_broken_pool(self) -> bool:
        if not isinstance(self.executor, ProcessPoolExecutor):
            return False
        self.executor = IsolatedProcesses(like=self.executor)
        self.shared_fate = set(self.running)
        return True

    def _check_not_stuck(self) -> None:
        patience = max(STUCK_SECONDS, STUCK_TIMEOUTS * (self.brief.timeout or 0))
        all_hang = len(self.abandoned) >= self.parallel
        if all_hang and time.monotonic() - self.last_abandoned > patience:
            raise RunError(
                "every worker of the executor hangs in a trial that is past its deadline, and an "
                "executor cannot end them; give the function its own timeout, and resume"
            )
