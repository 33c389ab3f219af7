"""Maximise an acquisition function: many candidates of several kinds, then rounds of mutation."""

import numpy as np
from numpy.random import Generator

from ...base.arrays import Floats
from .acquisition import Acquisition
from .geometry import nearest
from .surrogate import Neighbourhood

N_ELITE = 8
N_MUTANTS = 48  # in each round
SHRINKAGE = 0.6  # of the steps, from round to round
INNER = 0.8  # parents come from within so many radii, where the model has data on every side


def maximise(
    acquisition: Acquisition,
    near: Neighbourhood,
    parents: Floats,
    n_candidates: int,
    n_rounds: int,
    rng: Generator,
) -> tuple[Floats, float]:
    """A valid point that is new and within the model's reach, and its acquisition."""

    def worth(points: Floats) -> Floats:
        penalties = near.penalties(points, np.inf if near.is_everything else 1)
        return acquisition(points, near.forecast(points)) - penalties

    parents = parents[near.is_everything | near.within(parents, INNER)]
    spread = max(3 * _deviation(parents), _deviation(near.points))
    points = near.box.snap(_first_candidates(near, parents, spread, n_candidates, rng))
    worths = worth(points)
    for turn in range(n_rounds):
        elite = np.argsort(-worths)[: max(2, N_ELITE >> turn)]
        spread *= SHRINKAGE
        mutants = near.box.snap(near.box.mutate(_some(points[elite], N_MUTANTS, rng), spread))
        points = np.vstack([points[elite], mutants])
        worths = np.append(worths[elite], worth(mutants))
    return points[worths.argmax()], float(worths.max())


def _first_candidates(
    near: Neighbourhood, parents: Floats, spread: float, n: int, rng: Generator
) -> Floats:
    few = n // 8
    first, second, third = _some(parents, 3 * few, rng).reshape(3, few, -1)
    between = first + (second - first) * rng.random((few, 1))
    beyond = first + (second - third) * 10 ** rng.uniform(-0.2, 0.8, (few, 1))
    starts = _some(parents, 2 * few, rng)
    neighbours = parents[rng.permuted(nearest(starts, parents, 4), axis=1)[:, 0]]
    along = starts + (starts - neighbours) * rng.uniform(-0.6, 2, (2 * few, 1))
    mutated = np.vstack([_some(parents, 3 * few, rng), between, _some(near.points, few, rng)])
    anywhere = rng.random((few * near.is_everything, parents.shape[1]))
    return np.vstack([near.box.mutate(mutated, spread), along, beyond, anywhere])


def _some(points: Floats, n: int, rng: Generator) -> Floats:
    return points[rng.integers(len(points), size=n)]


def _deviation(points: Floats) -> float:
    return float(np.sqrt(points.var(axis=0).sum()))
