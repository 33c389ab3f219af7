"""The paper's operators: simulated binary crossover and polynomial mutation.

Each comes as a random draw, which does not depend on the parents and can be made for a whole
sweep at once, and a cheap step that applies the draw.
"""

import numpy as np

from ...base.arrays import Floats
from ...space.space import Space

DISTRIBUTION_INDEX = 20
_POWER = DISTRIBUTION_INDEX + 1


def draw_crossover(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """For each variable, how far to go from the first parent to the second. Half are 0."""
    u, kind = rng.random((2, *shape))
    spread = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / _POWER)
    return np.where(kind < 0.5, 0.0, (1 - np.copysign(spread, kind - 0.75)) / 2)


def crossover(first: Floats, second: Floats, draws: Floats, space: Space) -> Floats:
    return np.minimum(np.maximum(first + draws * (second - first), space.lower), space.upper)


def draw_mutation(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Uniform in (-1, 1) for one variable in D, and 0 for those that stay."""
    scaled = rng.random(shape) * shape[1]
    return np.where(scaled < 1, 2 * scaled - 1, 0.0)


def mutate(points: Floats, draws: Floats, space: Space) -> Floats:
    """Polynomial mutation in place, in the form that stays within the bounds."""
    sites = rows, columns = draws.nonzero()
    if not len(rows):
        return points
    u, before = draws[sites], points[sites]
    lower, width = space.lower[columns], space.width[columns]
    behind = np.abs((before - lower) / width - (u < 0))  # share of the range moved away from
    strength = np.abs(u)
    step = np.copysign(1 - (1 - strength + strength * behind**_POWER) ** (1 / _POWER), u)
    # A small step would round back to the same level, so coarse variables are drawn anew.
    points[sites] = np.where(
        space.coarse[columns], lower + width * (u + 1) / 2, before + width * step
    )
    return points
