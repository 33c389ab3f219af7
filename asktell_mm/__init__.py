"""Ask/tell optimization that also finds the different designs that are just as good."""

from importlib import import_module
from typing import TYPE_CHECKING

from .base.errors import (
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
    "Choice": ".space.variables",
    "Command": ".simulator.command",
    "Integer": ".space.variables",
    "Optimizer": ".optimizer",
    "Real": ".space.variables",
    "Result": ".analysis.result",
    "Study": ".study",
    "Trial": ".problem.trials",
    "Trials": ".problem.trials",
    "confirm": ".evaluation.confirm",
    "run": ".evaluation.run",
}

if TYPE_CHECKING:
    from .analysis.result import Result
    from .evaluation.confirm import confirm
    from .evaluation.run import run
    from .optimizer import Optimizer
    from .problem.trials import Trial, Trials
    from .simulator.command import Command
    from .space.variables import Choice, Integer, Real
    from .study import Study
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
    "confirm",
    "run",
]
