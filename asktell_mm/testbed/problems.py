"""The four multi-modal problems on which Peng and Ishibuchi test MOEA/D-MM."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist

from ..base.arrays import Floats

_SEGMENT_HALF_LENGTH = 2.0
_SEGMENT_SPACING = 10.0

_HEXAGON_CENTRES = np.array([(0.0, 0.0), (0.0, 5.0), (5.0, 0.0), (5.0, 5.0)])
_CORNER_ANGLES = np.arange(1, 7) * np.pi / 3
_CORNERS = np.column_stack([np.sin(_CORNER_ANGLES), np.cos(_CORNER_ANGLES)])
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Problem:
    """Objectives to minimise, whose front is reached from several separate sets of designs.

    >>> problem = sym_part()
    >>> problem([[1, 0], [11, -10]]).tolist()  # two designs, one trade-off
    [[9.0, 1.0], [9.0, 1.0]]

    Attributes:
        name: The name it has in the literature.
        bounds: `(low, high)` for each variable.
        n_objectives: How many values a design gets.
        n_sets: How many equivalent subsets make up the Pareto set.
    """

    name: str
    bounds: list[tuple[float, float]]
    n_objectives: int
    n_sets: int
    _evaluate_rows: Callable[[Floats], Floats] = field(repr=False)
    _optimal_rows: Callable[[int], Floats] = field(repr=False)

    def __call__(self, x: ArrayLike) -> Floats:
        """The objectives of one design, or of an array with designs along its last axis."""
        designs = np.asarray(x, dtype=np.float64)
        n_variables = len(self.bounds)
        if designs.shape[-1:] != (n_variables,):
            raise ValueError(
                f"x must have shape (..., {n_variables}) for {self.name}, got {designs.shape}"
            )
        objectives = self._evaluate_rows(designs.reshape(-1, n_variables))
        return objectives.reshape(*designs.shape[:-1], self.n_objectives)

    def pareto_set(self, n: int = 10_000) -> Floats:
        """`n` optimal designs, shared evenly between the subsets and the same on every call."""
        if isinstance(n, bool) or not isinstance(n, Integral) or n < 1:
            raise ValueError(f"n must be a whole number of at least 1, got {n!r}")
        return self._optimal_rows(n)


def suf3() -> Problem:
    """Two copies of the curve x2 = sqrt(x1), one above the other, among many local optima."""
    # The paper's table has x2 in [1, 2], which would leave out the lower curve.
    return Problem("SUF3", [(0.0, 1.0), (0.0, 2.0)], 2, 2, _suf3, _suf3_set)


def ssuf1() -> Problem:
    """Two sine curves that mirror each other at x1 = 2, where they touch."""
    return Problem("SSUF1", [(1.0, 3.0), (-1.0, 1.0)], 2, 2, _ssuf1, _ssuf1_set)


def sym_part() -> Problem:
    """Nine line segments on a three by three grid."""
    return Problem("SYM-PART", [(-100.0, 100.0)] * 2, 2, 9, _sym_part, _sym_part_set)


def multi_polygon(n_variables: int = 2) -> Problem:
    """Four hexagons; objective i is the distance to the nearest of their i-th corners.

    The point (a, b) of their plane lies at (a, b, a, b, ...), so `n_variables` must be even.
    """
    if not isinstance(n_variables, Integral) or n_variables < 2 or n_variables % 2:
        raise ValueError(f"n_variables must be an even number of at least 2, got {n_variables!r}")
    repeats = n_variables // 2
    corners = np.tile((_HEXAGON_CENTRES[:, None] + _CORNERS).reshape(-1, 2), repeats)
    return Problem(
        "multi-polygon",
        [(-100.0, 100.0)] * n_variables,
        len(_CORNERS),
        len(_HEXAGON_CENTRES),
        partial(_multi_polygon, corners),
        partial(_multi_polygon_set, repeats),
    )


def _suf3(x: Floats) -> Floats:
    x1, x2 = x.T
    root = np.sqrt(x1)
    y = x2 - root - (x2 > 1)
    ripples = 4 * y**2 - 2 * np.cos(20 * np.pi * y / np.sqrt(2)) + 2
    return np.column_stack([x1, 1 - root + 2 * ripples])


def _suf3_set(n: int) -> Floats:
    curve, x1 = _deal(n, parts=2)
    return np.column_stack([x1, np.sqrt(x1) + curve])


def _ssuf1(x: Floats) -> Floats:
    f1 = np.abs(x[:, 0] - 2)
    return np.column_stack([f1, 1 - np.sqrt(f1) + 2 * (x[:, 1] - _ssuf1_wave(f1)) ** 2])


def _ssuf1_set(n: int) -> Floats:
    curve, along = _deal(n, parts=2)
    x1 = 1 + curve + along
    return np.column_stack([x1, _ssuf1_wave(np.abs(x1 - 2))])


def _ssuf1_wave(f1: Floats) -> Floats:
    return np.sin(6 * np.pi * f1 + np.pi)


def _sym_part(x: Floats) -> Floats:
    nearest_centre = _SEGMENT_SPACING * np.rint(x / _SEGMENT_SPACING).clip(-1, 1)
    p, q = (x - nearest_centre).T
    a = _SEGMENT_HALF_LENGTH
    return np.column_stack([(p + a) ** 2 + q**2, (p - a) ** 2 + q**2])


def _sym_part_set(n: int) -> Floats:
    segment, along = _deal(n, parts=9)
    column, row = np.divmod(segment, 3)
    offset = _SEGMENT_HALF_LENGTH * (2 * along - 1)
    return np.column_stack([_SEGMENT_SPACING * (column - 1) + offset, _SEGMENT_SPACING * (row - 1)])


def _multi_polygon(corners: Floats, x: Floats) -> Floats:
    # Corners first: the minimum then runs over four long contiguous blocks, which is faster.
    squares = cdist(corners, x, "sqeuclidean").reshape(len(_HEXAGON_CENTRES), len(_CORNERS), len(x))
    distances: Floats = np.sqrt(squares.min(axis=0).T, order="C")
    return distances


def _multi_polygon_set(repeats: int, n: int) -> Floats:
    # A hexagon is three equal rhombi, and a Fibonacci lattice covers a rhombus evenly.
    n_rhombi = 3 * len(_HEXAGON_CENTRES)
    part, along = _deal(n, parts=n_rhombi)
    across = (np.arange(n) // n_rhombi + 0.5) * _GOLDEN_RATIO % 1
    hexagon, rhombus = np.divmod(part, 3)
    first_side, second_side = _CORNERS[2 * rhombus], _CORNERS[2 * rhombus - 2]
    plane = _HEXAGON_CENTRES[hexagon] + along[:, None] * first_side + across[:, None] * second_side
    return np.tile(plane, repeats)


def _deal(n: int, parts: int) -> tuple[NDArray[np.intp], Floats]:
    """For each of `n` points, its part and its place in that part, strictly between 0 and 1."""
    place, part = np.divmod(np.arange(n), parts)
    return part, (place + 0.5) / np.bincount(part)[part]
