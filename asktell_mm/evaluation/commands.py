"""The evaluator that runs simulators on this machine."""

import logging
from collections.abc import Mapping
from concurrent.futures import Future, wait
from queue import SimpleQueue

from ..problem.outcomes import Outcome
from ..problem.trials import Trial
from ..simulator.command import Command
from ..simulator.rehearsal import rehearse
from ..simulator.setup import Setup
from ..simulator.simulation import Simulation
from .evaluator import Brief, Evaluator
from .executors import ThreadPerCall, take_all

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

    def open(self, brief: Brief) -> set[int]:
        self.setup, warnings = rehearse(self.command, brief.problem)
        for warning in warnings:
            logger.warning(warning)
        return set()

    def has_free_worker(self) -> bool:
        return len(self.assigned) + len(self.running) < self.parallel

    def assign(self, trial: Trial) -> None:
        assert self.setup is not None
        self.assigned.append(Simulation(self.setup, trial.id, trial.params))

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
            del self.running[future]
            if error := future.exception():
                self.error = error
            else:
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
