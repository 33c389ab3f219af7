"""A design as it would be built: each variable off by its scatter."""

import zlib
from collections.abc import Container, Mapping
from itertools import count
from typing import Any, NamedTuple, Self

import numpy as np

from ..base import checks
from ..base.arrays import Floats
from ..space.space import Space
from ..space.variables import Params, Real

MAX_DRAWS = 10_000
FIRST_ID = 10**9  # of a rerun. No trial gets so far, and a client's 32 bits still hold it.
N_NUMBERS = 100_000  # for designs


class Rerun(NamedTuple):
    """One evaluation of a design for `confirm`. It is no trial, and the search never sees it."""

    design: Params  # as it was meant
    scatter: dict[str, float]  # the standard deviations with which it was drawn
    draw: int  # from 0; the same number is the same luck for every design
    params: Params  # as it was run
    values: dict[str, float]  # empty for a failure
    reason: str  # for that

    @classmethod
    def restored(cls, fields: list[Any]) -> Self:
        design, scatter, draw, params, values, reason = fields
        numbers = {name: float(value) for name, value in values.items()}
        draw = checks.whole(draw, "a draw", 0, MAX_DRAWS - 1)
        return cls(dict(design), dict(scatter), draw, dict(params), numbers, str(reason))


def first_rerun_id(design: Params, scatter: dict[str, float], taken: Container[int]) -> int:
    """It follows from what is run, since a worker can deliver to a later call of `confirm`."""
    number = zlib.crc32(repr((design, scatter)).encode())
    ids = (FIRST_ID + k % N_NUMBERS * MAX_DRAWS for k in count(number))
    return next(first for first in ids if first not in taken)


def scatter_of(space: Space, x: Floats) -> dict[str, float]:
    """The standard deviation of each variable that has one, and that this design uses."""
    rows = zip(space.variables.items(), x.tolist(), space.conditions.used(x), strict=True)
    deviations = {n: v.deviation(at) for (n, v), at, used in rows if used and isinstance(v, Real)}
    return {name: deviation for name, deviation in deviations.items() if deviation}


def as_built(space: Space, x: Floats, scatter: Mapping[str, float], n: int, seed: int) -> Floats:
    """A row for each of the first `n` draws. They heed neither steps, bounds nor rules."""
    built = np.tile(x, (n, 1))
    for name, deviation in scatter.items():
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        built[:, space.names.index(name)] += deviation * rng.standard_normal(n)
    return built
