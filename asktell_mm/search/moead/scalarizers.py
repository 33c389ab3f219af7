"""Scalarizing functions: one score, lower is better, for a cost's gap to the ideal point."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats

PBI_THETA = 5.0


def tchebycheff(gaps: Floats, weights: Floats) -> Floats:
    scores: Floats = np.maximum.reduce(weights * gaps, axis=-1)
    return scores


def pbi(gaps: Floats, weights: Floats) -> Floats:
    direction = _unit(weights)
    along = np.add.reduce(gaps * direction, axis=-1, keepdims=True)
    scores: Floats = (along + PBI_THETA * _length(gaps - along * direction))[..., 0]
    return scores


def _length(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.add.reduce(vectors * vectors, axis=-1, keepdims=True))
    return lengths


def _unit(vectors: Floats) -> Floats:
    return vectors / _length(vectors)


def _unit_reciprocal(weights: Floats) -> Floats:
    return _unit(1 / weights)


class Scalarizer(NamedTuple):
    score: Callable[[Floats, Floats], Floats]
    ray: Callable[[Floats], Floats]  # from the ideal point toward a weight vector's optimum


SCALARIZERS = {
    "tchebycheff": Scalarizer(tchebycheff, _unit_reciprocal),
    "pbi": Scalarizer(pbi, _unit),
}
