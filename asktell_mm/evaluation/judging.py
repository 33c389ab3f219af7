"""Turn an outcome into values or a reason for failure, alike here and in a remote worker."""

import logging
import math
import traceback
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..base import checks, matching
from ..base.arrays import Floats
from ..intake.answers import unpack_answer
from ..problem.goals import Goals
from ..problem.outcomes import Answered, Failed
from ..simulator.last_words import end_of

Function = Callable[[Any], object]

logger = logging.getLogger("asktell_mm")


def read_answer(
    outcome: Answered | Failed, names: Sequence[str], n_objectives: int, outputs: Sequence[str]
) -> tuple[list[float], list[float], str]:
    """The values of goals and of outputs, NaN if not known; and any reason for a failure."""
    reason = checks.reason(outcome.reason) if isinstance(outcome, Failed) else ""
    try:
        values, fields, fault = unpack_answer(outcome, names, n_objectives, outputs)
    except (Exception, SystemExit) as error:  # converting an answer runs the user's code too
        values, fields = [math.nan] * len(names), {}
        fault = checks.text(f"the answer cannot be read: {reason_for(error)}")
    missing = [name for name in outputs if name not in fields]
    if missing and (slip := matching.misspelt(fields.keys() - {*names, *outputs}, missing)):
        _warn_once(f"the evaluation gave {slip[0]!r}, which is ignored; did you mean {slip[1]!r}?")
    return values, [checks.number_or_nan(fields.get(name)) for name in outputs], reason or fault


@lru_cache(maxsize=100)
def _warn_once(message: str) -> None:
    logger.warning(message)


def judge(outcome: Answered | Failed, goals: Goals) -> tuple[Floats, str]:
    """A row of values, and any reason for a failure."""
    of_goals, of_outputs, reason = read_answer(
        outcome, goals.names, len(goals.objectives), goals.outputs
    )
    values = np.array([of_goals + of_outputs])
    if reason:
        values[:, : len(goals.objectives)] = np.nan
    return values, reason


def reason_for(error: BaseException) -> str:
    """An exception as a failure's reason, with the line that raised it."""
    reason = "".join(traceback.format_exception_only(error)).strip()
    if stderr := getattr(error, "stderr", None):  # a simulator that the function ran
        text = stderr.decode(errors="replace") if isinstance(stderr, bytes) else str(stderr)
        return f"{reason} {end_of(text, 1000)}"
    frames = traceback.extract_tb(error.__traceback__)
    if not frames or error.__cause__ is not None:  # from another process, with no frames of use
        return reason
    return f"{reason} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
