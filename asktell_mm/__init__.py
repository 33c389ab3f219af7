"""Ask/tell optimization that finds the different designs behind each trade-off."""

from .core.errors import (
    AlreadyToldError,
    AskTellError,
    CheckpointError,
    InputError,
    RunError,
    StudyError,
    UnknownTrialError,
)
from .core.trials import Trial, Trials
from .core.variables import Choice, Integer, Real
from .evaluation.loop import run
from .optimizer import Optimizer
from .result import Result
from .storage.study import Study

__all__ = [
    "AlreadyToldError",
    "AskTellError",
    "CheckpointError",
    "Choice",
    "InputError",
    "Integer",
    "Optimizer",
    "Real",
    "Result",
    "RunError",
    "Study",
    "StudyError",
    "Trial",
    "Trials",
    "UnknownTrialError",
    "run",
]
