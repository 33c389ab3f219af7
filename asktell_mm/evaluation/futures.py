"""The evaluator that calls a function on an executor: threads, processes, Dask or MPI."""

import time
from collections.abc import Callable
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from queue import SimpleQueue
from typing import Any

from ..base.errors import RunError
from ..problem.outcomes import Answered, Failed, Lost, Outcome
from ..problem.trials import Trial
from ..simulator.clock import AwakeClock
from .answers import Function, reason_for
from .evaluator import Evaluator, Probe, RunContext
from .executors import IsolatedProcesses, ThreadPerCall, check_sendable, dask_status, take_all
from .signing import raiser_of, signer_for

STUCK_TIMEOUTS = 10  # how long to wait when every worker hangs in an abandoned trial...
STUCK_SECONDS = 60.0  # ...but at least this long
NAP_SECONDS = 0.5


class ExecutorEvaluator(Evaluator):
    """Keeps `parallel` calls on an executor, so that none waits in its queue.

    A free slot has the name of the worker that ran its last call. The next call mostly finds only
    that worker free, so a nap in the slot keeps it idle.
    """

    def __init__(self, function: Function, executor: Executor, parallel: int) -> None:
        if isinstance(executor, ProcessPoolExecutor):
            check_sendable(function)
        self.function = function
        self.executor = executor
        self.parallel = parallel
        self.is_elastic = isinstance(executor, ThreadPerCall)  # it replaces a worker that hangs
        self.signer = signer_for(executor)
        self.free = [""] * parallel
        self.assigned: list[tuple[str, Trial]] = []
        self.running: dict[Future[Any], int | None] = {}  # the trial that waits for each
        self.ended: SimpleQueue[Future[Any]] = SimpleQueue()
        self.loading: Future[Any] | None = None
        self.abandoned: set[Future[Any]] = set()
        self.since_abandoned = AwakeClock()
        self.shared_fate: set[Future[Any]] = set()  # ran together in a pool that broke

    def open(self, context: RunContext) -> set[int]:
        self.context = context
        if not isinstance(self.executor, ThreadPerCall | ThreadPoolExecutor):
            self.free.pop()
            self.loading = self._submit(None, callable, self.function)
        return set()

    def free_workers(self) -> list[str]:
        is_ready = self.loading is None and dask_status(self.executor) in (None, "running")
        return self.free * is_ready

    def assign(self, trial: Trial, worker: str) -> None:
        self.free.remove(worker)
        self.assigned.append((worker, trial))

    def rest(self, worker: str) -> None:
        if self.signer:
            self.free.remove(worker)
            self._submit(None, time.sleep, NAP_SECONDS)

    def dispatch(self) -> None:
        for slot, trial in self.assigned:
            only = slot if isinstance(trial, Probe) else ""
            self._submit(trial.id, self.function, self.argument(trial), only)
        self.assigned.clear()

    def collect(self, patience: float) -> list[Outcome]:
        if not (ended := take_all(self.ended, patience)):
            self._check_alive()
        outcomes = []
        for future in filter(self.running.__contains__, ended):
            if future is self.loading:
                self._check_loaded(future)
            worker, returned = self._unsigned(future)
            if (trial_id := self.running[future]) is not None:
                outcome = self._outcome(trial_id, future, returned)
                outcomes.append(
                    outcome if isinstance(outcome, Lost) else outcome._replace(worker=worker)
                )
            self._release(future, worker)
        return outcomes

    def abandon(self, trial_id: int) -> None:
        for future in [f for f, waiting in self.running.items() if waiting == trial_id]:
            # Dask "cancels" a call that has started too, which then keeps its thread unseen.
            if self.is_elastic or (dask_status(self.executor) is None and future.cancel()):
                self._release(future, "")
            else:
                self.running[future] = None
                self.abandoned.add(future)
                self.since_abandoned = AwakeClock()

    def close(self, finished: bool) -> None:
        for future in self.running:
            future.cancel()
        if isinstance(self.executor, IsolatedProcesses):
            self.executor.shutdown(wait=not self.running)

    def argument(self, trial: Trial) -> object:
        return self.context.argument(trial)

    def outcome_of(self, trial_id: int, returned: Any) -> Outcome:
        return Answered(trial_id, returned)

    def _submit(
        self, trial_id: int | None, function: Callable[[Any], Any], argument: object, only: str = ""
    ) -> Future[Any]:
        # Dask would otherwise take a second try for the first, which may still hang.
        options = {"pure": False} if dask_status(self.executor) else {}
        job: Any = (self.signer, function, argument, only) if self.signer else (function, argument)
        try:
            future = self.executor.submit(*job, **options)
        except Exception as error:
            if isinstance(error, BrokenExecutor) and self._replace_broken_pool():
                return self._submit(trial_id, function, argument, only)
            raise RunError(
                f"the executor takes no more work ({error}); resume with a new one"
            ) from error
        self.running[future] = trial_id
        future.add_done_callback(self.ended.put)
        return future

    def _release(self, future: Future[Any], worker: str) -> None:
        del self.running[future]
        self.free.append(worker)
        self.abandoned.discard(future)

    def _unsigned(self, future: Future[Any]) -> tuple[str, list[Any]]:
        """The worker's name if it is known, and a list of what the function returned, if it did."""
        if future.cancelled():
            return "", []
        if (error := future.exception()) is not None:
            return raiser_of(error), []
        worker, returned = future.result() if self.signer else ("", [future.result()])
        return worker if returned else "", returned

    def _outcome(self, trial_id: int, future: Future[Any], returned: list[Any]) -> Outcome:
        if future.cancelled():
            is_connected = dask_status(self.executor) in (None, "running")
            return Lost(trial_id, "the executor cancelled it", suspect=is_connected)
        error = future.exception()
        if error is None:
            declined = Lost(trial_id, "it came to another worker", suspect=False)
            return self.outcome_of(trial_id, *returned) if returned else declined
        if isinstance(error, BrokenExecutor):
            self._replace_broken_pool()
            return Lost(trial_id, "its process died", suspect=future not in self.shared_fate)
        return Failed(trial_id, reason_for(error))

    def _replace_broken_pool(self) -> bool:
        if not isinstance(self.executor, ProcessPoolExecutor):
            return False
        self.executor = IsolatedProcesses(like=self.executor)
        self.shared_fate = set(self.running)
        return True

    def _check_loaded(self, loading: Future[Any]) -> None:
        self.loading = None
        if not loading.cancelled() and (error := loading.exception()):
            raise RunError(
                f"the executor's workers cannot load evaluate ({reason_for(error)}). Define it in "
                "a module that they can import, not in a notebook or under `if __name__ == "
                '"__main__":`, and start the run of a script under that line'
            ) from error

    def _check_alive(self) -> None:
        if dask_status(self.executor) in ("closing", "closed"):
            raise RunError("the Dask client has lost its scheduler; resume with a new one")
        patience = max(STUCK_SECONDS, STUCK_TIMEOUTS * (self.context.timeout or 0))
        if self.since_abandoned.now() > patience and len(self.abandoned) >= self.parallel:
            raise RunError(
                "every worker of the executor hangs in a trial that is past its deadline, and an "
                "executor cannot end them; give the function its own timeout, and resume"
            )
