"""Keep linear algebra on one core: the others are the simulators'."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@contextmanager
def one_core() -> Iterator[None]:
    """It also makes the rounding, and so a seeded run, independent of the number of cores."""
    # Only those above 1, or two searches in one process could restore each other's limit.
    counts = [(library, n) for library in _libraries() if (n := library.num_threads or 1) > 1]
    for library, _ in counts:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, n in counts:
            library.set_num_threads(n)


@cache
def _libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
