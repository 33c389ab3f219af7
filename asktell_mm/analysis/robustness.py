"""What the reruns of some designs show: how each fares as built, and which is the safer choice."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np
from scipy.special import bdtr, betaincinv, stdtr, stdtrit

from ..base.arrays import Floats
from ..base.words import few
from ..problem.evaluations import NO_ID, among
from ..problem.goals import Goals
from ..problem.problem import Problem
from ..problem.scatter import Rerun, scatter_of
from ..space.variables import Params, design_key
from .result import Result

TAIL = 0.025  # beyond each end of an interval
# The chance to call any design safer than another that is its equal, by limits and by spread.
RISK_BY_LIMITS, RISK_BY_SPREAD = 0.04, 0.01
MIN_PAIRS = 5  # of results, for a comparison of spreads
NOT_RUN = "not run: it breaks the rule"
STEADIER = 0.8  # times the other's standard deviation, or the difference is not worth a word


@dataclass(frozen=True)
class Confirmation:
    """How one design fared. Intervals hold the true value with a chance of 95%.

    Attributes:
        id: Its trial; -1 for an added design.
        params: The design as it was meant.
        n, n_failed: Its runs, and those among them that gave no result.
        mean, deviation: Of each objective, constraint and output in the others, by name.
        mean_interval: Low and high, by name.
        share_feasible: Of all its runs, those that gave a result within every limit.
        share_interval: Low and high.
    """

    id: int
    params: Params
    n: int
    n_failed: int
    mean: dict[str, float]
    deviation: dict[str, float]
    mean_interval: dict[str, tuple[float, float]]
    share_feasible: float
    share_interval: tuple[float, float]
    runs: list[Rerun] = field(repr=False)


class Confirmations(list[Confirmation]):
    """A list, whose `message` says which design is the safer choice, or that runs cannot tell."""

    def __init__(self, goals: Goals, items: Iterable[Confirmation]) -> None:
        super().__init__(items)
        self.message = _verdict(goals, self)

    def names(self) -> list[str]:
        return [
            f"design {place}" if item.id == NO_ID else f"trial {item.id}"
            for place, item in enumerate(self, start=1)
        ]


def current_reruns(problem: Problem, reruns: Sequence[Rerun], x: Floats) -> list[Rerun]:
    """Those of this design that fit its present scatter, goals and rules, by their draws."""
    wanted = problem.space.params(x), scatter_of(problem.space, x)
    latest = {
        rerun.draw: rerun
        for rerun in reruns
        if (rerun.design, rerun.scatter) == wanted
        and (not rerun.values or rerun.values.keys() >= {*problem.goals.names})
    }
    runs = [latest[draw] for draw in sorted(latest)]
    built = np.tile(x, (len(runs), 1))
    for name in wanted[1]:
        built[:, problem.space.names.index(name)] = [run.params[name] for run in runs]
    pairs = zip(runs, problem.space.rules.holding(built), strict=True)
    return [run for run, holding in pairs if holding.all() != run.reason.startswith(NOT_RUN)]


def confirmations_on_record(result: Result) -> Confirmations:
    """Of each design that has reruns with its present scatter."""
    problem, (ids, x, _) = result.problem, result.candidates.designs.table
    reruns = result.candidates.reruns
    designs = {design_key(rerun.design): rerun.design for rerun in reruns}.values()
    named = [design for design in designs if design.keys() == {*problem.space.names}]
    items = [
        confirmation(problem.goals, int(ids[row]), problem.space.params(x[row]), runs)
        for row in (np.flatnonzero(among(x, problem.space.locate(named))) if named else ())
        if (runs := current_reruns(problem, reruns, x[row]))
    ]
    return Confirmations(problem.goals, items)


def confirmation(goals: Goals, trial_id: int, design: Params, runs: list[Rerun]) -> Confirmation:
    mean, deviation, intervals = {}, {}, {}
    for name in dict.fromkeys(goals.recorded):
        values = np.array([run.values[name] for run in runs if name in run.values])
        mean[name], deviation[name] = _mean_and_deviation(values)
        reach = -stdtrit(len(values) - 1, TAIL) * deviation[name] / max(len(values), 1) ** 0.5
        intervals[name] = float(mean[name] - reach), float(mean[name] + reach)
    n, n_feasible = len(runs), int(_feasible(goals, runs).sum())
    # Clopper and Pearson's exact interval.
    low = betaincinv(n_feasible, n - n_feasible + 1, TAIL) if n_feasible else 0
    high = betaincinv(n_feasible + 1, n - n_feasible, 1 - TAIL) if n_feasible < n else 1
    counts = n, sum(not run.values for run in runs)
    share = n_feasible / n if n else np.nan, (float(low), float(high))
    return Confirmation(trial_id, design, *counts, mean, deviation, intervals, *share, runs)


def _mean_and_deviation(values: Floats) -> tuple[float, float]:
    if len(values) < 2:
        return float(values[0]) if len(values) else np.nan, np.nan
    unit = float(np.abs(values).max()) or 1.0  # so that no square overflows
    return unit * float((values / unit).mean()), unit * float((values / unit).std(ddof=1))


def _table(names: Sequence[str], runs: Sequence[Rerun]) -> Floats:
    rows = [[run.values.get(name, np.nan) for name in names] for run in runs]
    return np.reshape(rows, (len(runs), len(names)))


def _feasible(goals: Goals, runs: Sequence[Rerun]) -> Floats:
    values = _table(goals.names, runs)
    is_met = (goals.excess(values) <= 0).all(axis=1) & ~np.isnan(values[:, 0])
    return np.where(is_met, 1.0, 0.0)


def _verdict(goals: Goals, items: Confirmations) -> str:
    if len(items) < 2:
        return "there is no other design to compare it with"
    if not any(item.share_feasible for item in items):
        return "none is safe: no run gave a result" + " within the limits" * bool(goals.constraints)
    names, pairs = items.names(), list(permutations(range(len(items)), 2))
    reasons = {(a, b): _advantage(goals, items[a], items[b], len(pairs)) for a, b in pairs}
    beaten = {b for (_, b), reason in reasons.items() if reason}
    left = [place for place in range(len(items)) if place not in beaten]
    if not (beaten and left):
        return "these runs cannot tell which is the safer choice"
    why = few(list(dict.fromkeys(filter(None, (reasons[a, b] for a, b in pairs if a in left)))))
    if len(left) == 1:
        return f"{names[left[0]]} is the safer choice: it {why}"
    return (
        f"these runs cannot tell between {few([names[a] for a in left], ' and ')}, but one that "
        f"{why} is safer than {few([names[b] for b in sorted(beaten)], ' and ')}"
    )


def _advantage(goals: Goals, first: Confirmation, second: Confirmation, n_pairs: int) -> str:
    """Why the first is safer beyond chance, if it is. Only runs with the same draw are compared."""
    draws = {run.draw for run in first.runs} & {run.draw for run in second.runs}
    ours, theirs = ([run for run in item.runs if run.draw in draws] for item in (first, second))
    gains = _feasible(goals, ours) - _feasible(goals, theirs)
    n_wins, n_losses = int((gains > 0).sum()), int((gains < 0).sum())
    if n_wins and bdtr(n_losses, n_wins + n_losses, 0.5) < RISK_BY_LIMITS / n_pairs:  # McNemar
        return "meets the limits more often" if goals.constraints else "fails less often"
    names = list(goals.objectives)
    both = np.array([_table(names, ours), _table(names, theirs)])
    both = both[:, ~np.isnan(both).any(axis=(0, 2))]
    if n_wins < n_losses or both.shape[1] < MIN_PAIRS:
        return ""
    both *= goals.signs / (np.abs(both).max(axis=(0, 1)) + 1e-300)
    # Levene's test, in pairs: a spread is the mean distance from the median.
    narrow, wide = np.abs(both - np.median(both, axis=1, keepdims=True))
    n, savings = len(wide), wide - narrow
    chances = stdtr(n - 1, -savings.mean(axis=0) * n**0.5 / (savings.std(axis=0, ddof=1) + 1e-12))
    is_less = narrow.mean(axis=0) < STEADIER * wide.mean(axis=0)
    is_less &= chances < RISK_BY_SPREAD / n_pairs / len(names)
    is_less &= np.less_equal(*both.max(axis=1))  # or the other is better even at its worst
    if not is_less.any() or (STEADIER * narrow.mean(axis=0) > wide.mean(axis=0)).any():
        return ""
    return f"scatters less in {few([names[k] for k in np.flatnonzero(is_less)])}"
