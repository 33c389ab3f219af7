"""Whether more evaluations are likely to pay."""

from ..analysis.gains import Gains, gains_of
from ..analysis.result import Result
from ..base.numerals import plain
from ..base.words import counted
from ..problem.problem import usable
from ..search.adaptive.schedule import opening

SETTLED = 0.015  # a gain over the latter half; the next doubling usually gains under half as much


def may_pay(result: Result, gains: Gains) -> bool:
    n = gains.n_evaluations
    gain, n_niches = gains.of_latest(n // 2)
    has_looked_around = n >= 2 * opening(result.problem.space.dimension)
    return not len(result) or gain > SETTLED or n_niches > 0 or not has_looked_around


def outlook(result: Result, n_evaluated: int) -> list[str]:
    """One line, unless there is no design or no search to speak of."""
    goals, n = result.problem.goals, n_evaluated // 2
    is_exhaustive = len(result.evidence.records) >= result.problem.region.size
    if not (len(result) and n) or (is_exhaustive and not result.problem.is_noisy):
        return []
    gains = gains_of(result, n_evaluated)
    (gain, n_niches), earlier = gains.of_latest(n), result.evidence.ages >= n
    if gain == float("inf"):
        found = "found the first feasible design"
    else:
        amount = f"{plain(100 * gain, 2)}% of the hypervolume"
        if goals.is_single:
            costs = result.evidence.records["cost"][earlier & usable(result.evidence.records)]
            amount = f"{plain(costs.min() - goals.costs(result.f).min(), 2)} in {goals.names[0]}"
        niches = counted(n_niches, "new niche") if n_niches else "no new niche"
        found = f"gained {amount if gain else 'nothing'}, and found {niches}"
    verdict = "may well pay" if may_pay(result, gains) else "are unlikely to pay"
    return [f"More evaluations {verdict}: the last {n:,} {found}"]
