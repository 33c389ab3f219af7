"""The values of a variable that has a step."""

import math
from decimal import Decimal

import numpy as np

from ..base.arrays import Floats

OFF_STEP = 1e-6  # in steps: a number that is this close to a level is that level
DIGITS = 15  # as many as a float always holds
MAX_EXACT_POWER = 22  # of ten, in a float


class Grid:
    """`low + k * step`, as a person would write it: three steps of 0.1 are 0.3."""

    def __init__(self, low: float, high: float, step: float) -> None:
        self.low, self.high, self.step = low, high, step
        written = [Decimal(repr(number)) for number in (low, high, step)]
        n_steps = (written[1] - written[0]) / written[2]
        self.is_whole = isinstance(step, int)
        self.n_levels = 1 + math.floor(n_steps + (0 if self.is_whole else Decimal(OFF_STEP)))
        decimals = max(-int(number.normalize().as_tuple().exponent) for number in written[::2])
        self.decimals = min(decimals, DIGITS - 1 - max(map(abs, written[:2])).adjusted())

    def at(self, levels: Floats) -> Floats:
        values = self.low + levels * self.step
        if self.is_whole:
            return values
        if abs(self.decimals) <= MAX_EXACT_POWER:
            values = values.round(self.decimals)
        else:
            values = np.array([round(value, self.decimals) for value in values.tolist()])
        return np.clip(values, self.low, self.high) + 0.0

    def level_of(self, x: Floats) -> Floats:
        """The nearest one."""
        return np.clip(np.rint((x - self.low) / self.step), 0, self.n_levels - 1)

    def match(self, x: Floats) -> Floats:
        """The value that each number stands for, or NaN if it is none of them."""
        with np.errstate(over="ignore"):
            nearest = self.at(self.level_of(x))
        leeway = 0 if self.is_whole else OFF_STEP * self.step
        return np.where(np.abs(x - nearest) <= leeway, nearest, np.nan)
