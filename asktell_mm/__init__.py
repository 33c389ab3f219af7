"""Ask/tell optimization that finds the different designs behind each trade-off."""

from importlib import import_module
from typing import TYPE_CHECKING

from .core.errors import (
    AlreadyToldError,
    AskTellError,
    CheckpointError,
    InputError,
    RunError,
    StudyError,
    UnknownTrialError,
)

# These load on first use, so that `asktell-mm --help` does not wait for numpy and scipy.
_HOMES = {
    "Choice": ".core.variables",
    "Command": ".evaluation.command.recipe",
    "Integer": ".core.variables",
    "Optimizer": ".optimizer",
    "Real": ".core.variables",
    "Result": ".result",
    "Study": ".storage.study",
    "Trial": ".core.trials",
    "Trials": ".core.trials",
    "run": ".evaluation.loop",
}

if TYPE_CHECKING:
    from .core.trials import Trial, Trials
    from .core.variables import Choice, Integer, Real
    from .evaluation.command.recipe import Command
    from .evaluation.loop import run
    from .optimizer import Optimizer
    from .result import Result
    from .storage.study import Study
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__() -> list[str]:
        return [*globals(), *_HOMES]


__all__ = [
    "AlreadyToldError",
    "AskTellError",
    "CheckpointError",
    "Choice",
    "Command",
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
