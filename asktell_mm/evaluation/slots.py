"""Which of an executor's workers are free, and how to get a call to one of them."""

import time
from collections import Counter
from concurrent.futures import Future
from itertools import count
from typing import Any

from .executors import ThreadPerCall, dask_status

ROLL_CALL_SECONDS = 2.0


class Slots:
    """A free slot has the name of the worker that ran its last call.

    The next call mostly finds only that worker free, so a nap in the slot keeps it idle.
    """

    needs_naps = True

    def __init__(self, parallel: int) -> None:
        self._free = [""] * parallel

    def free(self) -> list[str]:
        return self._free.copy()

    def take(self, slot: str) -> None:
        self._free.remove(slot)

    def give_back(self, slot: str, ran_on: str) -> None:
        self._free.append(ran_on)

    def options(self, slot: str) -> dict[str, Any]:
        """For `submit`."""
        return {}


class DaskSlots(Slots):
    """One for each thread of each worker. Left to itself, Dask favours a worker that fails fast."""

    needs_naps = False

    def __init__(self, parallel: int, client: Any) -> None:
        self._parallel, self._client = parallel, client
        self._threads: dict[str, int] = client.nthreads()
        self._taken: Counter[str] = Counter()
        self._last_turn: Counter[str] = Counter()
        self._turns = count(1)
        self._roll_call: Future[dict[str, int]] | None = None
        self._next_roll_call = time.monotonic() + ROLL_CALL_SECONDS

    def free(self) -> list[str]:
        """The least busy first, and those in turn. Nameless ones queue for workers yet to join."""
        self._follow_workers()
        slots = [
            (n, self._last_turn[worker], worker)
            for worker, size in self._threads.items()
            for n in range(self._taken[worker], size)
        ]
        n_queued = self._parallel - len(slots) - self._taken.total()
        return [worker for *_, worker in sorted(slots)] + [""] * n_queued

    def take(self, slot: str) -> None:
        self._taken[slot] += 1
        self._last_turn[slot] = next(self._turns)

    def give_back(self, slot: str, ran_on: str) -> None:
        self._taken[slot] -= 1
        if ran_on and ran_on not in self._threads:
            self._next_roll_call = 0

    def options(self, slot: str) -> dict[str, Any]:
        return {"workers": [slot], "allow_other_workers": True} if slot else {}

    def _follow_workers(self) -> None:
        """In a thread, since the scheduler may not answer."""
        if self._roll_call is None and time.monotonic() > self._next_roll_call:
            self._roll_call = ThreadPerCall().submit(self._client.nthreads)
        elif self._roll_call is not None and self._roll_call.done():
            if self._roll_call.exception() is None:
                self._threads = self._roll_call.result()
            self._roll_call, self._next_roll_call = None, time.monotonic() + ROLL_CALL_SECONDS


def slots_of(executor: Any, parallel: int) -> Slots:
    """Dask makes the choice where its user has restricted it."""
    is_restricted = not {"workers", "resources"}.isdisjoint(getattr(executor, "_kwargs", ()))
    if dask_status(executor) == "running" and not is_restricted:
        return DaskSlots(parallel, executor._client)
    return Slots(parallel)
