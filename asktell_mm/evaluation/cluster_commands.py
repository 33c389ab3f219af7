"""The evaluator that runs simulators on an executor's workers."""

import logging
import secrets
import sys
import time
from collections.abc import Callable
from concurrent.futures import Executor, wait
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..base.errors import AskTellError, RunError
from ..problem.outcomes import Lost, Outcome
from ..problem.trials import Trial
from ..simulator.command import Command
from ..simulator.setup import Setup
from ..simulator.simulation import Simulation
from .commands import job_of, rehearsed
from .evaluator import RunContext
from .futures import ExecutorEvaluator
from .worker_names import raiser_of

LEEWAY_SECONDS = 60  # to copy files, and to end processes
SET_ASIDE_SECONDS = 60.0  # a worker that cannot run the command is tried again after that
STOPPING_SECONDS = 5.0

logger = logging.getLogger("asktell_mm")


class CommandOnExecutor(ExecutorEvaluator):
    """Each worker keeps the deadline itself, since only there can its processes be ended.

    What would stop a run on one machine sets that worker aside, until there is no other.
    """

    def __init__(self, command: Command, executor: Executor, parallel: int) -> None:
        self.stop_sign = command.deck.folder / f".stopped-{secrets.token_hex(8)}"
        super().__init__(partial(_simulate, command, self.stop_sign), executor, parallel)
        self.command, self.deck = command, command.deck
        self.set_aside: dict[str, float] = {}  # until when
        self.error: RunError | None = None

    def open(self, context: RunContext) -> set[int]:
        rehearsed(self.command, context.problem).close()
        self.leeway = LEEWAY_SECONDS + (context.timeout or 0)
        return super().open(context)

    def free_workers(self) -> list[str]:
        aside = {worker for worker, until in self.set_aside.items() if until > time.monotonic()}
        free = super().free_workers()
        if aside and not self.slots.needs_naps:
            aside.add("")  # a call for any worker would go to those
        return [worker for worker in free if worker not in aside]

    def collect(self, patience: float) -> list[Outcome]:
        if self.error and (unable := set(super().free_workers()) - set(self.free_workers())):
            if any(call.trial for call in self.running.values()):
                for worker in unable:
                    self.rest(worker)
            elif not self.free_workers():
                raise self.error
        return super().collect(patience)

    def close(self, finished: bool) -> None:
        """No executor can end a call, so its simulator looks out for a file."""
        if calls := [f for f, call in self.running.items() if call.trial and not f.done()]:
            with suppress(OSError):
                self.stop_sign.parent.mkdir(parents=True, exist_ok=True)
                self.stop_sign.touch()
                if not wait(calls, STOPPING_SECONDS).not_done:
                    self.stop_sign.unlink()
        super().close(finished)

    def argument(self, trial: Trial) -> object:
        goals = self.context.problem.goals
        return job_of(trial), goals.names, goals.outputs, self.context.timeout

    def outcome_of(self, trial_id: int, returned: Any) -> Outcome:
        outcome: Outcome = returned
        return outcome

    def outcome_of_error(self, trial_id: int, error: BaseException) -> Outcome:
        if not isinstance(error, AskTellError):
            return super().outcome_of_error(trial_id, error)
        worker = raiser_of(error)
        self.error = RunError(f"on {f'worker {worker}' if worker else 'a worker'}: {error}")
        if not self.set_aside:
            logger.warning(f"{self.error}\nIts trials are not charged, and go to other workers.")
        self.set_aside[worker] = time.monotonic() + SET_ASIDE_SECONDS
        return Lost(trial_id, str(error), suspect=False)


def _simulate(command: Command, stop_sign: Path, argument: Any) -> Outcome:
    (trial_id, params, purpose), goals, outputs, timeout = argument
    with closing(Setup(command, list(params), goals, outputs)) as setup:
        simulation, is_cancelled = Simulation(setup, trial_id, params, purpose), _dask_cancelling()
        simulation.is_called_off = lambda: stop_sign.exists() or is_cancelled()
        return simulation.run(timeout)


def _dask_cancelling() -> Callable[[], bool]:
    """Dask tells its worker, also of a run that was killed, and without a shared folder."""
    with suppress(KeyError, ValueError, AttributeError):  # this is no task of Dask's
        worker = sys.modules["distributed"].get_worker()
        task = worker.state.tasks[worker.get_current_task()]
        return lambda: bool(task.state == "cancelled")
    return lambda: False
