"""Time in which this process could have noticed a result."""

import time

TICK_SECONDS = 0.1  # how soon a deadline or a signal is noticed
GAP_SECONDS = 4 * TICK_SECONDS
CATCH_UP_SECONDS = 2.0  # to drain a pipe, or for a worker to reconnect and send again


class AwakeClock:
    """It stands still while the process is suspended, and for a moment after. Read it each tick."""

    def __init__(self) -> None:
        self._seconds = self._owed = 0.0
        self._wall, self._busy = time.monotonic(), time.process_time()

    def now(self) -> float:
        wall, busy = time.monotonic(), time.process_time()
        passed, worked = wall - self._wall, busy - self._busy
        self._wall, self._busy = wall, busy
        if passed - worked > GAP_SECONDS:
            # Gap after gap is a thread that holds the interpreter, and its deadline must come.
            self._seconds += GAP_SECONDS * bool(self._owed)
            self._owed = min(passed - worked, CATCH_UP_SECONDS)
        else:
            self._seconds += max(0, passed - self._owed)
            self._owed = max(0, self._owed - passed)
        return self._seconds
