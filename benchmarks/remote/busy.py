"""How busy many workers are kept when their evaluations take uneven times."""

import argparse
import random
import resource
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import accumulate

from asktell_mm import remote

from ..common import Floats, markdown_table, print_section
from .serving import LIMIT_SECONDS, new_optimizer, serve, trivial

SLEEP_SECONDS = (0.1, 1.0)
FILES_PER_WORKER = 16
HEADER = ["Loop", "Workers served", "Most at once", "Evaluations", "Time (s)", "Busy"]


class Sleeper:
    """A slow evaluator that notes who was evaluating when."""

    def __init__(self) -> None:
        self.rng = random.Random(1)
        self.spans: list[tuple[float, float]] = []
        self.threads: set[int] = set()

    def __call__(self, x: Floats) -> list[float]:
        started = time.monotonic()
        time.sleep(self.rng.uniform(*SLEEP_SECONDS))
        self.spans.append((started, time.monotonic()))
        self.threads.add(threading.get_ident())
        return trivial(x)

    def row(self, loop: str, n_workers: int) -> list[object]:
        starts, ends = zip(*self.spans, strict=True)
        seconds = max(ends) - min(starts)
        busy = (sum(ends) - sum(starts)) / (n_workers * seconds)
        changes = sorted([*((start, 1) for start in starts), *((end, -1) for end in ends)])
        most = max(accumulate(change for _, change in changes))
        return [loop, len(self.threads), most, f"{len(starts):,}", f"{seconds:.1f}", f"{busy:.1%}"]


def work_in_threads(n_workers: int, address: str) -> Sleeper:
    sleeper = Sleeper()
    work = partial(remote.work, evaluate=sleeper, patience=LIMIT_SECONDS)
    allow_open_files(n_workers)
    with ThreadPoolExecutor(n_workers) as threads:
        list(threads.map(work, [address] * n_workers))
    return sleeper


def asynchronous(n_workers: int, budget: int) -> list[object]:
    allow_open_files(n_workers)
    (sleeper,) = serve(partial(work_in_threads, n_workers), 1, budget, durable=True)
    return sleeper.row("`run`, with a server and a study", n_workers)


def by_generations(n_workers: int, budget: int, size: int) -> list[object]:
    optimizer, sleeper = new_optimizer(budget), Sleeper()
    with ThreadPoolExecutor(n_workers) as threads:
        for n_done in range(0, budget, size):
            trials = optimizer.ask_many(min(size, budget - n_done))
            optimizer.tell_many(trials, list(threads.map(sleeper, trials.x)))
    return sleeper.row(f"Generations of {size}, in memory", n_workers)


def allow_open_files(n_workers: int) -> None:
    """The usual limit of 1,024 is too low for hundreds of workers in one process."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, FILES_PER_WORKER * n_workers), hard))


def report_busy(args: argparse.Namespace) -> None:
    n_workers, budget = args.busy_workers, args.busy_workers * args.trials_per_worker
    rows = [asynchronous(n_workers, budget)]
    rows += [by_generations(n_workers, budget, size) for size in (n_workers, 4 * n_workers)]
    print_table(f"Keeping {n_workers} workers busy", rows)


def report_crowd(args: argparse.Namespace) -> None:
    n_workers, budget = args.crowd_workers, args.crowd_workers * args.trials_per_worker
    print_table(f"Serving {n_workers} workers", [asynchronous(n_workers, budget)])


def print_table(title: str, rows: list[list[object]]) -> None:
    shortest, longest = SLEEP_SECONDS
    print_section(
        title,
        f"Each worker is a thread that sleeps a random {shortest:g} to {longest:g} s for a trial, "
        'with `strategy="paper"`. Time runs from the start of the first evaluation to the end of '
        "the last, so workers that join late or run out of trials count as idle.",
        markdown_table(HEADER, rows),
    )
