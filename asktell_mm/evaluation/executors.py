"""Executors that survive what the standard ones do not."""

import logging
import os
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from functools import partial
from multiprocessing.reduction import ForkingPickler
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from ..base.errors import InputError

T = TypeVar("T")


class ThreadPerCall(Executor):
    """Daemon threads, so that a call that hangs blocks neither other calls nor the exit."""

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_running_or_notify_cancel()

        def call() -> None:
            try:
                future.set_result(function(*args, **kwargs))
            except BaseException as error:
                future.set_exception(error)

        Thread(target=call, daemon=True).start()
        return future


class IsolatedProcesses(Executor):
    """Stands in for a ProcessPoolExecutor that broke, with a pool for each process.

    One dead process breaks a whole pool. Here it takes only its own call with it, which shows
    the design that is to blame.
    """

    def __init__(self, like: Any) -> None:
        settings = like._mp_context, like._initializer, like._initargs
        most = like._max_tasks_per_child
        self.new_pool = partial(ProcessPoolExecutor, 1, *settings, max_tasks_per_child=most)
        self.latest_call: dict[ProcessPoolExecutor, Future[Any]] = {}

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        idle = [pool for pool, call in self.latest_call.items() if call.done()]
        pool = idle[0] if idle else self.new_pool()
        try:
            future = self.latest_call[pool] = pool.submit(function, *args, **kwargs)
        except BrokenExecutor:
            del self.latest_call[pool]
            pool.shutdown()
            return self.submit(function, *args, **kwargs)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for pool in self.latest_call:
            pool.shutdown(wait, cancel_futures=cancel_futures)


def take_all(queue: SimpleQueue[T], patience: float) -> list[T]:
    """Wait for one item, and take the others that are there."""
    try:
        first = queue.get(timeout=patience)
    except Empty:
        return []
    return [first, *(queue.get() for _ in range(queue.qsize()))]


def check_sendable(function: object) -> None:
    try:
        ForkingPickler.dumps(function)
    except Exception as error:
        raise InputError(
            f"evaluate cannot be sent to another process ({error}); "
            "define it with def at the top level of a module"
        ) from None


def dask_status(executor: Any) -> str | None:
    """Such as "running", "connecting" or "closed". None for an executor that is not Dask's."""
    return getattr(getattr(executor, "_client", None), "status", None)


def count_workers(executor: Any) -> int:
    """Executors have no common way to tell their size."""
    if size := getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None):
        return int(size)  # mpi4py; the standard library
    if dask_status(executor) == "running" and (size := sum(executor._client.nthreads().values())):
        return int(size)  # Dask
    size = os.cpu_count() or 1
    logging.getLogger("asktell_mm").warning(
        f"cannot tell how many workers the executor has, so {size} are used; pass parallel="
    )
    return size
