"""What a result means, in the sentences that the summary and the report share."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from ..analysis import explanation
from ..analysis.result import Result
from ..base.arrays import Floats
from ..base.numerals import more_digits, plain
from ..problem.variables import Params, Real, design_key
from ..record.history import Evaluation

MAX_NICHES = 12  # that are described

_ROUNDINGS = {"at most": ROUND_CEILING, "at least": ROUND_FLOOR}  # so that a bound still holds


def findings(result: Result, start: Evaluation | None) -> list[str]:
    if not len(result):
        return []
    gains = _gains(result, start) if start else ()
    return [*_niches(result), *_doubts(result), *_idle(result), *_constraints(result), *gains]


def find_start(history: Sequence[Evaluation], designs: Sequence[Params]) -> Evaluation | None:
    """The evaluation of the first of these designs that has a result."""
    results = {design_key(e.params): e for e in reversed(history) if designs and e.status == "ok"}
    return next((results[key] for key in map(design_key, designs) if key in results), None)


def value_text(result: Result, column: int, x: float, digits: int = 3, toward: str = "") -> str:
    """Of a variable. One that can take any value is rounded, by default to the nearest."""
    variable = result.problem.space.variables[result.problem.space.names[column]]
    value = variable.value(float(x))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if not isinstance(variable, Real) or variable.step or variable.low == variable.high:
        return plain(value, 15)
    digits = min(digits + more_digits(variable.low, variable.high), 15)
    return plain(float(Context(digits, _ROUNDINGS.get(toward)).create_decimal(repr(value))), digits)


def few(texts: list[str], separator: str = ", ", most: int = 8) -> str:
    return separator.join(texts[:most] + [f"{len(texts) - most:,} more"] * (len(texts) > most))


def change_text(before: float, after: float) -> str:
    """A share says little of a value that is small beside its change."""
    change = float(after - before)
    share = f" ({plain(100 * abs(change / before), 2)}%)" if abs(change) < 3 * abs(before) else ""
    return f"{'+' * (change > 0)}{plain(change, 3)}{share}"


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
        designs = f"{sizes[niche]:,} design{'s' * bool(sizes[niche] > 1)}"
        yield f"Niche {niche} ({designs}): {', '.join(phrases)}"
    if result.n_niches > MAX_NICHES:
        yield f"and {result.n_niches - MAX_NICHES:,} smaller niches"


def _doubts(result: Result) -> Iterator[str]:
    doubts = [
        f"niches {first} and {second} may be one"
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
    if idle := [space.names[column] for column in space.free[result.front.idle]]:
        yield f"Variables that hardly matter: {few(idle)}"


def _constraints(result: Result) -> Iterator[str]:
    shares = explanation.binding(result)[~result.behind].mean(axis=0)
    pairs = list(zip(result.problem.goals.constraints, shares.tolist(), strict=True))
    binding = [f"{name} on {max(share, 0.01):.0%}" for name, share in pairs if share]
    if binding:
        yield f"Constraints that bind: {few(binding)} of the front"
    if slack := [name for name, share in pairs if not share]:
        yield f"Constraints that never bind on the front: {few(slack)}"


def _gains(result: Result, start: Evaluation) -> Iterator[str]:
    goals = result.problem.goals
    values = np.array([[start.values.get(name, np.nan) for name in goals.names]])
    if np.isnan(before := goals.costs(values)[0]).any():
        return
    had = ", ".join(f"{name} {plain(start.values[name])}" for name in goals.objectives)
    broken = np.array(list(goals.constraints))[goals.excess(values)[0] > 0].tolist()
    yield f"The start design has {had}" + f", and breaks {few(broken)}" * bool(broken)
    costs: Floats = goals.costs(result.f)
    no_worse = costs[(costs <= before).all(axis=1)]
    bests = no_worse.min(axis=0, initial=np.inf)
    gains = [
        f"{name} {plain(sign * best)}, by {change_text(sign * old, sign * best)}"
        for name, sign, old, best in zip(goals.objectives, goals.signs, before, bests, strict=True)
        if best < old
    ]
    if gains:
        yield f"With no objective worse than that: {'; or '.join(gains)}"
    else:
        yield "No design found improves on it without giving something up"
