"""What the summary and the report say of the designs that `confirm` has run again."""

import math

from ..analysis.robustness import Confirmation, Confirmations
from ..base.numerals import numeral, with_error
from ..base.words import few
from ..problem.goals import Goals

MAX_VALUES = 12


def cells(goals: Goals, item: Confirmation) -> list[tuple[str, str]]:
    """A label and a text for each line of one design's column."""
    low, high = item.share_interval
    share = f"{item.share_feasible:.0%} ({math.floor(100 * low)} to {math.ceil(100 * high)})"
    lines = [
        ("runs", f"{item.n:,}" + f", {item.n_failed:,} failed" * bool(item.n_failed)),
        ("within the limits" if goals.constraints else "gave a result", share if item.n else "-"),
    ]
    for name in list(dict.fromkeys(goals.names))[:MAX_VALUES]:
        mean, deviation = item.mean[name], item.deviation[name]
        reach = item.mean_interval[name][1] - mean
        text = with_error(mean, reach) if reach > 0 else numeral(mean) if mean == mean else "-"
        lines += [(f"{name}, mean", text)]
        lines += [(f"{name}, deviation", numeral(deviation, 2) if deviation == deviation else "-")]
    return lines


def remarks(items: Confirmations) -> list[str]:
    reasons = list(dict.fromkeys(run.reason[:200] for i in items for run in i.runs if run.reason))
    lines = [f"As built, {items.message}"] * (len(items) > 1)
    return lines + [f"Runs without a result count against: {few(reasons, '; ', 3)}"] * bool(reasons)
