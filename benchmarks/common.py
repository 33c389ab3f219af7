"""What the benchmarks share: worker processes, the optimization loops, timing and tables."""

import argparse
import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from asktell_mm import Optimizer

Floats = NDArray[np.float64]
Evaluate = Callable[[Floats], Floats]
Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def in_workers(
    work: Callable[[Job], Outcome], jobs: Sequence[Job], processes: int = 1
) -> list[Outcome]:
    """`work(job)` for each job, in order, from new processes with one BLAS thread each."""
    # BLAS reads its limit when it is loaded, so workers are spawned and not forked.
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    outcomes = []
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        for outcome in pool.map(work, jobs):
            outcomes.append(outcome)
            end = "\r" if sys.stderr.isatty() and len(outcomes) < len(jobs) else "\n"
            print(f"{len(outcomes)} of {len(jobs)} runs done", end=end, file=sys.stderr)
    return outcomes


def by_sweeps(optimizer: Optimizer, evaluate: Evaluate) -> None:
    """Use up the budget with `ask_many` and `tell_many`."""
    while not optimizer.done:
        trials = optimizer.ask_many()
        optimizer.tell_many(trials, evaluate(trials.x))


def one_at_a_time(optimizer: Optimizer, evaluate: Evaluate) -> None:
    """Use up the budget with `ask` and `tell`."""
    while not optimizer.done:
        trial = optimizer.ask()
        optimizer.tell(trial, evaluate(trial.x))


class Stopwatch:
    """Wraps an objective function, and measures the CPU time that is spent outside it."""

    def __init__(self, evaluate: Evaluate) -> None:
        self._evaluate = evaluate
        self._clock_cost = _clock_cost()
        self._evaluations = 0
        self._excluded = 0.0
        self._started = time.process_time()

    def __call__(self, x: Floats) -> Floats:
        entered = time.process_time()
        objectives = self._evaluate(x)
        self._evaluations += x.size // x.shape[-1]
        # Of the two readings, one reading's worth of time falls outside the interval.
        self._excluded += time.process_time() - entered + self._clock_cost
        return objectives

    def __deepcopy__(self, memo: object) -> Self:
        return self  # pygmo copies its problem, and every copy must report here

    def microseconds_per_evaluation(self) -> float:
        return 1e6 * (time.process_time() - self._started - self._excluded) / self._evaluations


def _clock_cost(readings: int = 10_000) -> float:
    started = time.process_time()
    for _ in range(readings):
        time.process_time()
    return (time.process_time() - started) / readings


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def print_section(title: str, *paragraphs: str) -> None:
    print(f"## {title}", *paragraphs, sep="\n\n", end="\n\n", flush=True)


def positive(text: str) -> int:
    """A command-line count."""
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, got {text}")
    return int(text)


def seeded_parser(module: str, description: str) -> argparse.ArgumentParser:
    """With the options that every benchmark over many seeds has."""
    parser = argparse.ArgumentParser(f"python -m {module}", description=description)
    parser.add_argument("--seeds", type=positive, default=11)
    parser.add_argument("--processes", type=positive, default=2)
    return parser
