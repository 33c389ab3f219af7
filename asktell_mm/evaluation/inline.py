"""The evaluator that calls a Python function in this thread."""

import time

from ..problem.outcomes import Answered, Failed, Outcome
from ..problem.trials import Trial
from .cut_short import Span
from .evaluator import Evaluator, RunContext
from .judging import Function, reason_for


class InlineEvaluator(Evaluator):
    """One trial at a time in the caller's thread, where debuggers and thread-bound code work."""

    blocks = True

    def __init__(self, function: Function) -> None:
        self.function = function
        self.trial: Trial | None = None
        self.began = 0.0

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
        self.began = time.perf_counter()
        try:
            return [Answered(trial.id, self.function(self.context.argument(trial)))]
        except (Exception, SystemExit) as error:
            return [Failed(trial.id, reason_for(error))]

    def span(self, trial_id: int) -> Span | None:
        return self.began, time.perf_counter()

    def abandon(self, trial_id: int) -> None:
        pass

    def close(self, finished: bool) -> None:
        pass
