"""How well a set of points covers a reference set. Lower is better; no points score infinity."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..base.arrays import Floats, blocks


def igdx(x: ArrayLike, reference: ArrayLike) -> float:
    """The mean distance from each optimal design in `reference` to the nearest row of `x`.

    >>> igdx([[0, 0]], reference=[[0, 0], [3, 4]])
    2.5
    """
    points, targets = _matching_tables("x", x, reference)
    if not len(points):
        return math.inf
    return float(np.mean(KDTree(points).query(targets)[0]))


def igd_plus(f: ArrayLike, reference: ArrayLike) -> float:
    """The same for minimised objectives, counting only those in which a row of `f` is worse.

    >>> igd_plus([[1, 0]], reference=[[0, 5]])
    1.0
    """
    points, targets = _matching_tables("f", f, reference)
    if not len(points):
        return math.inf
    columns = np.ascontiguousarray(points.T)
    total = 0.0
    for rows in blocks(len(targets), len(points), cells=2**16):
        block = targets[rows]
        squares = np.zeros((len(block), len(points)))
        for reached, wanted in zip(columns, block.T, strict=True):
            squares += np.maximum(reached - wanted[:, None], 0) ** 2
        total += float(np.sqrt(squares.min(axis=1)).sum())
    return total / len(targets)


def _matching_tables(name: str, points: ArrayLike, reference: ArrayLike) -> tuple[Floats, Floats]:
    table, targets = _table(name, points), _table("reference", reference)
    if not targets.size:
        raise ValueError(f"reference must hold at least one point, got shape {targets.shape}")
    if table.shape[1] != targets.shape[1]:
        raise ValueError(
            f"{name} must have {targets.shape[1]} columns like reference, got {table.shape[1]}"
        )
    return table, targets


def _table(name: str, points: ArrayLike) -> Floats:
    table = np.asarray(points, dtype=np.float64)
    if table.ndim != 2:
        raise ValueError(f"{name} must have one point to a row, got shape {table.shape}")
    if not np.isfinite(table).all():
        raise ValueError(f"{name} must be finite, got NaN or infinity")
    return table
