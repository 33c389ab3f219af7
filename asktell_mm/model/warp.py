"""Logarithmic warps, which make an output with a long tail smooth enough to model."""

from typing import NamedTuple, Self

import numpy as np

from ..base.arrays import Floats
from ..base.spans import typical

# A warp's slope at an output's lowest value is 1 + curvature times that at a typical value.
# A negative curvature is the mirror image, for a tail of low values.
CURVATURES = np.array([0.02, 0.4, 2, 10, 60, -0.4, -2, -10])
NEARLY_STRAIGHT = CURVATURES[0]


class Warp(NamedTuple):
    """Maps each output's range to 0 to 1. It is `exp(bend)` times as steep at 0 as at 1."""

    low: Floats
    width: Floats
    bend: Floats

    @classmethod
    def over(cls, values: Floats, curvatures: Floats) -> Self:
        low, middle, high = np.fmin.reduce(values), typical(values), np.fmax.reduce(values)
        width = np.where(high > low, high - low, 1.0)
        gap = np.where(curvatures > 0, middle - low, high - middle)
        bend = np.log1p(np.abs(curvatures) * width / np.where(gap > 1e-9 * width, gap, width))
        return cls(low, width, np.copysign(bend, curvatures))

    def apply(self, values: Floats) -> Floats:
        growth = np.expm1(self.bend) * (values - self.low) / self.width
        warped: Floats = np.log(np.maximum(1 + growth, 1e-15)) / self.bend
        return warped

    def undo(self, warped: Floats) -> Floats:
        growth = np.expm1(np.minimum(warped * self.bend, 30))
        values: Floats = self.low + growth * (self.width / np.expm1(self.bend))
        return values

    def slope(self, values: Floats) -> Floats:
        """Of `undo`, where it gives these values."""
        slopes: Floats = self.bend * (values - self.low + self.width / np.expm1(self.bend))
        return slopes

    def log_jacobian(self, values: Floats) -> Floats:
        """What the warp adds to the log likelihood of these values.

        Those at an end of the range count as average ones. Otherwise ties there would reward a
        curvature without bound.
        """
        inner = np.abs((values - self.low) / self.width - 0.5) < 0.5 - 1e-9
        usual = (self.apply(values) * inner).sum(axis=0) / np.maximum(inner.sum(axis=0), 1)
        slopes: Floats = np.log(np.expm1(self.bend) / self.bend) - usual * self.bend
        return np.where(inner.any(axis=0), len(values) * slopes, 0)
