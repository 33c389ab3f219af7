"""The time from opening a large study, after a SIGKILL, to its next evaluation."""

import argparse
import random
import signal
import tempfile
import time
from ctypes import c_double
from pathlib import Path

from asktell_mm import Optimizer, Study, run
from asktell_mm.testbed import multi_polygon

from ..common import Floats, markdown_table, print_section
from ..processes import CONTEXT

PROBLEM = multi_polygon(10)
MOST_BETWEEN_KILLS = 3000  # evaluations; the journal to replay has another length each time
LIMIT_SECONDS = 3600


def run_until_killed(path: Path, n_evaluated: int, resume_seconds: c_double) -> None:
    def evaluate(x: Floats) -> Floats:
        if not resume_seconds.value:
            resume_seconds.value = time.perf_counter() - started
        if study.n_evaluated >= n_evaluated:
            signal.raise_signal(signal.SIGKILL)
        return PROBLEM(x)

    started = time.perf_counter()
    with Study.open(path) as study:
        run(study, evaluate, progress=False)


def resume(path: Path, until: int) -> float:
    """Carry on in a new process that is killed at `until`; return how long it took to begin."""
    seconds = CONTEXT.RawValue(c_double)
    process = CONTEXT.Process(target=run_until_killed, args=(path, until, seconds), daemon=True)
    process.start()
    process.join(LIMIT_SECONDS)
    if process.exitcode != -signal.SIGKILL:
        raise RuntimeError(f"the run did not reach {until:,} evaluations")
    return seconds.value


def report(args: argparse.Namespace) -> None:
    rng, n_evaluated, rows = random.Random(1), args.evaluations, []
    budget = n_evaluated + MOST_BETWEEN_KILLS * args.repeats
    optimizer = Optimizer(
        PROBLEM.bounds, PROBLEM.n_objectives, strategy=args.strategy, budget=budget, seed=1
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.db")
        Study.open(path, optimizer).close()
        resume(path, until=n_evaluated)
        for _ in range(args.repeats):
            megabytes = sum(file.stat().st_size for file in path.parent.iterdir()) / 1e6
            next_kill = n_evaluated + rng.randrange(1, MOST_BETWEEN_KILLS)
            seconds = resume(path, until=next_kill)
            rows.append([f"{n_evaluated:,}", f"{megabytes:.1f}", f"{seconds:.2f}"])
            n_evaluated = next_kill
    print_section(
        "Resuming after SIGKILL",
        f'{PROBLEM.name} with D = {len(PROBLEM.bounds)} and `strategy="{args.strategy}"`. Time '
        "runs from `Study.open` in a new process to the first evaluation of `run`. Python's "
        "start and imports are excluded, and the file is in the operating system's cache.",
        markdown_table(["Killed at evaluation", "Files (MB)", "Time to resume (s)"], rows),
    )
