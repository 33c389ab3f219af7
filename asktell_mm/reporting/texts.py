"""Values, changes and limits as text."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from ..analysis.result import Result
from ..analysis.what_if import Freedom
from ..base.arrays import Floats, Ints
from ..base.numerals import digits_for, numeral, with_error
from ..base.words import few
from ..space.conditions import UNUSED
from ..space.variables import Real

DIGITS = 5  # in tables
MAX_NICHES = 12  # that are described

_ROUNDINGS = {"at most": ROUND_CEILING, "at least": ROUND_FLOOR}  # so that a bound still holds


def value_text(result: Result, column: int, x: float, digits: int = 3, toward: str = "") -> str:
    """Of a variable. One that can take any value is rounded, by default to the nearest."""
    variable = result.problem.space.variables[result.problem.space.names[column]]
    value = variable.value(float(x))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if not isinstance(variable, Real) or variable.step or variable.low == variable.high:
        return numeral(value, 15)
    digits = digits_for([variable.low, variable.high], digits)
    return numeral(
        float(Context(digits, _ROUNDINGS.get(toward)).create_decimal(repr(value))), digits
    )


def value_texts(result: Result, column: int, designs: Floats, digits: int) -> list[str]:
    """Of one variable in these designs, which need not use it."""
    space = result.problem.space
    texts = [value_text(result, column, x, digits) for x in designs[:, column]]
    if space.names[column] in space.conditions.expressions:
        for row in np.flatnonzero(~space.conditions.used(designs)[:, column]):
            texts[row] = UNUSED
    return texts


def freedom_text(result: Result, variable: int, freedom: Freedom) -> str:
    """The ends of a stretch are rounded inwards, so that the claim holds for them."""
    space = result.problem.space
    column = int(space.free[variable])
    if freedom.word == "pinned" or space.unordered[variable]:
        values, too_far = (
            few([value_text(result, column, x, 4) for x in some], " or ")
            for some in (freedom.values, freedom.too_far)
        )
        return values + f" (not {too_far})" * bool(too_far)
    ends = zip(freedom.values, ("at most", "at least"), strict=False)
    return " to ".join(value_text(result, column, x, 4, toward) for x, toward in ends)


def recorded_text(result: Result, name: str, value: float) -> str:
    """Of an objective, constraint or output."""
    digits = DIGITS if result.problem.goals.is_single else 4  # as in the table beside it
    return "" if np.isnan(value) else numeral(value, recorded_digits(result, name, digits))


def column_texts(result: Result, name: str, rows: Sequence[int] | Ints, digits: int) -> list[str]:
    """Of an objective, constraint or output in these rows of the candidates, with any error."""
    goals, candidates = result.problem.goals, result.candidates
    column, digits = goals.recorded.index(name), recorded_digits(result, name, digits)
    values = candidates.designs.table.values[rows, column]
    errors = candidates.errors[rows, column] if name in goals.names else np.zeros(len(rows))
    return [
        "" if np.isnan(value) else with_error(value, error) if error else numeral(value, digits)
        for value, error in zip(values.tolist(), errors.tolist(), strict=True)
    ]


def recorded_digits(result: Result, name: str, least: int) -> int:
    goals = result.problem.goals
    # The best of several niches can agree to a dozen digits, which are of no use.
    rows = slice(None) if goals.is_single else result.front.rows
    others = result.candidates.designs.table.values[rows, goals.recorded.index(name)]
    return digits_for(others.tolist(), least)


def change_text(before: float, after: float) -> str:
    """A share says little of a value that is small beside its change."""
    change = float(after - before)
    share = f" ({numeral(100 * abs(change / before), 2)}%)" if abs(change) < 3 * abs(before) else ""
    return f"{'+' * (change > 0)}{numeral(change, 3)}{share}"


def design_texts(result: Result, rows: list[int]) -> dict[str, list[str]]:
    """By name, the values and then the variables of these rows of the candidates."""
    x, names = result.candidates.designs.table.x, result.problem.goals.recorded
    texts = {n: [t or "-" for t in column_texts(result, n, rows, DIGITS)] for n in names}
    for k, name in enumerate(result.problem.space.names):
        texts[name] = value_texts(result, k, x[rows], DIGITS)
    return texts
