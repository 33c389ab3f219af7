"""Time and memory in a long run, and in a run with a large population and many variables."""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from asktell_mm import Optimizer
from asktell_mm.testbed import Problem, multi_polygon

from ..common import Stopwatch, by_sweeps, in_workers, markdown_table, positive, print_section

LONG_RUN_VARIABLES = 10
STAGES = 10
LARGE_RUN_EVALUATIONS_PER_MEMBER = 3


def peak_megabytes() -> str:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return f"{peak * bytes_per_unit / 1e6:,.1f}"


def new_optimizer(problem: Problem, strategy: str, size: int | None, budget: int) -> Optimizer:
    return Optimizer(
        problem.bounds,
        problem.n_objectives,
        strategy=strategy,
        budget=budget,
        population_size=size,
        seed=1,
    )


def long_run(args: argparse.Namespace) -> None:
    problem = multi_polygon(LONG_RUN_VARIABLES)
    optimizer = new_optimizer(problem, args.strategy, None, args.evaluations)
    rows = []
    for stage in range(1, STAGES + 1):
        optimizer.budget = max(stage, args.evaluations * stage // STAGES)
        stopwatch = Stopwatch(problem)
        by_sweeps(optimizer, stopwatch)
        microseconds = stopwatch.microseconds_per_evaluation()
        rows.append([f"{optimizer.n_evaluated:,}", f"{microseconds:.1f}", peak_megabytes()])
    print_section(
        "A long run",
        f"{problem.name} with D = {LONG_RUN_VARIABLES}, default sizes and "
        f'`strategy="{args.strategy}"`, by sweeps. Time is CPU time since the row above, the '
        "objective function excluded. Memory is the whole process's resident peak so far.",
        markdown_table(["Evaluations", "Time per evaluation (us)", "Peak memory (MB)"], rows),
    )


def large_run(args: argparse.Namespace) -> None:
    problem = multi_polygon(args.variables)
    budget = LARGE_RUN_EVALUATIONS_PER_MEMBER * args.population
    rows = []

    @contextmanager
    def step(name: str) -> Iterator[None]:
        started = time.process_time()
        yield
        rows.append([name, f"{time.process_time() - started:.1f}", peak_megabytes()])

    with step("Create"):
        optimizer = new_optimizer(problem, args.strategy, args.population, budget)
    with step(f"{budget:,} evaluations"):
        by_sweeps(optimizer, problem)
    with step("`result()`"):
        optimizer.result()
    with tempfile.TemporaryDirectory() as folder:
        checkpoint = Path(folder, "large.ckpt")
        with step("`save()`"):
            optimizer.save(checkpoint)
        del optimizer  # a resumed run has only the file
        with step("`load()`"):
            Optimizer.load(checkpoint)
    print_section(
        "A large run",
        f"{problem.name} with D = {args.variables:,}, a population of {args.population:,} and "
        f'`strategy="{args.strategy}"`, by sweeps. Time includes the objective function. Memory '
        "is the whole process's resident peak so far.",
        markdown_table(["Step", "CPU time (s)", "Peak memory (MB)"], rows),
    )


PARTS = {"long": long_run, "large": large_run}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed.scale", description=__doc__)
    parser.add_argument("--strategy", default="paper")
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--evaluations", type=positive, default=10**6, help="of the long run")
    parser.add_argument("--population", type=positive, default=10_000, help="of the large run")
    parser.add_argument("--variables", type=positive, default=1_000, help="of the large run")
    args = parser.parse_args()
    for part in args.parts:
        in_workers(PARTS[part], [args])  # a process for each part, since a peak never falls


if __name__ == "__main__":
    main()
