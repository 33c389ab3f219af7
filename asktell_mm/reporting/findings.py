"""What a result means, in the sentences that the summary and the report share."""

from collections.abc import Iterator

import numpy as np

from ..analysis import explanation, what_if
from ..analysis.result import Result
from ..base.spans import FAR
from ..base.words import counted, few
from . import noise, optimum
from .start import Start
from .texts import MAX_NICHES, change_text, recorded_text, value_text


def findings(result: Result, start: Start | None) -> list[str]:
    if not len(result):
        return []
    gains = _gains(result, start) if start else ()
    if result.problem.goals.is_single:
        best = *gains, *optimum.limits_reached(result), *_idle(result)
        others = *optimum.other_niches(result), *optimum.ridges(result), *_doubts(result)
        return [*best, *others, *optimum.tolerance(result), *noise.remarks(result)]
    front = *_niches(result), *_doubts(result), *_idle(result), *_constraints(result)
    return [*front, *gains, *noise.remarks(result)]


def _niches(result: Result) -> Iterator[str]:
    names, sizes = result.problem.space.names, np.bincount(result.niche)
    for niche in range(min(result.n_niches, MAX_NICHES) * (result.n_niches > 1)):
        traits, are_enough = explanation.traits_of(result, niche)
        phrases = [
            f"{names[column]} {relation} "
            + few([value_text(result, column, value, toward=relation) for value in values], " or ")
            for column, relation, values, _ in traits
        ]
        if not are_enough:
            phrases.append("but that fits some other designs too" if traits else "amid the others")
        yield f"Niche {niche} ({counted(sizes[niche], 'design')}): {', '.join(phrases)}"
    if result.n_niches > MAX_NICHES:
        yield f"and {result.n_niches - MAX_NICHES:,} smaller niches"


def _doubts(result: Result) -> Iterator[str]:
    doubts = [
        f"niches {first} and {second} may be one{' ridge' * result.problem.goals.is_single}"
        if first != second
        else f"niche {first} may be two"
        for first, second in result.front.doubts
    ]
    if doubts:
        yield f"The evidence is too thin to tell: {few(doubts, most=4)}"
    elif result.front.is_unsure:
        yield "The evaluations are too few or too erratic to be sure of the niches"


def _idle(result: Result) -> Iterator[str]:
    space = result.problem.space
    if idle := [space.names[column] for column in space.free[what_if.hardly_matter(result)]]:
        yield f"Variables that hardly matter: {few(idle)}"


def _constraints(result: Result) -> Iterator[str]:
    names = result.problem.goals.constraints
    rows = list(zip(names, *explanation.binding_on_front(result), strict=True))
    if binding := [f"{name} on {max(share, 0.01):.0%}" for name, share, _ in rows if share]:
        yield f"Constraints that bind: {few(binding)} of the front"
    if slack := [name for name, _, never in rows if never]:
        yield f"Constraints that never bind on the front: {few(slack)}"


def is_comparable(result: Result, start: Start) -> bool:
    """Whether it has every objective, and none is a penalty value."""
    goals = result.problem.goals
    values = np.array([start.values.get(name, np.nan) for name in goals.objectives])
    least = max(1, result.front.span[0]) if goals.is_single else 1  # the best can be all but 0
    return bool((np.abs(values) <= FAR * np.abs(result.f).max(axis=0, initial=least)).all())


def _gains(result: Result, start: Start) -> Iterator[str]:
    goals = result.problem.goals
    if not is_comparable(result, start):
        yield "The start design has no result to compare with"
        return
    values = np.array([[start.values.get(name, np.nan) for name in goals.names]])
    had = [f"{name} {recorded_text(result, name, start.values[name])}" for name in goals.objectives]
    broken = np.array(list(goals.constraints))[goals.excess(values)[0] > 0].tolist()
    yield f"The start design has {few(had)}" + f", and breaks {few(broken)}" * bool(broken)
    if goals.is_single:
        yield optimum.gain(result, start)
        return
    [before], costs = goals.costs(values), goals.costs(result.f)
    bests = costs[(costs <= before).all(axis=1)].min(axis=0, initial=np.inf) * goals.signs
    gains = [
        f"{name} can {'fall' if sign > 0 else 'rise'} to {recorded_text(result, name, best)}, "
        f"by {change_text(start.values[name], best).lstrip('+-')}"
        for name, sign, best in zip(goals.objectives, goals.signs, bests, strict=True)
        if sign * best < sign * start.values[name]
    ]
    if gains:
        yield f"With no objective worse than at the start, {few(gains, '; or ')}"
    elif broken:
        yield "Every feasible design found is worse than the start in some objective"
    else:
        yield "No design found improves on the start without giving something up"
