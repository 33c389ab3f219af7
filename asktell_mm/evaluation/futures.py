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
from typing import Any, NamedTuple

from ..base.errors import RunError
from ..problem.outcomes import Answered, Failed, Lost, Outcome
from ..problem.trials import Trial
from ..simulator.clock import AwakeClock
from .answers import Function, reason_for
from .evaluator import Evaluator, RunContext
from .executors import IsolatedProcesses, ThreadPerCall, check_sendable, dask_status, take_all

STUCK_TIMEOUTS = 10  # how long to wait when every worker hangs in an abandoned trial...
STUCK_SECONDS = 60.0  # ...but at least this long
NAP_SECONDS = 0.5


class Call(NamedTuple):
    slot: str
    trial_id: int | None  # None if nobody waits for its outcome


class ExecutorEvaluator(Evaluator):
    """Keeps `parallel` calls on an executor, so that none waits in its queue.

    An executor does not say where a call runs. But a call that replaces another finds only that
    one's worker free, so each slot stands for a worker, and a nap in it keeps that worker idle.
    """

    def __init__(self, function: Function, executor: Executor, parallel: int) -> None:
        if isinstance(executor, ProcessPoolExecutor):
            check_sendable(function)
        self.function = function
        self.executor = executor
        self.parallel = parallel
        self.is_elastic = isinstance(executor, ThreadPerCall)  # it replaces a worker that hangs
        self.free = ["" if self.is_elastic else str(n + 1) for n in range(parallel)]
        self.assigned: list[tuple[str, Trial]] = []
        self.running: dict[Future[Any], Call] = {}
        self.ended: SimpleQueue[Future[Any]] = SimpleQueue()
        self.loading: Future[Any] | None = None
        self.abandoned: set[Future[Any]] = set()
        self.since_abandoned = AwakeClock()
        self.shared_fate: set[Future[Any]] = set()  # ran together in a pool that broke

    def open(self, context: RunContext) -> set[int]:
        self.context = context
        if not isinstance(self.executor, ThreadPerCall | ThreadPoolExecutor):
            self.loading = self._submit(Call(self.free.pop(), None), callable, self.function)
        return set()

    def free_workers(self) -> list[str]:
        is_ready = self.loading is None and dask_status(self.executor) in (None, "running")
        return self.free * is_ready

    def assign(self, trial: Trial, worker: str) -> None:
        self.free.remove(worker)
        self.assigned.append((worker, trial))

    def rest(self, worker: str) -> None:
        if not self.is_elastic:
            self.free.remove(worker)
            # Of another length each time, or Dask would take two naps for one.
            seconds = NAP_SECONDS + time.perf_counter() % 0.01
            self._submit(Call(worker, None), time.sleep, seconds)

    def dispatch(self) -> None:
        for slot, trial in self.assigned:
            self._submit(Call(slot, trial.id), self.function, self.argument(trial))
        self.assigned.clear()

    def collect(self, patience: float) -> list[Outcome]:
        if not (ended := take_all(self.ended, patience)):
            self._check_alive()
        outcomes = []
        for future in filter(self.running.__contains__, ended):
            if future is self.loading:
                self._check_loaded(future)
            if (trial_id := self.running[future].trial_id) is not None:
                outcomes.append(self._outcome(trial_id, future))
            self._release(future)
        return outcomes

    def abandon(self, trial_id: int) -> None:
        for future in [f for f, call in self.running.items() if call.trial_id == trial_id]:
            # Dask "cancels" a call that has started too, which then keeps its thread unseen.
            if self.is_elastic or (dask_status(self.executor) is None and future.cancel()):
                self._release(future)
            else:
                self.running[future] = self.running[future]._replace(trial_id=None)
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

    def _submit(self, call: Call, function: Callable[[Any], Any], argument: object) -> Future[Any]:
        try:
            future = self.executor.submit(function, argument)
        except Exception as error:
            if isinstance(error, BrokenExecutor) and self._replace_broken_pool():
                return self._submit(call, function, argument)
            raise RunError(
                f"the executor takes no more work ({error}); resume with a new one"
            ) from error
        self.running[future] = call
        future.add_done_callback(self.ended.put)
        return future

    def _release(self, future: Future[Any]) -> None:
        self.free.append(self.running.pop(future).slot)
        self.abandoned.discard(future)

    def _outcome(self, trial_id: int, future: Future[Any]) -> Outcome:
        if future.cancelled():
            is_connected = dask_status(self.executor) in (None, "running")
            return Lost(trial_id, "the executor cancelled it", suspect=is_connected)
        error = future.exception()
        if error is None:
            return self.outcome_of(trial_id, future.result())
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
