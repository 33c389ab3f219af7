"""The run loop's settings."""

import math
from typing import NamedTuple

from ..base import checks

MAX_PARALLEL = 100_000


class Settings(NamedTuple):
    parallel: int | None
    timeout: float | None
    retries: int
    max_initial_failures: int
    outage_wait: float | None
    time_limit: float | None
    max_stalled: int | None


def checked_settings(
    parallel: object = None,
    timeout: object = None,
    retries: object = 0,
    max_initial_failures: object = 1,
    outage_wait: object = None,
    time_limit: object = None,
    max_stalled: object = None,
) -> Settings:
    return Settings(
        None if parallel is None else checks.whole(parallel, "parallel", 1, MAX_PARALLEL),
        None if timeout is None else checks.number(timeout, "timeout", 1e-3, 1e9),
        checks.whole(retries, "retries"),
        checks.whole(max_initial_failures, "max_initial_failures", 1),
        None if outage_wait is None else checks.number(outage_wait, "outage_wait", 0, math.inf),
        None
        if time_limit is None
        else checks.number(time_limit, "time_limit in seconds", 1e-3, 1e9),
        None if max_stalled is None else checks.whole(max_stalled, "max_stalled", 1),
    )
