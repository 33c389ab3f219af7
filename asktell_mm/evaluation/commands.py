"""The evaluators that run simulators: on this machine, or on an executor's workers."""

import logging
from collections.abc import Mapping
from concurrent.futures import Executor, Future, wait
from contextlib import closing
from functools import partial
from queue import SimpleQueue
from typing import Any

from ..problem.outcomes import Outcome
from ..problem.problem import Problem
from ..problem.trials import Trial
from ..problem.variables import Params
from ..simulator.command import Command
from ..simulator.rehearsal import rehearse
from ..simulator.setup import Setup
from ..simulator.simulation import Simulation
from .evaluator import Evaluator, Probe, RunContext
from .executors import ThreadPerCall, take_all
from .futures import ExecutorEvaluator

LEEWAY_SECONDS = 60  # to copy files, and to end processes

logger = logging.getLogger("asktell_mm")


class CommandEvaluator(Evaluator):
    def __init__(self, command: Command, parallel: int) -> None:
        self.command = command
        self.parallel = parallel
        self.setup: Setup | None = None
        self.assigned: list[Simulation] = []
        self.running: dict[Future[Outcome], Simulation] = {}
        self.ended: SimpleQueue[Future[Outcome]] = SimpleQueue()
        self.error: BaseException | None = None

    def fingerprint(self) -> Mapping[str, str]:
        return self.command.deck.fingerprint()

    def written_parts(self) -> list[str]:
        return self.setup.written.newly_found() if self.setup else []

    def open(self, context: RunContext) -> set[int]:
        self.setup = _rehearsed(self.command, context.problem)
        return set()

    def free_workers(self) -> list[str]:
        return [""] * (self.parallel - len(self.running))

    def assign(self, trial: Trial, worker: str) -> None:
        assert self.setup is not None
        self.assigned.append(Simulation(self.setup, *_job(trial)))

    def dispatch(self) -> None:
        for simulation in self.assigned:
            future = ThreadPerCall().submit(simulation.run)
            self.running[future] = simulation
            future.add_done_callback(self.ended.put)
        self.assigned.clear()

    def collect(self, patience: float) -> list[Outcome]:
        if self.error is not None:  # a round late, so that the results beside it are stored
            raise self.error
        ended, outcomes = take_all(self.ended, patience), []
        for future in ended:
            simulation = self.running.pop(future)
            if error := future.exception():
                self.error = error
            elif not simulation.overdue:
                outcomes.append(future.result())
        return outcomes

    def finishing(self) -> set[int]:
        return {simulation.trial_id for simulation in self.running.values() if simulation.exited}

    def abandon(self, trial_id: int) -> None:
        for simulation in self.running.values():
            if simulation.trial_id == trial_id:
                simulation.stop(overdue=True)

    def close(self, finished: bool) -> None:
        for simulation in self.running.values():
            simulation.stop(overdue=False)
        wait(self.running)
        if self.setup:
            self.setup.close()


class CommandOnExecutor(ExecutorEvaluator):
    """Each worker keeps the deadline itself, since only there can its processes be ended."""

    def __init__(self, command: Command, executor: Executor, parallel: int) -> None:
        super().__init__(partial(_simulate, command), executor, parallel)
        self.command = command

    def fingerprint(self) -> Mapping[str, str]:
        return self.command.deck.fingerprint()

    def open(self, context: RunContext) -> set[int]:
        _rehearsed(self.command, context.problem).close()
        self.leeway = LEEWAY_SECONDS + (context.timeout or 0)
        return super().open(context)

    def argument(self, trial: Trial) -> object:
        goals = self.context.problem.goals
        return _job(trial), goals.names, goals.outputs, self.context.timeout

    def outcome_of(self, trial_id: int, returned: Any) -> Outcome:
        outcome: Outcome = returned
        return outcome


def _rehearsed(command: Command, problem: Problem) -> Setup:
    setup, warnings = rehearse(command, problem)
    for warning in warnings:
        logger.warning(warning)
    return setup


def _job(trial: Trial) -> tuple[int, Params, str]:
    return trial.id, trial.params, "probe" if isinstance(trial, Probe) else "trial"


def _simulate(command: Command, argument: Any) -> Outcome:
    (trial_id, params, purpose), goals, outputs, timeout = argument
    with closing(Setup(command, list(params), goals, outputs)) as setup:
        return Simulation(setup, trial_id, params, purpose).run(timeout)
