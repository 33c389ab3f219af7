"""Weight vectors and their neighbourhoods (Algorithm 1, lines 2 and 5)."""

from itertools import combinations
from math import comb

import numpy as np
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, Ints, blocks

SMALLEST_WEIGHT = 1e-6  # a zero would make its objective count for nothing


def weight_vectors(at_most: int, n_objectives: int) -> Floats:
    """The largest simplex lattice that fits, and an inner one if the first is all boundary."""
    if n_objectives == 1:
        return np.ones((1, 1))
    divisions = _divisions(at_most, n_objectives)
    weights = _lattice(divisions, n_objectives)
    if divisions < n_objectives and (inner := _divisions(at_most - len(weights), n_objectives)):
        weights = np.vstack([weights, (_lattice(inner, n_objectives) + 1 / n_objectives) / 2])
    return np.maximum(weights, SMALLEST_WEIGHT)


def neighbourhoods(weights: Floats, size: int, rng: np.random.Generator) -> Ints:
    """For each vector, the indices of the `size` nearest ones, itself first.

    A lattice is full of ties, and they are broken at random. Breaking them by index leaves some
    vectors in nobody's neighbourhood, which slows convergence in many objectives.
    """
    nearest = np.empty((len(weights), size), dtype=np.int64)
    for rows in blocks(len(weights), len(weights)):
        distances = cdist(weights[rows], weights)
        distances += 10 * SMALLEST_WEIGHT * rng.random(distances.shape) * (distances > 0)
        nearest[rows] = distances.argsort(axis=1)[:, :size]
    return nearest


def _divisions(at_most: int, n_objectives: int) -> int:
    divisions = 0
    while comb(divisions + n_objectives, n_objectives - 1) <= at_most:
        divisions += 1
    return divisions


def _lattice(divisions: int, n_objectives: int) -> Floats:
    """All ways to share `divisions` parts among the objectives (stars and bars)."""
    places = divisions + n_objectives - 1
    bars = np.array(list(combinations(range(places), n_objectives - 1)))
    return (np.diff(bars, axis=1, prepend=-1, append=places) - 1) / divisions
