"""Ask/tell optimization that finds the different designs behind each trade-off."""

from .core.errors import (
    AlreadyToldError,
    AskTellError,
    CheckpointError,
    InputError,
    UnknownTrialError,
)
from .core.trials import Trial, Trials
from .core.variables import Choice, Integer, Real
from .optimizer import Optimizer
from .result import Result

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
    "Trial",
    "Trials",
    "UnknownTrialError",
]
