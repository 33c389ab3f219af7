"""The calling convention of a user's function, the same in this process and in a remote worker."""

import traceback
from collections import ChainMap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..base import checks
from ..base.arrays import Floats
from ..base.errors import InputError
from ..problem.goals import Goals
from ..problem.outcomes import Answered, Failed

Function = Callable[[Any], object]


def values_in(answer: Any, names: Sequence[str], outputs: Sequence[str] = ()) -> list[float]:
    """The values of `names` and then of `outputs`, from a list, a pair of lists or a dict."""
    if isinstance(answer, np.ndarray):
        answer = answer.tolist()
    if not outputs:
        return _goal_values(answer, names)
    given: Sequence[object] = [None] * len(outputs)
    parts = answer if isinstance(answer, tuple | list) else [answer]
    if named := [dict(part) for part in parts if hasattr(part, "keys")]:
        given = [ChainMap(*named).get(name) for name in outputs]
    elif len(parts) == len(names) + len(outputs):
        answer, given = parts[: len(names)], parts[len(names) :]
    return [*_goal_values(answer, names), *map(checks.number_or_nan, given)]


def judge(outcome: Answered | Failed, goals: Goals) -> tuple[Floats, str]:
    """A row of values, and the reason if one is given for a failure."""
    reason = ""
    if isinstance(outcome, Failed):
        reason = checks.text(outcome.reason) or "no reason given"
    try:
        values = np.array([values_in(outcome.answer, goals.names, goals.outputs)])
    except InputError as error:
        return np.full((1, len(goals.recorded)), np.nan), reason or checks.text(error)
    if reason:
        values[:, : len(goals.objectives)] = np.nan
    return values, reason


def _goal_values(answer: Any, names: Sequence[str]) -> list[float]:
    if type(answer) is list and len(answer) == len(names) and {*map(type, answer)} == {float}:
        return answer
    if hasattr(answer, "keys"):  # other entries, such as diagnostics, are the user's business
        by_name = dict(answer)
        if missing := [name for name in names if name not in by_name]:
            raise InputError(
                f"the evaluation gave no {checks.listing(missing)}; "
                f"it gave {checks.listing(list(by_name))}"
            )
        answer = [by_name[name] for name in names]
    elif isinstance(answer, tuple | list) and len(answer) == 2:
        objectives, constraints = answer
        if hasattr(objectives, "keys") and hasattr(constraints, "keys"):
            return _goal_values({**objectives, **constraints}, names)
        if checks.is_sequence(objectives):
            rest = checks.numbers([] if constraints is None else constraints, "the constraints")
            answer = [*objectives, *rest.ravel()]
    values = checks.numbers(answer, "the evaluation's values")
    if values.shape != (len(names),):
        raise InputError(
            f"the evaluation must give {len(names)} values ({checks.listing(names)}), "
            f"and gave {checks.brief(answer)}"
        )
    return list(values.tolist())


def reason_for(error: BaseException) -> str:
    """An exception as a failure's reason, with the line that raised it."""
    reason = "".join(traceback.format_exception_only(error)).strip()
    if stderr := getattr(error, "stderr", None):  # a simulator that the function ran
        text = stderr.decode(errors="replace") if isinstance(stderr, bytes) else str(stderr)
        return f"{reason} {text.strip()[-1000:]}"
    frames = traceback.extract_tb(error.__traceback__)
    if not frames or error.__cause__ is not None:  # from another process, with no frames of use
        return reason
    return f"{reason} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
