"""The optimizer's own CPU time per evaluation, beside other libraries' in the same run."""

import argparse
import gc
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import NamedTuple

from asktell_mm import Optimizer
from asktell_mm.testbed import Problem, multi_polygon

from .. import rivals
from ..common import (
    Evaluate,
    Stopwatch,
    by_sweeps,
    in_workers,
    markdown_table,
    one_at_a_time,
    positive,
    print_section,
)

PROBLEM = multi_polygon(10)
POPULATION_SIZE = 300


class Contender(NamedTuple):
    name: str
    minimise: Callable[[Problem, Evaluate, int, int, int], None]
    budget: int  # slow contenders get fewer evaluations, so that each run takes seconds


def asktell_mm(
    loop: Callable[[Optimizer, Evaluate], None],
    strategy: str,
    problem: Problem,
    evaluate: Evaluate,
    size: int,
    budget: int,
    seed: int,
) -> None:
    """With default sizes, which for the paper's strategy are the same as the others'."""
    optimizer = Optimizer(
        problem.bounds, problem.n_objectives, strategy=strategy, budget=budget, seed=seed
    )
    loop(optimizer, evaluate)


BASELINE = Contender("pymoo MOEAD", rivals.pymoo_moead, 6_000)
CONTENDERS = [
    *(
        Contender(f"{strategy}, {manner}", partial(asktell_mm, loop, strategy), budget)
        for strategy, budget in [("adaptive", 100_000), ("adaptive", 2000), ("paper", 100_000)]
        for manner, loop in [("by sweeps", by_sweeps), ("one at a time", one_at_a_time)]
    ),
    BASELINE,
    Contender("pymoo NSGA-II", rivals.pymoo_nsga2, 30_000),
    Contender("Optuna NSGA-II", rivals.optuna_nsga2, 3_000),
    Contender("pygmo MOEA/D", rivals.pygmo_moead, 100_000),
]


def time_run(job: tuple[Contender, int]) -> float:
    contender, seed = job
    # A short run first, so that imports made on first use are not timed.
    contender.minimise(PROBLEM, PROBLEM, POPULATION_SIZE, 2 * POPULATION_SIZE, seed)
    gc.collect()
    stopwatch = Stopwatch(PROBLEM)
    contender.minimise(PROBLEM, stopwatch, POPULATION_SIZE, contender.budget, seed)
    return stopwatch.microseconds_per_evaluation()


def table_row(contender: Contender, times: list[float], baseline: list[float]) -> list[str]:
    ratio = median(theirs / own for own, theirs in zip(times, baseline, strict=True))
    return [
        contender.name,
        f"{contender.budget:,}",
        f"{median(times):,.1f}",
        f"{min(times):,.1f} to {max(times):,.1f}",
        f"{ratio:.3g}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--repeats", type=positive, default=5)
    args = parser.parse_args()

    # Contenders take turns, so that a slow spell of the machine falls on all of them.
    jobs = [(contender, seed) for seed in range(1, args.repeats + 1) for contender in CONTENDERS]
    timings = in_workers(time_run, jobs)
    times = {contender: timings[i :: len(CONTENDERS)] for i, contender in enumerate(CONTENDERS)}
    print_section(
        "Optimizer time per evaluation",
        f"CPU time, set-up included and the objective function excluded, on {PROBLEM.name} with "
        f"D = {len(PROBLEM.bounds)}. All but the adaptive strategy have a population of "
        f"{POPULATION_SIZE}. Interleaved repeats: {args.repeats}. The last column is "
        "the median of the ratios within each repeat.",
        markdown_table(
            ["Optimizer", "Evaluations", "Median (us)", "Range (us)", f"Speed / {BASELINE.name}"],
            (table_row(contender, times[contender], times[BASELINE]) for contender in CONTENDERS),
        ),
    )
