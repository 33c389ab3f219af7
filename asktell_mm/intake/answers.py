"""Read what an evaluation returned. Unlike a wrong `tell`, it cannot be tried again."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base import checks, containers, matching
from ..base.errors import InputError
from ..base.words import counted
from ..problem.outcomes import Answered, Failed


def unpack_answer(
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
        return _goal_values(answer, names), fields, ""
    except InputError as error:  # a skipped simulation may give its constraints alone
        if len(parts) == 2 and containers.plain(parts[0]) is None:
            given = containers.listed(parts[1]) or ()
            last = names[max(n_objectives, len(names) - len(given)) :]
            if matching.by_name(parts[1], last) is None:
                fields |= dict(zip(reversed(last), reversed(given), strict=False))
        known = [checks.number_or_nan(fields.get(name)) for name in names]
        return known, fields, checks.text(error)


def _goal_values(answer: Any, names: Sequence[str]) -> list[float]:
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
