"""Array types and the few helpers that numpy lacks."""

import math
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Records = NDArray[np.void]

AnyArray = TypeVar("AnyArray", bound=NDArray[Any])

LARGEST = 1e100  # sums of squares of such numbers still fit a float

CACHED = 150_000  # cells of a table that fits the processor's cache


def is_tame(array: Floats) -> bool:
    """A quick test that no entry is NaN, infinite or beyond LARGEST."""
    if array.size > 100:
        return bool(np.abs(array).max() <= LARGEST)
    return math.hypot(*array.ravel().tolist()) <= LARGEST


def read_only(array: AnyArray) -> AnyArray:
    array.flags.writeable = False
    return array


def blocks(
    n_rows: int, cells_per_row: int, *, cells: int = 2_000_000, at_least: int = 1
) -> Iterator[slice]:
    """Row ranges small enough that work on all pairs takes bounded memory."""
    step = max(at_least, cells // max(1, cells_per_row))
    return (slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step))


def length(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.vecdot(vectors, vectors))
    return lengths
