"""The start design, as a baseline for gains."""

from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.result import Result
from ..persistence.history import Evaluation
from ..problem.evaluations import among
from ..space.space import Space
from ..space.variables import Params, design_key


class Start(NamedTuple):
    params: Params
    values: dict[str, float]  # the means of its measurements; empty if it has no result


def find_start(
    history: Sequence[Evaluation], designs: Sequence[Params], space: Space
) -> Start | None:
    """The first of these designs, if there is one. It can lie outside today's ranges."""
    if not designs:
        return None
    start, *others = space.conditions.filled([designs[0], *(e.params for e in history)])
    key, pairs = design_key(start), zip(history, others, strict=True)
    results = [e.values for e, params in pairs if e.status == "ok" and design_key(params) == key]
    names = dict.fromkeys(name for values in results for name in values)
    means = {
        name: sum(known := [v[name] for v in results if name in v]) / len(known) for name in names
    }
    return Start(start, means)


def estimated(start: Start | None, result: Result) -> Start | None:
    """Where results are noisy, a gain is between two estimates."""
    if start is None or not result.problem.is_noisy:
        return start
    _, x, values = result.candidates.designs.table
    for row in values[among(x, result.problem.space.locate([start.params]))].tolist():
        known = dict(zip(result.problem.goals.names, row, strict=False))
        return start._replace(values={n: known.get(n, v) for n, v in start.values.items()})
    return start
