"""One run of a server in this process, with its workers in others."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TypeVar

from asktell_mm import Optimizer, Study, remote, run

from ..common import Floats
from ..processes import CONTEXT, time_limit

Notes = TypeVar("Notes")

ANY_PORT = "tcp://127.0.0.1:*"
LIMIT_SECONDS = 600


def trivial(x: Floats) -> list[float]:
    position, distance = x.tolist()
    return [position + distance, 1 - position + distance]


def new_optimizer(budget: int) -> Optimizer:
    return Optimizer([(0, 1)] * 2, objectives=2, strategy="paper", budget=budget, seed=1)


def serve(
    work: Callable[[str], Notes], n_processes: int, budget: int, *, durable: bool
) -> list[Notes]:
    """Use up the budget, and return what `work(address)` gave in each process."""
    with time_limit(LIMIT_SECONDS), ExitStack() as stack:
        optimizer = new_optimizer(budget)
        if durable:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            optimizer = stack.enter_context(Study.open(Path(folder, "study.db"), optimizer))
        pool = stack.enter_context(CONTEXT.Pool(n_processes))
        server = stack.enter_context(remote.Server(ANY_PORT))
        notes = pool.map_async(work, [server.address] * n_processes, chunksize=1)
        run(optimizer, server, progress=False)
        if optimizer.n_failed:
            raise RuntimeError(f"{optimizer.n_failed} evaluations failed")
        return notes.get()
