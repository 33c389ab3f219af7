"""How an attempt to evaluate a trial can end."""

from collections.abc import Mapping
from typing import NamedTuple

from .goals import Goals


class Answered(NamedTuple):
    trial_id: int
    answer: object  # not yet checked
    outputs: Mapping[str, object] | None = None  # by name, if they are not part of the answer
    worker: str = ""  # where it ran, if that is known only now
    goals: Goals | None = None  # that it answers, if a revision has given the study others since


class Failed(NamedTuple):
    trial_id: int
    reason: str
    answer: object = None  # the values that it did give, if any
    outputs: Mapping[str, object] | None = None
    worker: str = ""
    goals: Goals | None = None


class Lost(NamedTuple):
    """The worker is gone, so the trial can be tried again."""

    trial_id: int
    reason: str
    suspect: bool = True  # whether this design can have been the cause


Outcome = Answered | Failed | Lost


def timed_out(timeout: float | None) -> str:
    return "timed out" if timeout is None else f"timed out: no result within {timeout:g} s"
