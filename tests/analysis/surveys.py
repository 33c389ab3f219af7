"""Optimizers that were given designs of a known problem, so that no search is needed."""

import numpy as np
from scipy.stats import qmc

from asktell_mm import Optimizer


def front(along, height):
    return np.column_stack([along + height, (1 - along) ** 2 + height])


def surveyed(variables, evaluate, best, seed=1, n_others=128, **options):
    """It has the `best` designs, and others from all over the box."""
    optimizer = Optimizer(variables, options.pop("objectives", 2), seed=seed, **options)
    space = optimizer.problem.space
    unit = qmc.Halton(space.dimension, seed=seed).random(n_others)
    x = np.vstack([best, space.to_designs(space.from_unit(unit))])
    if space.rules:
        x = x[space.rules.allow(x)]
    for design, values in zip(x, evaluate(x), strict=True):
        optimizer.add(design, values[:2], values[2:] if len(values) > 2 else None)
    return optimizer


def columns(*values):
    return np.column_stack(np.broadcast_arrays(*values))


def shares(seed, n=80):
    """A trade-off and one more coordinate for each of `n` designs, both from 0 to 1."""
    return qmc.Halton(2, seed=seed).random(n).T
