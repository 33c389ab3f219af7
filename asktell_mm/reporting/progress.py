"""How a search went: its hypervolume and failures, evaluation by evaluation."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import moocore  # type: ignore[import-untyped]
import numpy as np

from ..analysis.result import Result
from ..base.arrays import Floats, Ints, blocks
from ..base.spans import FAR, front_span, ratio, typical
from ..persistence.history import Evaluation

STEPS = 60
REFERENCE = 1.1  # in each objective, where the front spans 0 to 1
MOST_EXACT = 3  # objectives; the exact volume takes too long for more
DIRECTIONS = 1024
SAMPLES = 4096


class Course(NamedTuple):
    evaluations: Ints  # trials told by the end of each step; the first step has none
    failures: Ints  # how many of them had failed
    hypervolume: Floats  # as a share of the box from the best values to the reference point
    exact: bool


def measure(result: Result, history: Sequence[Evaluation]) -> Course:
    goals = result.problem.goals
    told = sorted((e for e in history if e.status != "pending"), key=lambda e: e.told_at or 0)
    spent = np.cumsum([e.id is not None for e in told], dtype=np.int64)  # added designs are free
    steps = np.unique(np.linspace(0, spent.max(initial=0), STEPS + 1).round().astype(np.int64))
    failed = np.array([e.status == "failed" and e.id is not None for e in told], dtype=bool)
    failures = np.searchsorted(spent[failed], steps, side="right")

    counted = np.array([e.status == "ok" and e.applies for e in told], dtype=bool)
    rows = [[e.values[name] for name in goals.names] for e in compress(told, counted)]
    values = np.array(rows, dtype=np.float64).reshape(-1, len(goals.names))
    feasible = (goals.excess(values) <= 0).all(axis=1)
    exact = len(goals.objectives) <= MOST_EXACT
    if goals.is_single or not (len(result) and feasible.any()):
        return Course(steps, failures, np.zeros(len(steps)), exact)

    costs = _scaled(goals.costs(values[feasible]), goals.costs(result.f))
    inside = (costs < 1).all(axis=1)
    ends = np.searchsorted(spent[counted][feasible][inside], steps, side="right")
    batches = np.split(costs[inside], ends[:-1])
    volumes = list(_exact(batches) if exact else _approximate(batches))
    # An estimate can dip, but a volume once reached is never lost.
    return Course(steps, failures, np.maximum.accumulate(volumes), exact)


def _scaled(costs: Floats, front: Floats) -> Floats:
    """Costs with the best at 0 and the reference point at 1, wherever penalty values lie."""
    best = np.minimum(costs.min(axis=0), front.min(axis=0))
    span, usual = front_span(np.vstack([front, best])), typical(costs) - best
    # A front of one or two designs has no range, or cannot tell a penalty from a range.
    span = np.where((usual > 0) & ((span == 0) | (span > FAR * usual)), usual, span)
    return ratio(costs - best, REFERENCE * np.where(span > 0, span, 1))


def _exact(batches: list[Floats]) -> Iterator[float]:
    front, reference = batches[0][:0], np.ones(batches[0].shape[1])
    for batch in batches:
        if len(batch):
            front = moocore.filter_dominated(np.vstack([front, batch]))
        yield moocore.hypervolume(front, ref=reference) if len(front) else 0.0


def _approximate(batches: list[Floats]) -> Iterator[float]:
    """With many objectives nearly every result is on the front, so measure a bounded number:
    along each of some fixed directions from the reference point, the one that reaches furthest.
    """
    n_objectives = batches[0].shape[1]
    directions = np.abs(np.random.default_rng(0).normal(size=(n_objectives, DIRECTIONS)))
    slowness = (1 / directions).astype(np.float32)
    furthest, leaders = np.zeros(DIRECTIONS), np.ones((DIRECTIONS, n_objectives))
    volume = 0.0
    for batch in batches:
        before = furthest.copy()
        for rows in blocks(len(batch), DIRECTIONS, cells=100_000):
            gains = (1 - batch[rows]).astype(np.float32)
            reach = gains[:, :1] * slowness[0]
            for objective in range(1, n_objectives):
                np.minimum(reach, gains[:, objective, None] * slowness[objective], out=reach)
            better = reach.max(axis=0) > furthest
            furthest[better] = reach[:, better].max(axis=0)
            leaders[better] = batch[rows][reach[:, better].argmax(axis=0)]
        if (furthest > before).any():
            points = np.unique(leaders, axis=0)
            volume = moocore.hv_approx(points, ref=np.ones(n_objectives), nsamples=SAMPLES)
        yield volume
