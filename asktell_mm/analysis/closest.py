"""Why a result is empty, and which design comes closest to being feasible."""

import numpy as np

from ..base.arrays import LARGEST
from ..base.numerals import numeral
from ..base.spans import leeway
from ..problem.goals import Goals, violation
from ..problem.problem import failed
from .candidates import Candidates


def closest_row(goals: Goals, candidates: Candidates) -> int | None:
    """Of the candidates. Each miss counts as a share of how far that constraint's values stray."""
    [rows] = np.nonzero(~failed(candidates.records))
    if not len(rows):
        return None
    excess = np.nan_to_num(goals.excess(candidates.designs.table.values[rows]))
    # A pass-or-fail value has no leeway, and must lose its unit all the same.
    largest = np.abs(excess).max(axis=0)
    excess /= np.where(largest > 0, largest, 1)
    return int(rows[violation(excess / leeway(excess).clip(1 / LARGEST)).argmin()])


def misses(goals: Goals, candidates: Candidates, row: int) -> dict[str, str]:
    """By how much a row of the candidates breaks each constraint that it breaks."""
    [excess] = goals.excess(candidates.designs.table.values[[row]]).tolist()
    return {
        name: numeral(by, 3) for name, by in zip(goals.constraints, excess, strict=True) if by > 0
    }


def why_empty(goals: Goals, candidates: Candidates, n_evaluated: int, n_failed: int) -> str:
    if (row := closest_row(goals, candidates)) is not None:
        broken = ", ".join(f"{name} by {by}" for name, by in misses(goals, candidates, row).items())
        if not broken:
            return "no design is surely feasible: the closest one is within the noise of a limit"
        all_failed = n_failed == n_evaluated > 0
        why = f": all {n_failed:,} evaluations failed or were skipped" * all_failed
        return f"no feasible design found{why}; the closest one misses {broken}"
    if n_evaluated > n_failed:
        return "no design found: no result so far applies to the problem as it is now"
    if n_failed:
        return f"no design found: all {n_failed:,} evaluations failed"
    return "no design found: no result has been told yet"
