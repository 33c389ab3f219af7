"""Ways to make a child from a parent and its neighbours, each for many parents at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...base.arrays import Floats, length
from ..moead import variation
from .units import UnitBox


class Families(NamedTuple):
    """What a child can be made from, one family to a row."""

    parent: Floats
    neighbours: Floats  # the parent's nearest designs; best first, where they have an order
    mate: Floats
    leap: Floats  # a difference between two designs elsewhere


Operator = Callable[[Families, UnitBox, Generator], Floats]


def cross_and_mutate(families: Families, box: UnitBox, rng: Generator) -> Floats:
    """The paper's operator. It changes single variables, which suits separable problems."""
    shape = families.parent.shape
    draws = variation.draw_crossover(shape, rng)
    children = variation.crossover(families.parent, families.mate, draws, box)
    return variation.mutate(children, variation.draw_mutation(shape, rng), box)


def change_one(families: Families, box: UnitBox, rng: Generator) -> Floats:
    """Move one variable of the first neighbour, to hop from one local optimum to the next.

    Most steps are as long as a large difference between two designs elsewhere: local optima
    that the search has visited show how far apart the others are.
    """
    children: Floats = families.neighbours[:, 0].copy()
    n, dimension = children.shape
    rows = np.arange(n)
    columns = (np.abs(families.leap) * rng.random((n, dimension)) ** 3).argmax(axis=1)
    borrowed = families.leap[rows, columns]
    fresh = rng.standard_normal(n) * 10 ** rng.uniform(-2, -0.5, n)
    steps = np.where((np.abs(borrowed) > 0.01) & (rng.random(n) < 0.7), borrowed, fresh)
    children[rows, rng.integers(dimension, size=n)] += steps
    return children


def scatter(families: Families, box: UnitBox, rng: Generator) -> Floats:
    """A step in any direction, no longer than the neighbours are apart."""
    n, dimension = families.parent.shape
    reach: Floats = (
        length(_difference(families, rng)) * 10 ** rng.uniform(-2, 0, n) / dimension**0.5
    )
    return families.parent + reach[:, None] * rng.standard_normal((n, dimension))


def slide(families: Families, box: UnitBox, rng: Generator) -> Floats:
    """A step between two neighbours, which follows the set however it is rotated."""
    steps = _difference(families, rng)
    return families.parent + rng.uniform(0.2, 1, (len(steps), 1)) * steps


def recombine(families: Families, box: UnitBox, rng: Generator) -> Floats:
    """From the centre of the better neighbours, away from the worse ones."""
    n, k, _ = families.neighbours.shape
    ranks = np.arange(k)
    better = np.maximum(np.log((k + 1) / 2 / (ranks + 1)), 1e-12)
    better /= better.sum()
    worse = (ranks >= k // 2) / (k - k // 2)
    jitter = 0.3 / k**0.5 * rng.standard_normal((n, k))
    weights = (
        better + rng.random((n, 1)) * (better - worse) + jitter - jitter.mean(1, keepdims=True)
    )
    return _mix(weights, families.neighbours)


def blend(families: Families, box: UnitBox, rng: Generator) -> Floats:
    """Toward a random centre of the neighbours, in which their errors partly cancel."""
    weights = rng.random(families.neighbours.shape[:2]) ** 3
    centres = _mix(weights / weights.sum(axis=1, keepdims=True), families.neighbours)
    return families.parent + rng.uniform(0.3, 1, (len(centres), 1)) * (centres - families.parent)


def leap(families: Families, box: UnitBox, rng: Generator) -> Floats:
    """Repeat a step from elsewhere, which carries progress from one niche to another."""
    return families.parent + families.leap


def _difference(families: Families, rng: Generator) -> Floats:
    n, k, _ = families.neighbours.shape
    first, offset = (rng.random((2, n)) * [[k], [k - 1]]).astype(np.int64)
    rows = np.arange(n)
    steps: Floats = families.neighbours[rows, first] - families.neighbours[rows, first - offset - 1]
    return steps


def _mix(weights: Floats, neighbours: Floats) -> Floats:
    return (weights[:, None] @ neighbours)[:, 0]
