"""Two objectives in 20 to 100 variables, with true fronts that can be worked out."""

from functools import cache

import numpy as np
from scipy.stats import ortho_group

from asktell_mm import Real

from ...common import Floats
from ..case import LINE, UNIT, Case


@cache
def truss(n_bays: int, log: bool = False) -> Case:
    """A plane cantilever with five bars to a bay: log volume against log deflection at the tip."""
    thinnest, thickest = 1.0, 10.0
    nodes = np.array([(bay, level) for bay in range(n_bays + 1) for level in (0, 1)], float)
    in_a_bay = np.array([(0, 2), (1, 3), (2, 3), (0, 3), (1, 2)])
    bars = np.vstack([in_a_bay + 2 * bay for bay in range(n_bays)])
    spans = nodes[bars[:, 1]] - nodes[bars[:, 0]]
    lengths = np.linalg.norm(spans, axis=1)
    stretch = np.zeros((len(bars), len(nodes), 2))  # of each bar, by each node's displacement
    for end, sign in enumerate((-1, 1)):
        stretch[np.arange(len(bars)), bars[:, end]] = sign * spans / lengths[:, None]
    stretch = stretch[:, 2:].reshape(len(bars), -1)  # the first two nodes are held
    load = np.eye(stretch.shape[1])[-3]

    def displacements(areas: Floats) -> Floats:
        return np.linalg.solve(stretch.T * (areas / lengths)[:, None] @ stretch, load)

    def evaluate(x: Floats) -> Floats:
        return np.log(np.column_stack([x @ lengths, displacements(x) @ load]))

    # The problem is convex, so optimality criteria give the best areas for each price of volume.
    stresses = np.geomspace(0.03, n_bays, 200)[:, None]
    best = np.ones((len(stresses), len(bars)))
    for _ in range(60):
        forces = np.abs(displacements(best) @ stretch.T) * best / lengths
        best = (forces / stresses).clip(thinnest, thickest)
    return Case([Real(thinnest, thickest, log=log)] * len(bars), 2, evaluate, front=evaluate(best))


def ellipsoids(n_variables: int, n_active: int, layout: int, condition: float = 100) -> Case:
    """Two bowls that are turned differently. The other variables are idle."""
    rng = np.random.default_rng(layout)
    active, centres = (
        rng.permutation(n_variables)[:n_active],
        rng.uniform(0.35, 0.65, (2, n_active)),
    )
    centres += rng.uniform(-0.15, 0.15, n_active)
    frames = ortho_group.rvs(n_active, 2, random_state=rng)
    shapes = frames * np.geomspace(1, condition, n_active) @ frames.mT

    def costs(x: Floats) -> Floats:
        offsets = x - centres[:, None]
        return np.vecdot(offsets @ shapes, offsets).T

    weights = np.column_stack([LINE, 1 - LINE])[::4]
    pulls = weights @ np.einsum("kij,kj->ki", shapes, centres)
    best = np.linalg.solve(np.einsum("wk,kij->wij", weights, shapes), pulls[..., None])[..., 0]
    return Case([UNIT] * n_variables, 2, lambda x: costs(x[:, active]), front=costs(best))


def few_active(n_variables: int, n_active: int, layout: int) -> Case:
    """One variable sets the trade-off, and the other active ones must follow it along a curve."""
    rng = np.random.default_rng(layout)
    first, *others = rng.permutation(n_variables)[:n_active]
    levels, slopes = rng.uniform(0.3, 0.7, len(others)), rng.uniform(-0.25, 0.25, len(others))

    def evaluate(x: Floats) -> Floats:
        along = x[:, first]
        misses = x[:, others] - levels - slopes * np.cos(np.pi * along[:, None])
        heights = 10 * np.square(misses).sum(axis=1)
        return np.column_stack([along + heights, (1 - along) ** 2 + heights])

    return Case([UNIT] * n_variables, 2, evaluate, front=np.column_stack([LINE, (1 - LINE) ** 2]))


def dtlz7(n_variables: int) -> Case:
    """In batches of 50, as it is usually published."""

    def evaluate(x: Floats) -> Floats:
        first, height = x[:, 0], 2 + 9 * x[:, 1:].mean(axis=1)
        return np.column_stack([first, 2 * height - first * (1 + np.sin(3 * np.pi * first))])

    return Case([UNIT] * n_variables, 2, evaluate, front=evaluate(np.c_[LINE, 0 * LINE]), batch=50)
