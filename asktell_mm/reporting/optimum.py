"""What a result with one objective means, in the sentences that summary and report share."""

from collections.abc import Iterator

import numpy as np

from ..analysis import explanation
from ..analysis.optima import as_good, next_to_zero
from ..analysis.result import Result, with_ridges
from ..base.arrays import Floats
from ..base.numerals import numeral
from ..base.words import counted, few
from ..problem.goals import limits_text
from ..problem.problem import failed
from .start import Start
from .texts import MAX_NICHES, change_text, recorded_text, value_text


def gain(result: Result, start: Start) -> str:
    [name], [sign] = result.problem.goals.objectives, result.problem.goals.signs
    before, best = start.values[name], result.f[0, 0]
    if start.params == result.params[0]:
        return "No design found improves on it"
    if best == before:
        return f"The best design has the same {name}"
    verb = "improves on that" if sign * best < sign * before else "is worse than that"
    return f"The best design {verb} by {change_text(before, best).lstrip('+-')}"


def limits_reached(result: Result) -> Iterator[str]:
    space, goals = result.problem.space, result.problem.goals
    rows = zip(goals.constraints.items(), result.g[0], explanation.binding(result)[0], strict=True)
    binding = [
        f"{name} is {recorded_text(result, name, value)} ({limits_text(limits)})"
        for (name, limits), value, binds in rows
        if binds
    ]
    if binding:
        yield f"Constraints at or near their limit in the best design: {few(binding)}"
    if ends := [f"{space.names[k]} ({end})" for k, end in explanation.at_range_ends(result, 0)]:
        yield f"Variables at the end of their range in the best design: {few(ends)}"


def other_niches(result: Result) -> Iterator[str]:
    [name], values = result.problem.goals.objectives, result.f[:, 0]
    [span], gaps = result.front.span, np.abs(values - values[0])
    is_level = as_good(values, span) | next_to_zero(values, span)
    errors = result.candidates.errors[result.front.rows, 0]
    if is_level[1:].any() and not errors.any():
        niches = few(list(map(str, np.flatnonzero(is_level))))
        yield f"Niches {niches} are equally good{_proviso(result, values[is_level])}"
    for row in range(1, min(len(result), MAX_NICHES)):
        names = [result.problem.space.names[k] for k in explanation.differing(result, [0, row])]
        loss = change_text(*values[[0, row]]).lstrip("+-")
        price = f"{loss} in {name}" if gaps[row] else "nothing"
        price += ", which is within the noise" * bool(gaps[row] < 2 * np.hypot(*errors[[0, row]]))
        yield f"Niche {row} differs most in {few(names)}, and gives up {price}"
    if (n_more := len(result) - MAX_NICHES) > 0:
        yield f"and {counted(n_more, 'more niche')}, giving up at most {numeral(gaps[-1], 3)}"


def ridges(result: Result) -> Iterator[str]:
    space, shown = result.problem.space, with_ridges(result)
    for niche in np.unique(shown.niche[len(result) :])[:MAX_NICHES]:
        rows, spans = np.flatnonzero(shown.niche == niche).tolist(), []
        for k in explanation.differing(shown, rows, share=0.1):  # one left out looks settled
            x = np.unique(shown.x[rows, k][space.conditions.used(shown.x[rows])[:, k]])
            is_choice = space.unordered[space.free == k].all()
            texts = [value_text(result, k, end) for end in (x if is_choice else x[[0, -1]])]
            spans.append(f"{space.names[k]} {few(texts, ' or ' if is_choice else ' to ')}")
        yield (
            f"Niche {niche} is a ridge, which spans at least {few(spans)}. "
            f"Its designs are equally good{_proviso(result, shown.f[rows, 0])}"
        )


def _proviso(result: Result, values: Floats) -> str:
    """Misfits that tend to 0 differ by any factor, and so do costs in a very wide range."""
    [name], gap = result.problem.goals.objectives, np.ptp(values)
    if as_good(values, result.front.span[0]).all():
        within = f", to within {numeral(gap, 3)}" * bool(gap)
        return f"{within}: {name} alone does not choose between them"
    worst = values[np.abs(values - values[0]).argmax()]
    return f" only if {name} {numeral(values[0], 3)} and {numeral(worst, 3)} both count as 0"


def tolerance(result: Result) -> Iterator[str]:
    [name], front = result.problem.goals.objectives, result.front
    records = result.candidates.records
    if np.ptp(records["cost"][~failed(records)]):  # or the range is made up
        yield (
            f"The tolerance for other niches is {numeral(front.tolerance * front.span[0], 3)} in "
            f"{name}: {numeral(100 * front.tolerance)}% of the way from the best to a typical "
            "design of the first sample"
        )
