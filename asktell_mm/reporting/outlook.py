"""Whether more evaluations are likely to pay."""

from ..analysis.gains import Gains, gains_of
from ..analysis.result import Result
from ..base.numerals import numeral
from ..base.words import counted
from ..problem.problem import usable
from ..search.adaptive.schedule import opening

SETTLED = 0.025  # a gain over the latter half; the next doubling usually gains under half as much


def may_pay(result: Result, gains: Gains) -> bool:
    return not len(result) or _is_gaining(gains) or _is_early(result, gains)


def _is_gaining(gains: Gains) -> bool:
    gain, n_niches = gains.of_latest(gains.n_evaluations // 2)
    return gain > SETTLED or n_niches > 0


def _is_early(result: Result, gains: Gains) -> bool:
    """The search has not yet looked for other niches, or has not settled those that it has."""
    return gains.n_evaluations < opening(result.problem.space.dimension) or result.front.is_unsure


def outlook(result: Result, n_evaluated: int) -> list[str]:
    """One line, unless there is no design or no search to speak of."""
    goals, n = result.problem.goals, n_evaluated // 2
    is_exhaustive = len(result.candidates.records) >= result.problem.region.size
    if not (len(result) and n) or (is_exhaustive and not result.problem.is_noisy):
        return []
    gains = gains_of(result, n_evaluated)
    (gain, n_niches), earlier = gains.of_latest(n), result.candidates.ages >= n
    if gain == float("inf"):
        found = "found the first feasible design"
    else:
        amount = f"{numeral(100 * gain, 2)}% of the hypervolume"
        if goals.is_single:
            costs = result.candidates.records["cost"][earlier & usable(result.candidates.records)]
            amount = f"{numeral(costs.min() - goals.costs(result.f).min(), 2)} in {goals.names[0]}"
        niches = counted(n_niches, "new niche") if n_niches else "no new niche"
        found = f"gained {amount if gain else 'nothing'}, and found {niches}"
    verdict = "may well pay" if may_pay(result, gains) else "are unlikely to pay"
    found += ", but it is too early to tell" * (_is_early(result, gains) and not _is_gaining(gains))
    return [f"More evaluations {verdict}: the last {n:,} {found}"]
