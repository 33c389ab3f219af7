"""Results a second with a trivial evaluator, in memory and with a study."""

import argparse
import time
from statistics import median

from asktell_mm import remote

from ..common import Floats, markdown_table, print_section
from .serving import LIMIT_SECONDS, serve, trivial

Arrivals = list[float]  # when each reply reached one worker


def trivial_worker(address: str) -> Arrivals:
    arrivals = []

    def evaluate(x: Floats) -> list[float]:
        arrivals.append(time.monotonic())
        return trivial(x)

    remote.work(address, evaluate, patience=LIMIT_SECONDS)
    return arrivals


def rate(workers: list[Arrivals]) -> float:
    """Round trips a second, from when the last worker joined to the last reply."""
    if not all(workers):
        raise RuntimeError("the run ended before every worker had joined; raise --round-trips")
    start, end = max(times[0] for times in workers), max(times[-1] for times in workers)
    return sum(moment > start for times in workers for moment in times) / (end - start)


def report(args: argparse.Namespace) -> None:
    rows = []
    for n_workers in args.workers:
        repeats = [
            [
                rate(serve(trivial_worker, n_workers, args.round_trips, durable=d))
                for d in (False, True)
            ]
            for _ in range(args.repeats)
        ]
        in_memory, stored = map(median, zip(*repeats, strict=True))
        share = median(with_study / without for without, with_study in repeats)
        rows.append([n_workers, f"{in_memory:,.0f}", f"{stored:,.0f} ({share:.0%})"])
    print_section(
        "Results a second",
        f'A trivial evaluator, `strategy="paper"` and a process for each worker, on loopback. The '
        f"two servers take turns, for {args.repeats} runs each of {args.round_trips:,} round "
        "trips. Figures are medians. Starting and dismissing the workers is excluded.",
        markdown_table(["Workers", "In memory", "With a study"], rows),
    )
