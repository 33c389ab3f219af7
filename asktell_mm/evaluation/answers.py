"""The calling convention of a user's function, the same in this process and in a remote worker."""

import logging
import math
import traceback
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..base import checks, containers, matching
from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.words import counted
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
        values, fields, fault = _read(outcome, names, n_objectives, outputs)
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


def _read(
    outcome: Answered | Failed, names: Sequence[str], n_objectives: int, outputs: Sequence[str]
) -> tuple[list[float], dict[Any, Any], str]:
    """The goals' values, all that the answer has by name, and what is wrong with it."""
    answer = _unpacked(outcome.answer, names)
    if n_objectives == 1:
        answer = _with_listed_objective(answer, names)
    parts = answer if isinstance(answer, tuple | list) else []
    fields = {k: v for part in (*parts, answer) for k, v in (containers.named(part) or {}).items()}
    if outcome.outputs is not None:
        fields |= outcome.outputs
    elif (
        outputs
        and len(parts) == len(recorded := (*names, *outputs))
        and not _is_pair(answer, names)
    ):
        if (own := matching.by_name(answer, recorded)) is None:
            own = fields = dict(zip(recorded, parts, strict=True))
        answer = own
    try:
        return values_in(answer, names), fields, ""
    except InputError as error:  # a skipped simulation may give its constraints alone
        if len(parts) == 2 and containers.plain(parts[0]) is None:
            given = containers.listed(parts[1]) or ()
            last = names[max(n_objectives, len(names) - len(given)) :]
            if matching.by_name(parts[1], last) is None:
                fields |= dict(zip(reversed(last), reversed(given), strict=False))
        known = [checks.number_or_nan(fields.get(name)) for name in names]
        return known, fields, checks.text(error)


def judge(outcome: Answered | Failed, goals: Goals) -> tuple[Floats, str]:
    """A row of values, and any reason for a failure."""
    of_goals, of_outputs, reason = read_answer(
        outcome, goals.names, len(goals.objectives), goals.outputs
    )
    values = np.array([of_goals + of_outputs])
    if reason:
        values[:, : len(goals.objectives)] = np.nan
    return values, reason


def values_in(answer: Any, names: Sequence[str]) -> list[float]:
    """The objectives and then the constraints, from a list, a pair of lists or a dict."""
    if type(answer) is list and len(answer) == len(names) and {*map(type, answer)} == {float}:
        return answer
    if _is_pair(answer, names):
        answer = _joined(answer[0], answer[1], names)
    else:
        answer = _ordered(answer, names)
    values = checks.numbers(answer, "the evaluation's values")
    if values.shape != (len(names),):
        raise InputError(
            f"the evaluation must give {counted(len(names), 'value')} ({checks.listing(names)}), "
            f"and gave {checks.brief(answer)}"
        )
    return list(values.tolist())


def _unpacked(answer: Any, names: Sequence[str]) -> Any:
    if type(answer) is list:
        return answer
    if (fields := containers.named(answer)) is None:
        if isinstance(answer, np.ndarray):
            return containers.plain(answer) if answer.size == len(names) == 1 else answer.tolist()
        if hasattr(answer, "keys") and (items := containers.listed(answer)) is not None:  # pandas
            return items[0] if len(items) == 1 else items
    elif fields.keys() == {"objectives", "constraints"} != {*names}:
        return fields["objectives"], fields["constraints"]
    return answer


def _with_listed_objective(answer: Any, names: Sequence[str]) -> Any:
    """One objective can be a bare number, alone or in a pair with the constraints."""
    if _is_bare(answer):  # None is more often a forgotten `return` than a value
        return [answer] if len(names) == 1 and answer is not None else answer
    is_two = type(answer) in (tuple, list) and len(answer) == 2
    if is_two and _is_bare(answer[0]) and not _is_bare(answer[1]):
        return [answer[0]], answer[1]
    return answer


def _is_bare(given: object) -> bool:
    return containers.named(given) is None and containers.listed(containers.plain(given)) is None


def _is_pair(answer: Any, names: Sequence[str]) -> bool:
    """Whether it is the objectives and the constraints, and not two values."""
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        return False
    first = containers.named(answer[0]) or containers.listed(answer[0])
    if first is None or (fields := matching.by_name(answer, names)) is None:
        return first is not None
    return len(first) > 1 and not fields.keys() >= {*names}


def _joined(objectives: Any, constraints: Any, names: Sequence[str]) -> list[Any]:
    """Each part can be by name or by position."""
    first, second = containers.named(objectives), containers.named(constraints)
    fields = (first or {}) | (second or {})
    only_names = not (matching.is_also_a_list(objectives) or matching.is_also_a_list(constraints))
    if fields.keys() >= {*names} or (first and second and only_names):
        return list(_ordered(fields, names))
    rest = [] if constraints is None else constraints
    if first is None or matching.is_also_a_list(objectives):
        split = len(containers.listed(objectives) or ())
    else:
        split = len(names) - (len(second) if second else np.size(rest))
    own = (*map(str, second or ()),)
    if (
        first is None
        and hasattr(rest, "__array__")
        and matching.are_unrelated(own, (*names[split:],))
    ):
        rest = containers.listed(rest) or rest  # a series can have names of its own
    g = checks.numbers(_ordered(rest, names[split:]), "the constraints").ravel()
    return [*_ordered(objectives, names[:split]), *g]


def _ordered(given: Any, names: Sequence[str]) -> Any:
    """Other entries, such as diagnostics, are the user's business."""
    if (fields := matching.by_name(given, names)) is None:
        return given
    if missing := [name for name in names if name not in fields]:
        slip = matching.misspelt(fields.keys() - {*names}, missing)
        hint = f"; did you mean {slip[1]!r} by {slip[0]!r}?" if slip else ""
        raise InputError(
            f"the evaluation gave no {checks.listing(missing)}; {matching.names_in(fields)}{hint}"
        )
    return [fields[name] for name in names]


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
