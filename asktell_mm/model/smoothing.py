"""What one noisy output is in the mean, from all its measurements together."""

import zlib
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Ints
from .process import GaussianProcess
from .tuning import SCATTER, tune
from .warp import Warp

MOST_IN_CELL, LEAST_IN_CELL = 256, 24  # measurements
HALO = 1.5  # a cell's model also sees those around it, up to so many times its own
GROWTH = 1.25  # kernels are tuned again once the measurements have grown by this factor


class Smoothed(NamedTuple):
    means: Floats
    errors: Floats  # their standard errors
    noise: Floats  # the standard deviation of one measurement


class Cell(NamedTuple):
    """The measurements that are nearer to this centre than to others, and their model's tuning."""

    centre: Floats
    radius: float
    kernel: Floats
    curvature: Floats


class Smoother:
    """Its answers depend on the measurements alone. It only remembers in order to save time."""

    def __init__(self) -> None:
        self._checksum, self._tilings = -1, list[list[Cell]]()

    def __call__(self, sites: Floats, values: Floats) -> Smoothed:
        n = min(len(sites), int(np.ceil(GROWTH ** np.floor(np.log(len(sites)) / np.log(GROWTH)))))
        if (checksum := zlib.crc32(sites[:n].tobytes() + values[:n].tobytes())) != self._checksum:
            self._checksum, self._tilings = checksum, _tilings(sites[:n], values[:n])
        fits = np.array([_fit_all(cells, sites, values) for cells in self._tilings])
        means, errors, noise, misses = fits.transpose(1, 0, 2)
        # In each narrow cell, a tiling counts by the root of its leave-one-out likelihood.
        scores = np.zeros_like(misses)
        for own, _ in _members(np.array([cell.centre for cell in self._tilings[-1]]), sites):
            squares = np.square(misses[:, own]).sum(axis=1, keepdims=True)
            scores[:, own] = -len(own) / 4 * np.log(squares + 1e-300)
        weights = np.exp(scores - scores.max(axis=0))
        weights /= weights.sum(axis=0)
        mean = (weights * means).sum(axis=0)
        variance = (weights * (errors**2 + (means - mean) ** 2)).sum(axis=0)
        return Smoothed(mean, np.sqrt(variance), (weights * noise).sum(axis=0))


def _tilings(sites: Floats, values: Floats) -> list[list[Cell]]:
    """Wide cells average the most noise away, and narrow ones follow an output that has kinks."""
    groups = [np.arange(len(sites))]
    while len(groups[0]) > MOST_IN_CELL:
        groups = _halved(groups, sites)
    tilings = [groups]
    for _ in range(2):
        groups = _halved(groups, sites) if len(groups[0]) >= 2 * LEAST_IN_CELL else groups
    tilings += [groups] * (len(groups) > len(tilings[0]))
    return [
        [
            _tuned(centre, sites[seen], values[seen])
            for centre, (_, seen) in zip(centres, _members(centres, sites), strict=True)
        ]
        for centres in (np.array([sites[rows].mean(axis=0) for rows in t]) for t in tilings)
    ]


def _halved(groups: list[Ints], sites: Floats) -> list[Ints]:
    orders = (rows[sites[rows, sites[rows].var(axis=0).argmax()].argsort()] for rows in groups)
    return [half for rows in orders for half in np.array_split(rows, 2)]


def _members(centres: Floats, sites: Floats) -> list[tuple[Ints, Ints]]:
    """For each cell, its own rows, and those that its model sees, which begin with its own."""
    distances = cdist(centres, sites)
    is_own = distances.argmin(axis=0) == np.arange(len(centres))[:, None]
    orders = np.where(is_own, -1, distances - distances.min(axis=0)).argsort(kind="stable")
    return [
        (order[:n], order[: int(HALO * max(n, LEAST_IN_CELL))])
        for order, n in zip(orders, is_own.sum(axis=1), strict=True)
    ]


def _tuned(centre: Floats, sites: Floats, values: Floats) -> Cell:
    radius = float(np.square(sites - centre).sum() / len(sites)) ** 0.5 or 1.0
    return Cell(
        centre, radius, *tune((sites - centre) / radius, values[:, None], None, noise=SCATTER)
    )


def _fit_all(cells: list[Cell], sites: Floats, values: Floats) -> Floats:
    fits = np.empty((4, len(sites)))
    members = _members(np.array([cell.centre for cell in cells]), sites)
    for cell, (own, seen) in zip(cells, members, strict=True):
        fits[:, own] = _fit(cell, sites[seen], values[seen, None])[:, : len(own)]
    return fits


def _fit(cell: Cell, sites: Floats, values: Floats) -> Floats:
    """The rows of `Smoothed`, and how far the other measurements miss each."""
    warp = Warp.over(values, cell.curvature, np.inf)
    warped, sites = warp.apply(values), (sites - cell.centre) / cell.radius
    process = GaussianProcess(sites, warped, cell.kernel)
    means, errors = process.predict(sites)
    noise = np.sqrt(process.kernel.noise * process.variances)

    def expected(middles: Floats) -> Floats:
        return (warp.undo(middles + noise) + warp.undo(middles - noise)) / 2

    slopes = warp.slope(warp.undo(means))
    misses = values - expected(warped - process.outliers()[0])
    return np.hstack([expected(means), errors * slopes, noise * slopes, misses]).T
