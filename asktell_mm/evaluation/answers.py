"""The calling convention of a user's function, the same in this process and in a remote worker."""

import traceback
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


def read_answer(
    outcome: Answered | Failed, names: Sequence[str], outputs: Sequence[str]
) -> tuple[list[float], list[float], str]:
    """The values of goals and of outputs, NaN if not known; and any reason for a failure."""
    answer = outcome.answer.tolist() if isinstance(outcome.answer, np.ndarray) else outcome.answer
    reason = (
        (checks.text(outcome.reason) or "no reason given") if isinstance(outcome, Failed) else ""
    )
    parts: Sequence[Any] = answer if isinstance(answer, tuple | list) else [answer]
    named = {name: v for part in parts if hasattr(part, "keys") for name, v in dict(part).items()}
    if outcome.outputs is not None:
        named |= outcome.outputs
    elif outputs and not named and len(parts) == len(names) + len(outputs):
        answer, named = parts[: len(names)], dict(zip(outputs, parts[len(names) :], strict=True))
    recorded = [checks.number_or_nan(named.get(name)) for name in outputs]
    try:
        return values_in(answer, names), recorded, reason
    except InputError as error:  # a skipped simulation may give its constraints alone
        if len(parts) == 2 and parts[0] is None and checks.is_sequence(parts[1]):
            named |= dict(zip(reversed(names[2:]), reversed(parts[1]), strict=False))
        known = [checks.number_or_nan(named.get(name)) for name in names]
        return known, recorded, reason or checks.text(error)


def judge(outcome: Answered | Failed, goals: Goals) -> tuple[Floats, str]:
    """A row of values, and any reason for a failure."""
    of_goals, of_outputs, reason = read_answer(outcome, goals.names, goals.outputs)
    values = np.array([of_goals + of_outputs])
    if reason:
        values[:, : len(goals.objectives)] = np.nan
    return values, reason


def values_in(answer: Any, names: Sequence[str]) -> list[float]:
    """The objectives and then the constraints, from a list, a pair of lists or a dict."""
    if isinstance(answer, np.ndarray):
        answer = answer.tolist()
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
            return values_in({**objectives, **constraints}, names)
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
