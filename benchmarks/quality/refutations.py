"""Try each kind of claim of the summary on the true function. True is a claim that holds."""

from collections.abc import Iterator

import numpy as np

from asktell_mm import Result
from asktell_mm.analysis import explanation, what_if
from asktell_mm.analysis.alternatives import WITHIN
from asktell_mm.analysis.result import balanced_row

from ..common import Floats
from .case import Case

Verdicts = Iterator[tuple[str, bool]]

N_VALUES, N_FRESH = 41, 100
NEAR = 0.05  # of each variable's range: the deviation of a fresh design from a row
NO_EFFECT, NO_GAIN, SOME_GAIN = 0.01, 0.01, 1e-4  # of the front's range


def _changed(result: Result, row: int, variable: int, places: Floats) -> Floats:
    """That row's design, with the variable at each of these coordinates of the search's box."""
    space = result.problem.space
    points = space.to_points(result.x[[row]]).repeat(len(places), axis=0)
    points[:, variable] = places
    x = result.x[[row]].repeat(len(places), axis=0)
    x[:, space.free[variable]] = space.rounded(points)[:, space.free[variable]]
    return space.conditions.canonical(x)


def _losses(case: Case, result: Result, row: int, x: Floats) -> Floats:
    """In each objective, as shares of the front's range; infinite for what is infeasible."""
    values, rules = case.evaluate(x), result.problem.space.rules
    is_sound = case.is_feasible(values) & (rules.allow(x) if rules else True)
    losses = (values[:, : case.n_objectives] - result.f[row]) / result.front.span
    return np.where(is_sound[:, None], losses, np.inf)


def freedoms(case: Case, result: Result) -> Verdicts:
    space, row = result.problem.space, balanced_row(result)
    for variable, column in enumerate(space.free):
        word, values, _ = what_if.freedom(result, row, variable)
        if word in ("unused", "unknown"):
            yield "variables with a word", word == "unused"
            continue
        x = result.x[[row]].repeat(len(values), axis=0)
        x[:, column] = values
        places, (low, high) = space.to_points(x)[:, variable], space.ends[:, variable]
        if word == "pinned" and space.unordered[variable]:
            places = np.setdiff1d(np.arange(low, high + 1), places)
        elif word == "pinned":
            away = space.to_points(_changed(result, row, variable, np.linspace(low, high, 2001)))
            moves = (away[:, variable] - places[0]) / (high - low) / what_if.PINNED
            places = np.append(
                away[moves < 1e-6 - 1][-1:, variable], away[moves > 1 - 1e-6][:1, variable]
            )
        elif not space.unordered[variable]:
            places = np.linspace(*places, N_VALUES)
        worst = _losses(case, result, row, _changed(result, row, variable, places)).max(axis=1)
        yield word, bool(((worst > WITHIN) == (word == "pinned")).all())
        yield "variables with a word", True


def idleness(case: Case, result: Result) -> Verdicts:
    space = result.problem.space
    for variable in np.flatnonzero(what_if.hardly_matter(result)):
        places = np.linspace(*space.ends[:, variable], 11)
        rows = range(0, len(result), 1 + len(result) // 100)
        changes = [_losses(case, result, i, _changed(result, i, variable, places)) for i in rows]
        yield "hardly matters", bool(np.abs(changes).max() <= what_if.SLIGHT)


def alternatives(case: Case, result: Result) -> Verdicts:
    """One is false if none of the variables in which it is said to differ has any effect."""
    space, first = result.problem.space, balanced_row(result)
    for other in result.alternatives(first):
        effects = [
            _losses(case, result, row, _changed(result, row, k, np.linspace(*space.ends[:, k], 11)))
            for k in np.searchsorted(space.free, explanation.differing(result, [first, other]))
            for row in (first, other)
        ]
        yield "alternatives", bool(np.abs(effects).max(initial=0) > NO_EFFECT)


def constraints(case: Case, result: Result) -> Verdicts:
    """One binds if a local search from the front gets further without it than with it."""
    shares, never = explanation.binding_on_front(result)
    is_at_limit = explanation.binding(result)
    for k in np.flatnonzero((shares > 0) | never):
        [rows] = np.nonzero(~result.behind & (is_at_limit[:, k] | never[k]))
        gains = (
            g for row in rows[:: 1 + len(rows) // 4] for g in _gains_without(case, result, row, k)
        )
        if never[k]:
            yield "never binds", all(gain < NO_GAIN for gain in gains)
        else:
            yield "binds", any(gain > SOME_GAIN for gain in gains)


def _gains_without(case: Case, result: Result, row: int, k: int) -> Iterator[float]:
    """What is gained in all objectives at once, and then in each one."""
    space, m, rng = result.problem.space, case.n_objectives, np.random.default_rng(0)

    def descend(x: Floats, aim: list[int], kept: list[int]) -> tuple[Floats, float]:
        for size in np.geomspace(0.1, 0.0003, 25):
            steps = rng.normal(0, size, (60, space.dimension)) * (
                rng.random((60, space.dimension)) < 0.6
            )
            x = np.vstack([x, space.to_designs(space.to_points(x) + steps * space.width)])
            values = case.evaluate(x)
            losses = ((values[:, :m] - result.f[row]) / result.front.span)[:, aim].max(axis=1)
            losses[~(values[:, kept] <= 0).all(axis=1) | np.isnan(losses)] = np.inf
            x = x[[losses.argmin()]]
        return x, losses.min()

    every = list(range(m, m + case.n_constraints))
    for aim in [list(range(m)), *([j] for j in range(m))]:
        x, kept = descend(result.x[[row]], aim, every)
        beyond, dropped = descend(x, aim, every[:k] + every[k + 1 :])
        if case.evaluate(beyond)[0, m + k] > 0:  # or it was only the luckier descent
            yield min(kept, descend(x, aim, every)[1]) - dropped


def intervals(case: Case, result: Result) -> Verdicts:
    """Of fresh designs around the rows. Those that fail or give a penalty have no value to hold."""
    space, rng = result.problem.space, np.random.default_rng(0)
    points = space.to_points(result.x[rng.integers(len(result), size=N_FRESH)])
    x = space.to_designs(points + rng.normal(0, NEAR, points.shape) * space.width)
    values = case.evaluate(x)
    is_known = (np.abs(values) < 1e29).all(axis=1) & (space.rules.allow(x) if space.rules else True)
    _, _, low, high = result.predict(x[is_known])
    for holds in ((low <= values[is_known]) & (values[is_known] <= high))[~np.isnan(low)]:
        yield "90% intervals", holds


AUDITS = freedoms, idleness, alternatives, constraints, intervals
