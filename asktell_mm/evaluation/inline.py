"""The evaluator that calls a Python function in this thread."""

import time

from ..problem.outcomes import Answered, Failed, Outcome
from ..problem.trials import Trial
from .answers import Function, reason_for
from .evaluator import Evaluator, RunContext


class InlineEvaluator(Evaluator):
    """One trial at a time in the caller's thread, where debuggers and thread-bound code work."""

    blocks = True

    def __init__(self, function: Function) -> None:
        self.function = function
        self.trial: Trial | None = None

    def open(self, context: RunContext) -> set[int]:
        self.context = context
        return set()

    def free_workers(self) -> list[str]:
        return [""] * (self.trial is None)

    def assign(self, trial: Trial, worker: str) -> None:
        self.trial = trial

    def dispatch(self) -> None:
        pass

    def collect(self, patience: float) -> list[Outcome]:
        trial, self.trial = self.trial, None
        if trial is None:
            time.sleep(patience)
            return []
        try:
            return [Answered(trial.id, self.function(self.context.argument(trial)))]
        except (Exception, SystemExit) as error:
            return [Failed(trial.id, reason_for(error))]

    def abandon(self, trial_id: int) -> None:
        pass

    def close(self, finished: bool) -> None:
        pass
