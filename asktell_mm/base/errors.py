"""Every error that the package raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class AskTellError(Exception):
    """Base class. The message names the cause and the fix."""


class InputError(AskTellError, ValueError):
    """An argument is wrong. The call changed nothing."""


class UnknownTrialError(InputError):
    """This optimizer never asked for that trial."""


class AlreadyToldError(InputError):
    """That trial already has its result or failure."""


class CheckpointError(AskTellError, ValueError):
    """The file is damaged, foreign or from a newer release."""


class StudyError(AskTellError):
    """A study file cannot be opened or written. What it already holds is intact."""


class RunError(AskTellError):
    """A run cannot go on. It can be resumed once the cause is fixed."""


class RemoteError(AskTellError):
    """A server or worker cannot connect, or was turned away."""


@contextmanager
def blamed_on(place: object) -> Iterator[None]:
    """Say where a mistake is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
