"""A seeded generator of problems with many equivalent sets that are slow to converge."""

import numpy as np
from scipy.spatial.distance import cdist, pdist
from scipy.stats import ortho_group

from ...common import Floats
from ..case import Case

MIN_GAP = 0.3  # between two sets, in a box that runs from -1 to 1


def many_sets(layout: int) -> Case:
    """8 or 9 curved sets at random places in 4 to 6 variables, of which up to 2 are idle.

    The steeper its walls, the smaller a set's basin. In odd layouts the sets are short and turned
    at random, and in even ones they wind across the whole box. In every third, the objectives
    jump halfway between two sets.
    """
    rng = np.random.default_rng([layout, 0x5E75])
    n_sets, dimension = rng.integers(8, 10), rng.integers(4, 7)
    n_active = max(4, dimension - rng.integers(3))
    is_short, jumps = layout % 2, layout % 3 == 0
    half_length = 0.25 if is_short else 1.0
    steepness = rng.permutation(np.geomspace(1, 3.5, n_sets))[:, None]
    waves = rng.uniform(2, 6, (n_sets, 1, n_active - 1))
    walls = np.exp(rng.uniform(-0.7, 0.7, (n_sets, 1, n_active)))  # a valley is narrower one way
    phases = rng.uniform(0, 2 * np.pi, waves.shape)

    def offsets(along: Floats) -> Floats:
        """How far each set is from its own axis, at these places from -1 to 1."""
        return (0.08 if is_short else 0.2) * np.sin(waves * along[..., None] + phases)

    along = np.tile(np.linspace(-1, 1, 200), (n_sets, 1))
    curves = np.dstack([half_length * along, offsets(along)])
    while True:
        centres = rng.uniform(-0.7, 0.7, (n_sets, 1, n_active))
        frames = ortho_group.rvs(n_active, n_sets, random_state=rng)
        if not is_short:
            centres[..., 0], frames[:] = 0, np.eye(n_active)
        sets = centres + curves @ frames
        gaps = pdist(sets[:, ::10].reshape(n_sets, -1), lambda a, b: _gap(a, b, n_active))
        if gaps.min() > MIN_GAP and np.abs(sets).max() <= 1:
            break

    def evaluate(x: Floats) -> Floats:
        local = (x[:, :n_active] - centres) @ frames.mT
        along = np.clip(local[..., 0] / half_length, -1, 1)
        local -= np.dstack([half_length * along, offsets(along)])
        misses = np.linalg.norm(local * walls, axis=-1)
        closest = (misses if jumps else misses * steepness).argmin(axis=0), np.arange(len(x))
        t, height = (along[closest] + 1) / 2, 4 * (misses * steepness)[closest] ** 2
        return np.column_stack([t + height, 1 - t**2 + height])

    return Case([(-1, 1)] * dimension, 2, evaluate, sets=tuple(sets))


def _gap(first: Floats, second: Floats, dimension: int) -> float:
    return cdist(first.reshape(-1, dimension), second.reshape(-1, dimension)).min()
