"""Warps that make an output smooth enough to model: a logarithm for a long tail, or a square."""

from typing import NamedTuple, Self

import numpy as np

from ..base.arrays import Floats
from ..base.spans import typical

# A warp's slope at an output's lowest value is 1 + curvature times that at a typical value.
# A negative curvature is the mirror image, for a tail of low values.
CURVATURES = np.array([0.02, 0.4, 2, 10, 60, -0.4, -2, -10])
NEARLY_STRAIGHT = CURVATURES[0]
# In place of a curvature: a distance or an RMS error is a cone, and its square a bowl.
SQUARED = -np.inf


class Warp(NamedTuple):
    """Maps each output's range to 0 to 1. It is `exp(bend)` times as steep at 0 as at 1."""

    low: Floats
    width: Floats
    bend: Floats
    square: Floats  # the weight of a square, against a straight line, in what is bent

    @classmethod
    def over(cls, values: Floats, curvatures: Floats, zero: float) -> Self:
        """A square is that of the height above `zero`, if no value is below it."""
        low, middle, high = np.fmin.reduce(values), typical(values), np.fmax.reduce(values)
        width = np.where(high > low, high - low, 1.0)
        is_squared = curvatures == SQUARED
        square = np.where(is_squared & (low >= zero), width / (width + 2 * np.abs(low - zero)), 0)
        curvatures = np.where(is_squared, NEARLY_STRAIGHT / 100, curvatures)
        gap = np.where(curvatures > 0, middle - low, high - middle)
        bend = np.log1p(np.abs(curvatures) * width / np.where(gap > 1e-9 * width, gap, width))
        return cls(low, width, np.copysign(bend, curvatures), square)

    def apply(self, values: Floats) -> Floats:
        growth = np.expm1(self.bend) * self._rise(values) / self.width
        warped: Floats = np.log(np.maximum(1 + growth, 1e-15)) / self.bend
        return warped

    def undo(self, warped: Floats) -> Floats:
        growth = np.expm1(np.minimum(warped * self.bend, 30))
        rise = growth * (self.width / np.expm1(self.bend))
        if self.square.any():
            # Where the model puts a square below zero, the root is mirrored, and keeps a slope.
            squares = (1 - self.square) ** 2 + 4 * self.square * rise / self.width
            root = np.copysign(np.sqrt(np.abs(squares)), squares) - (1 - self.square)
            rise = np.divide(self.width * root / 2, self.square, out=rise, where=self.square > 0)
        values: Floats = self.low + rise
        return values

    def slope(self, values: Floats) -> Floats:
        """Of `undo`, where it gives these values."""
        slopes: Floats = self.bend * (self._rise(values) + self.width / np.expm1(self.bend))
        return slopes / self._steepness(values) if self.square.any() else slopes

    def log_jacobian(self, values: Floats) -> Floats:
        """What the warp adds to the log likelihood of these values.

        Those at an end of the range count as average ones. Otherwise ties there would reward a
        curvature without bound.
        """
        inner = np.abs((values - self.low) / self.width - 0.5) < 0.5 - 1e-9
        usual = (self.apply(values) * inner).sum(axis=0) / np.maximum(inner.sum(axis=0), 1)
        slopes: Floats = np.log(np.expm1(self.bend) / self.bend) - usual * self.bend
        slopes += (np.log(self._steepness(values)) * inner).sum(axis=0) / inner.sum(axis=0).clip(1)
        return np.where(inner.any(axis=0), len(values) * slopes, 0)

    def _rise(self, values: Floats) -> Floats:
        rise = values - self.low
        return rise * (1 + self.square * (rise / self.width - 1)) if self.square.any() else rise

    def _steepness(self, values: Floats) -> Floats:
        """Of the rise."""
        steepness: Floats = np.abs(1 + self.square * (2 * (values - self.low) / self.width - 1))
        return steepness.clip(1e-9)
