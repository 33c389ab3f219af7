"""The server and the workers of a fault test, and the logs that the workers keep."""

import json
import logging
import random
import time
from ctypes import c_double, c_long
from multiprocessing.synchronize import Semaphore
from pathlib import Path

from asktell_mm import Optimizer, Study, remote, run
from asktell_mm.testbed import multi_polygon

from ..common import Floats
from .audit import OUTAGE, Attempt

PROBLEM = multi_polygon(10)  # with this many variables, two trials rarely share a design
HEARTBEAT_SECONDS = 0.4
LONGEST_EVALUATION_SECONDS = 0.01  # short, so that a kill often finds the server at work
PATIENCE_SECONDS = 60
STAMPS_PER_WORKER = 10**9


def serve(address: str, path: Path, budget: int, seed: int) -> None:
    logging.getLogger("asktell_mm").setLevel(logging.ERROR)
    # The stamp travels as a constraint that always holds, so it is stored and steers nothing.
    optimizer = Optimizer(
        PROBLEM.bounds,
        PROBLEM.n_objectives,
        constraints=["stamp"],
        strategy="paper",
        budget=budget,
        seed=seed,
    )
    with Study.open(path, optimizer) as study:
        server = remote.Server(address, heartbeat=HEARTBEAT_SECONDS)
        # No design is to blame for these faults, so none is given up.
        run(study, server, retries=budget, progress=False)


def work(
    address: str,
    folder: Path,
    number: int,
    n_begun: c_long,
    permits: Semaphore,
    outage_ends: c_double,
) -> None:
    """Evaluate trials, each a second slower if there is no permit for it."""
    rng = random.Random(number)
    latest: Attempt | None = None

    def log_acknowledgement() -> None:
        if latest is not None:
            print(json.dumps(latest._replace(acknowledged_at=time.time())), file=log)

    def evaluate(x: Floats) -> list[float]:
        nonlocal latest
        log_acknowledgement()  # this trial came in reply to the latest result
        if time.monotonic() < outage_ends.value:
            latest = None
            raise ConnectionError(OUTAGE)
        n_begun.value += 1
        stamp = -(number * STAMPS_PER_WORKER + n_begun.value)
        latest = Attempt(stamp, x.tolist(), PROBLEM(x).tolist())
        print(json.dumps(latest), file=log)
        permits.acquire(timeout=1)
        time.sleep(rng.uniform(0, LONGEST_EVALUATION_SECONDS))
        return [*latest.objectives, stamp]

    with (folder / f"worker-{number}.log").open("w", buffering=1) as log:
        remote.work(address, evaluate, patience=PATIENCE_SECONDS)
        log_acknowledgement()


def read_attempts(folder: Path) -> list[Attempt]:
    attempts = {}
    for log in folder.glob("worker-*.log"):
        *lines, _cut_short_by_a_kill = log.read_text().split("\n")
        for line in lines:
            attempt = Attempt(*json.loads(line))
            attempts[attempt.stamp] = attempt
    return list(attempts.values())
