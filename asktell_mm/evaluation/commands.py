"""The evaluator that runs simulators on this machine."""

import logging
from concurrent.futures import Future, wait
from queue import SimpleQueue

from ..problem.outcomes import Outcome
from ..problem.problem import Problem
from ..problem.trials import Trial
from ..simulator.command import Command
from ..simulator.formats import with_exact_choices
from ..simulator.rehearsal import rehearse
from ..simulator.setup import Setup
from ..simulator.simulation import Simulation
from ..space.variables import Params
from .cut_short import Span
from .evaluator import Evaluator, Probe, RunContext
from .executors import ThreadPerCall, take_all

logger = logging.getLogger("asktell_mm")


class CommandEvaluator(Evaluator):
    def __init__(self, command: Command, parallel: int) -> None:
        self.command, self.deck = command, command.deck
        self.spans: dict[int, Span] = {}  # of the latest outcomes
        self.parallel = parallel
        self.setup: Setup | None = None
        self.assigned: list[Simulation] = []
        self.running: dict[Future[Outcome], Simulation] = {}
        self.ended: SimpleQueue[Future[Outcome]] = SimpleQueue()
        self.error: BaseException | None = None

    def open(self, context: RunContext) -> set[int]:
        self.setup = rehearsed(self.command, context.problem)
        return set()

    def free_workers(self) -> list[str]:
        return [""] * (self.parallel - len(self.running))

    def assign(self, trial: Trial, worker: str) -> None:
        assert self.setup is not None
        self.assigned.append(Simulation(self.setup, *job_of(trial)))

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
        self.spans = {}
        for future in ended:
            simulation = self.running.pop(future)
            if error := future.exception():
                self.error = error
            elif not simulation.overdue:
                outcomes.append(future.result())
                self.spans[simulation.trial_id] = simulation.span
        return outcomes

    def span(self, trial_id: int) -> Span | None:
        return self.spans.get(trial_id)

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


def rehearsed(command: Command, problem: Problem) -> Setup:
    setup, warnings = rehearse(command, problem)
    for warning in warnings:
        logger.warning(warning)
    return setup


def job_of(trial: Trial) -> tuple[int, Params, str]:
    purpose = "probe" if isinstance(trial, Probe) else "trial"
    return trial.id, with_exact_choices(trial.params, trial.x), purpose
