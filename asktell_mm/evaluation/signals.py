"""Let Ctrl-C and SIGTERM stop a run between two steps, never in the middle of one."""

import math
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import perf_counter
from types import FrameType
from typing import Any, Self

# SIGHUP is a closed terminal, which simulators in sessions of their own would outlive.
STOPPING = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
# Schedulers warn of a job's end with these. A program that handles them has its own use for them.
WARNING = [number for number in signal.Signals if number.name in ("SIGUSR1", "SIGUSR2", "SIGXCPU")]


class _Interrupted(BaseException):
    """Unwinds a user's function; `except Exception` there does not catch it."""


class StopSignals:
    """Holds a signal back. On exit it becomes KeyboardInterrupt, or SystemExit for SIGTERM."""

    def __init__(self) -> None:
        self.received: int | None = None
        self.received_at = math.inf
        self._interrupting = False
        self._process = os.getpid()
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (*STOPPING, *_deadly(WARNING)):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, error_type: object, *details: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        if self.received is not None and error_type is None:
            if callable(handler := self._previous[self.received]):
                handler(self.received, None)
            raise SystemExit(128 + self.received)

    @contextmanager
    def interrupting(self) -> Iterator[None]:
        """Inside, a signal ends the block at once."""
        with suppress(_Interrupted):
            try:
                self._interrupting = True
                yield
            finally:
                self._interrupting = False

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._process:  # a forked worker inherited this handler
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        self.received, self.received_at = number, min(self.received_at, perf_counter())
        if self._interrupting:
            self._interrupting = False
            raise _Interrupted


def _deadly(numbers: list[signal.Signals]) -> list[signal.Signals]:
    return [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]


def comes_from_a_signal(error: BaseException) -> bool:
    """Whether a handler called `sys.exit`, and not the code that it interrupted."""
    handlers = {getattr(signal.getsignal(n), "__code__", None) for n in signal.valid_signals()}
    frames = traceback.walk_tb(error.__traceback__)
    return isinstance(error, SystemExit) and any(frame.f_code in handlers for frame, _ in frames)


@contextmanager
def unwind_on_signals() -> Iterator[None]:
    """Let a signal that would kill at once raise SystemExit, so that a simulator is ended too."""
    deadly = _deadly(STOPPING + WARNING)
    for number in deadly:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in deadly:
            signal.signal(number, signal.SIG_DFL)
