"""Child processes that start in milliseconds, and a limit on how long to wait for them."""

import multiprocessing
import signal
from collections.abc import Iterator
from contextlib import contextmanager

# A fork server pays for the imports once, and its children inherit no ZeroMQ socket from here.
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(["asktell_mm.remote", "asktell_mm.testbed"])


@contextmanager
def time_limit(seconds: int) -> Iterator[None]:
    """Raise TimeoutError in the block, wherever it waits, once the time is up."""

    def give_up(*_: object) -> None:
        raise TimeoutError(f"not finished after {seconds} s")

    previous = signal.signal(signal.SIGALRM, give_up)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)
