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
from .cut_short import Span
from .evaluator import Evaluator, Probe, RunContext
from .executors import IsolatedProcesses, ThreadPerCall, check_sendable, dask_status, take_all
from .judging import Function, reason_for
from .slots import slots_of
from .worker_names import as_raised, raiser_of, signer_for

STUCK_TIMEOUTS = 10  # how long to wait when every worker hangs in an abandoned trial...
STUCK_SECONDS = 60.0  # ...but at least this long
NAP_SECONDS = 0.5
MAX_DETOURS = 50  # of a probe that comes to other workers than its own


class Call(NamedTuple):
    slot: str
    trial: Trial | None = None  # that waits for it
    n_detours: int = 0


class ExecutorEvaluator(Evaluator):
    """Keeps `parallel` calls on an executor, so that none waits in its queue."""

    def __init__(self, function: Function, executor: Executor, parallel: int) -> None:
        if isinstance(executor, ProcessPoolExecutor):
            check_sendable(function)
        self.function = function
        self.executor = executor
        self.parallel = parallel
        self.is_elastic = isinstance(executor, ThreadPerCall)  # it replaces a worker that hangs
        self.signer = signer_for(executor)
        self.slots = slots_of(executor, parallel)
        self.assigned: list[tuple[str, Trial]] = []
        self.running: dict[Future[Any], Call] = {}
        self.ended: SimpleQueue[tuple[Future[Any], Span]] = SimpleQueue()
        self.spans: dict[int, Span] = {}  # of the latest outcomes
        self.loading: Future[Any] | None = None
        self.abandoned: set[Future[Any]] = set()
        self.since_abandoned = AwakeClock()
        self.shared_fate: set[Future[Any]] = set()  # ran together in a pool that broke

    def open(self, context: RunContext) -> set[int]:
        self.context = context
        if not isinstance(self.executor, ThreadPerCall | ThreadPoolExecutor):
            self.slots.take("")
            self.loading = self._submit(Call(""), callable, self.function)
        return set()

    def free_workers(self) -> list[str]:
        is_ready = self.loading is None and dask_status(self.executor) in (None, "running")
        return self.slots.free() if is_ready else []

    def assign(self, trial: Trial, worker: str) -> None:
        self.slots.take(worker)
        self.assigned.append((worker, trial))

    def rest(self, worker: str) -> None:
        if self.signer and self.slots.needs_naps:
            self.slots.take(worker)
            self._submit(Call(worker), time.sleep, NAP_SECONDS)

    def dispatch(self) -> None:
        for slot, trial in self.assigned:
            self._submit(Call(slot, trial), self.function, self.argument(trial))
        self.assigned.clear()

    def collect(self, patience: float) -> list[Outcome]:
        if not (ended := take_all(self.ended, patience)):
            self._check_alive()
        outcomes, self.spans = [], {}
        for future, span in ended:
            if future not in self.running:
                continue
            if future is self.loading:
                self._check_loaded(future)
            worker, returned = self._unsigned(future)
            slot, trial, n_detours = self.running[future]
            is_declined = not (returned or future.cancelled() or future.exception())
            if trial and is_declined and n_detours < MAX_DETOURS:
                del self.running[future]
                self._submit(Call(slot, trial, n_detours + 1), self.function, self.argument(trial))
                continue
            if trial:
                outcome, self.spans[trial.id] = self._outcome(trial.id, future, returned), span
                outcomes.append(
                    outcome if isinstance(outcome, Lost) else outcome._replace(worker=worker)
                )
            self._release(future, worker)
        return outcomes

    def span(self, trial_id: int) -> Span | None:
        return self.spans.get(trial_id)

    def abandon(self, trial_id: int) -> None:
        for future in [f for f, c in self.running.items() if c.trial and c.trial.id == trial_id]:
            # Dask "cancels" a call that has started too, which then keeps its thread unseen.
            if self.is_elastic or (dask_status(self.executor) is None and future.cancel()):
                self._release(future, "")
            else:
                self.running[future] = Call(self.running[future].slot)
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

    def outcome_of_error(self, trial_id: int, error: BaseException) -> Outcome:
        return Failed(trial_id, reason_for(as_raised(error)))

    def _submit(self, call: Call, function: Callable[[Any], Any], argument: object) -> Future[Any]:
        only = call.slot if isinstance(call.trial, Probe) else ""
        # Dask would otherwise take a second try for the first, which may still hang.
        options = {"pure": False} if dask_status(self.executor) else {}
        job: Any = (self.signer, function, argument, only) if self.signer else (function, argument)
        try:
            future = self.executor.submit(*job, **options, **self.slots.options(call.slot))
        except Exception as error:
            if isinstance(error, BrokenExecutor) and self._replace_broken_pool():
                return self._submit(call, function, argument)
            raise RunError(
                f"the executor takes no more work ({error}); resume with a new one"
            ) from error
        self.running[future] = call
        began = time.perf_counter()
        future.add_done_callback(lambda _: self.ended.put((future, (began, time.perf_counter()))))
        return future

    def _release(self, future: Future[Any], worker: str) -> None:
        self.slots.give_back(self.running.pop(future).slot, worker)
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
        return self.outcome_of_error(trial_id, error)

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
        is_stuck = len(self.abandoned) == len(self.running) > 0 and not self.slots.free()
        if self.since_abandoned.now() > patience and is_stuck:
            raise RunError(
                "every worker of the executor hangs in a trial that is past its deadline, and an "
                "executor cannot end them; give the function its own timeout, and resume"
            )
