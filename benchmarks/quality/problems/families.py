"""Problems whose front is reached by several known sets of designs."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.signal import cheb1ap
from scipy.stats import ortho_group

from asktell_mm import testbed

from ...common import Floats
from ..case import UNIT, Case


def from_testbed(problem: testbed.Problem) -> Case:
    points = problem.pareto_set()
    n_parts = 3 if problem.name == "multi-polygon" else 1  # a hexagon comes as three rhombi
    labels = np.arange(len(points)) % (n_parts * problem.n_sets) // n_parts
    sets = tuple(points[labels == label] for label in range(problem.n_sets))
    return Case(problem.bounds, problem.n_objectives, problem, sets=sets)


def polygon(n_variables: int) -> Case:
    return from_testbed(testbed.multi_polygon(n_variables))


def mmmop3c() -> Case:
    """Liu, Yen and Gong's problem. The objectives jump where its nine sets meet."""

    def evaluate(x: Floats) -> Floats:
        angles = (3 * x[:, :1]) % 1 * np.pi / 2
        heights = 1 + np.cos(6 * np.pi * x[:, 1]) + np.square(x[:, 2:] - 0.5).sum(axis=1)
        return (1 + heights[:, None]) * np.hstack([np.cos(angles), np.sin(angles)])

    along, rest = np.linspace(1e-9, 1 - 1e-9, 300), np.ones(300)
    sets = tuple(
        np.column_stack([(third + along) / 3, rest * valley / 6, *[rest / 2] * 4])
        for third, valley in product(range(3), (1, 3, 5))
    )
    return Case([UNIT] * 6, 2, evaluate, sets=sets)


def parabolas() -> Case:
    """After MMF4: four arches, of which each two meet."""

    def evaluate(x: Floats) -> Floats:
        size = np.abs(x[:, 0])
        miss = x[:, 1] - (x[:, 1] >= 1) - np.sin(np.pi * size)
        return np.column_stack([size, 1 - size**2 + 2 * miss**2])

    along = np.linspace(0, 1, 500)
    sets = tuple(
        np.column_stack([side * along, floor + np.sin(np.pi * along)])
        for side, floor in product((-1, 1), (0, 1))
    )
    return Case([(-1, 1), (0, 2)], 2, evaluate, sets=sets)


def spherical_shells() -> Case:
    """After MMF14: three objectives, and two sheets of designs in four variables."""

    def evaluate(x: Floats) -> Floats:
        up, around = x[:, :2].T * np.pi / 2
        radii = 3 - np.sin(2 * np.pi * x[:, 2]) ** 2 + 4 * (x[:, 3] - 0.2 - x[:, 0] / 2) ** 2
        parts = np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)
        return radii[:, None] * np.column_stack(parts)

    grid = np.array(list(product(np.linspace(0, 1, 50), repeat=2)))
    sets = tuple(
        np.column_stack([grid, np.full(len(grid), level), 0.2 + grid[:, 0] / 2])
        for level in (0.25, 0.75)
    )
    return Case([UNIT] * 4, 3, evaluate, sets=sets)


def omni_test(n_variables: int) -> Case:
    """Deb and Tiwari's problem, with 3 ** n_variables sets."""

    def evaluate(x: Floats) -> Floats:
        return np.column_stack([np.sin(np.pi * x).sum(axis=1), np.cos(np.pi * x).sum(axis=1)])

    along = np.linspace(0, 0.5, 300)[:, None]
    sets = tuple(along + corner for corner in product([1, 3, 5], repeat=n_variables))
    return Case([(0, 6)] * n_variables, 2, evaluate, sets=sets)


def arcs(n_variables: int, steepness: tuple[float, ...], layout: int) -> Case:
    """Curved sets at random places. The steeper its walls, the smaller a set's basin."""
    rng = np.random.default_rng(layout)
    centres = rng.uniform(-0.7, 0.7, (len(steepness), n_variables))
    frames = [ortho_group.rvs(n_variables, random_state=rng) for _ in steepness]
    half_length, bend = 0.15, 0.08

    def evaluate(x: Floats) -> Floats:
        local = np.stack([(x - c) @ frame for c, frame in zip(centres, frames, strict=True)])
        along = np.clip(local[..., 0] / half_length, -1, 1)
        local[..., 0] -= along * half_length
        local[..., 1] -= bend * along**2
        misses = np.linalg.norm(local, axis=-1) * np.array(steepness)[:, None]
        closest = misses.argmin(axis=0), np.arange(len(x))
        t, height = (along[closest] + 1) / 2, 10 * misses[closest] ** 2
        return np.column_stack([t + height, 1 - t**2 + height])

    along = np.linspace(-1, 1, 500)
    arc = np.column_stack([half_length * along, bend * along**2])
    sets = tuple(c + arc @ frame.T[:2] for c, frame in zip(centres, frames, strict=True))
    return Case([(-1, 1)] * n_variables, 2, evaluate, sets=sets)


def sallen_key() -> Case:
    """The circuit of examples/filter in formulas. The variables are log10 of its resistors."""
    capacitors = [(47e-9, 4.7e-9), (220e-9, 1e-9)]  # of each stage: feedback, and to ground
    s = 2j * np.pi * np.append(np.arange(0, 1001, 10), 3000)

    def evaluate(x: Floats) -> Floats:
        decibels = 0
        for (a, b), (feedback, ground) in zip(
            10 ** x.T.reshape(2, 2, -1, 1), capacitors, strict=True
        ):
            decibels -= 20 * np.log10(abs(1 + s * ground * (a + b + s * a * b * feedback)))
        highest = decibels[:, :-1].max(axis=1)
        ripple, leak = highest - decibels[:, :-1].min(axis=1), decibels[:, -1] - highest
        return np.column_stack([ripple, leak, ripple - 3, leak + 35])

    def chebyshev(ripple: float) -> Floats:
        poles = 2000 * np.pi * cheb1ap(4, ripple)[1][[1, 0]]
        resistors = []
        for pole, (feedback, ground) in zip(poles, capacitors, strict=True):
            total, product = np.array([-2 * pole.real, 1 / feedback]) / (ground * abs(pole) ** 2)
            resistors.append(np.roots([1, -total, product]))
        return np.log10(np.ravel(resistors))

    family = np.array([chebyshev(ripple) for ripple in np.geomspace(0.042, 2.99, 300)])
    sets = tuple(family[:, [*one, *two]] for one in ([0, 1], [1, 0]) for two in ([2, 3], [3, 2]))
    return Case([tuple(np.log10([1e3, 2e5]))] * 4, 2, evaluate, n_constraints=2, sets=sets)


def rotated(case: Case) -> Case:
    rng = np.random.default_rng(0)
    rotation = ortho_group.rvs(len(case.bounds), random_state=rng)
    shift = rng.uniform(-0.25, 0.25, len(case.bounds)) * np.ptp(case.bounds, axis=1)
    sets = tuple(points @ rotation.T + shift for points in case.sets)
    return replace(case, evaluate=lambda x: case.evaluate((x - shift) @ rotation), sets=sets)
