"""Compare what the workers of a fault test saw with what its study stored."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from asktell_mm.persistence.history import Evaluation

OUTAGE = "no licence"


class Attempt(NamedTuple):
    """One evaluation, as its worker logged it."""

    stamp: float  # sent along with the objectives; no other attempt has the same
    x: list[float]
    objectives: list[float]
    acknowledged_at: float | None = None


def audit(budget: int, attempts: Sequence[Attempt], history: Sequence[Evaluation]) -> list[str]:
    """A line for each broken promise."""
    # A few failures can stay, where a kill or its own end cut an outage's streak short.
    told = [row for row in history if row.status == "ok" or OUTAGE in row.reason]
    violations = [
        f"trial {row.id} is {row.status}"
        for row in history
        if row.status != "ok" and OUTAGE not in row.reason
    ]
    if len(told) != budget:
        violations.append(f"{len(told)} outcomes are stored, for a budget of {budget}")
    stored = [each for row in history for each in (*row.earlier, row) if each.status == "ok"]
    return [*violations, *_misfiled(attempts, stored), *_lost(attempts, stored)]


def _misfiled(attempts: Sequence[Attempt], stored: Sequence[Evaluation]) -> list[str]:
    copies = Counter(row.values["stamp"] for row in stored)
    violations = [f"result {stamp} is stored {n} times" for stamp, n in copies.items() if n > 1]
    sent = {attempt.stamp: (attempt.x, attempt.objectives) for attempt in attempts}
    for row in stored:
        *objectives, stamp = row.values.values()
        if sent.get(stamp) != (list(row.params.values()), objectives):
            violations.append(f"trial {row.id} has a result that no worker sent for its design")
    return violations


def _lost(attempts: Sequence[Attempt], stored: Sequence[Evaluation]) -> list[str]:
    """A trial that went to two workers keeps the first result, and both are acknowledged.

    So another worker's result excuses a missing one only if it came before the acknowledgement.
    One that came later is the repeat of a result that was lost.
    """
    stamps = {row.values["stamp"] for row in stored}
    told_at = defaultdict(list)
    for row in stored:
        told_at[tuple(row.params.values())].append(row.told_at)
    return [
        f"result {attempt.stamp} was acknowledged and is not stored"
        for attempt in attempts
        if attempt.acknowledged_at is not None
        and attempt.stamp not in stamps
        and not any(told <= attempt.acknowledged_at for told in told_at[tuple(attempt.x)])
    ]
