"""The problems on which search quality is measured, and what can go wrong around them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product

import numpy as np
from pymoo.problems import get_problem
from scipy.signal import cheb1ap
from scipy.spatial.distance import cdist
from scipy.stats import ortho_group

from asktell_mm import testbed

from ..common import Evaluate, Floats

Distort = Callable[[Floats, Floats, np.random.Generator], Floats]


def unchanged(x: Floats, values: Floats, rng: np.random.Generator) -> Floats:
    return values


@dataclass(frozen=True, eq=False)
class Case:
    """Scores are always those of the true problem, whatever the optimizer is told."""

    bounds: Floats
    n_objectives: int
    evaluate: Evaluate  # objectives, then constraints
    sets: tuple[Floats, ...] = ()  # samples of each Pareto set, where they are known
    front: Floats | None = None  # for the others
    n_constraints: int = 0
    units: Floats | float = 1.0  # the optimizer sees each variable times its unit
    distort: Distort = unchanged  # turns true values into those that it is told
    n_out: int = 0  # trials that are always out, and told in random order


def from_testbed(problem: testbed.Problem) -> Case:
    points = problem.pareto_set()
    n_parts = 3 if problem.name == "multi-polygon" else 1  # a hexagon comes as three rhombi
    labels = np.arange(len(points)) % (n_parts * problem.n_sets) // n_parts
    sets = tuple(points[labels == label] for label in range(problem.n_sets))
    return Case(np.array(problem.bounds), problem.n_objectives, problem, sets)


def polygon(n_variables: int) -> Case:
    return from_testbed(testbed.multi_polygon(n_variables))


# The ends of the fronts that pymoo would download.
CORNERS = {
    "osy": [[-274, 76], [-42, 4]],
    "tnk": [[0.0417, 1.0384], [1.0384, 0.0417]],
    "welded_beam": [[2.381, 0.01576], [36.42, 0.000439]],
}


def from_pymoo(name: str, **sizes: int) -> Case:
    problem = get_problem(name, **sizes)

    def evaluate(x: Floats) -> Floats:
        return np.hstack(problem.evaluate(x, return_values_of=["F", "G"]))

    front = np.array(CORNERS[name]) if name in CORNERS else problem.pareto_front()
    bounds = np.column_stack([problem.xl, problem.xu])
    return Case(bounds, problem.n_obj, evaluate, (), front, problem.n_ieq_constr)


def omni_test(n_variables: int) -> Case:
    """Deb and Tiwari's problem, with 3 ** n_variables sets."""

    def evaluate(x: Floats) -> Floats:
        return np.column_stack([np.sin(np.pi * x).sum(axis=1), np.cos(np.pi * x).sum(axis=1)])

    along = np.linspace(0, 0.5, 300)[:, None]
    sets = tuple(along + corner for corner in product([1, 3, 5], repeat=n_variables))
    return Case(np.tile([0.0, 6.0], (n_variables, 1)), 2, evaluate, sets)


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
    return Case(np.tile([-1.0, 1.0], (n_variables, 1)), 2, evaluate, sets)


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
    return Case(np.tile(np.log10([1e3, 2e5]), (4, 1)), 2, evaluate, sets, n_constraints=2)


def rotated(case: Case) -> Case:
    rng = np.random.default_rng(0)
    rotation = ortho_group.rvs(len(case.bounds), random_state=rng)
    shift = rng.uniform(-0.25, 0.25, len(case.bounds)) * np.ptp(case.bounds, axis=1)
    sets = tuple(points @ rotation.T + shift for points in case.sets)
    return replace(case, evaluate=lambda x: case.evaluate((x - shift) @ rotation), sets=sets)


def rescaled(case: Case) -> Case:
    factors = np.geomspace(1e3, 1e-3, case.n_objectives)
    units = np.geomspace(1e-3, 1e3, len(case.bounds))
    return replace(case, units=units, distort=lambda x, values, rng: (values + 50) * factors)


def flaky(x: Floats, values: Floats, rng: np.random.Generator) -> Floats:
    return np.where(rng.random((len(x), 1)) < 0.2, np.nan, values)


def noisy(x: Floats, values: Floats, rng: np.random.Generator) -> Floats:
    return values * rng.normal(1, 0.01, values.shape)


def dead_region(answer: float, x: Floats, values: Floats, rng: np.random.Generator) -> Floats:
    """Nearly half of the polygon's box, starting just beside the hexagons."""
    return np.where(x[:, :1] + x[:, 1:2] < -3, answer, values)


CASES: dict[str, Callable[[], Case]] = {
    "SUF3": lambda: from_testbed(testbed.suf3()),
    "SSUF1": lambda: from_testbed(testbed.ssuf1()),
    "SYM-PART": lambda: from_testbed(testbed.sym_part()),
    **{f"polygon {d}": partial(polygon, d) for d in (2, 4, 6, 8, 10, 100)},
    "rotated": lambda: rotated(polygon(10)),
    "rescaled": lambda: rescaled(polygon(10)),
    "32 out": lambda: replace(polygon(10), n_out=32),
    "20% failures": lambda: replace(polygon(10), distort=flaky),
    "failing region": lambda: replace(polygon(10), distort=partial(dead_region, np.nan)),
    "1e30 region": lambda: replace(polygon(10), distort=partial(dead_region, 1e30)),
    "1% noise": lambda: replace(polygon(10), distort=noisy),
    "Omni-test 3": partial(omni_test, 3),
    "filter": sallen_key,
    "arcs 2": partial(arcs, 2, (1, 1, 1, 2, 2, 4), layout=3),
    "arcs 5": partial(arcs, 5, (1, 1, 1.5, 2.5), layout=1),
    "arcs 10": partial(arcs, 10, (1, 1, 1.5), layout=2),
    **{n: partial(from_pymoo, n.lower()) for n in ("ZDT1", "ZDT3", "ZDT4", "DTLZ2")},
    **{n: partial(from_pymoo, n.lower()) for n in ("OSY", "TNK")},
    "welded beam": partial(from_pymoo, "welded_beam"),
}


@cache
def case_named(name: str) -> Case:
    return CASES[name]()


def n_sets_found(case: Case, x: Floats) -> int:
    """A set is found if a design is within a quarter of the way from it to the next set.

    Of sets that touch, the middles are compared.
    """
    middles = np.array([points.mean(axis=0) for points in case.sets])
    reach = np.sort(cdist(middles, middles), axis=1)[:, 1] / 4
    return int((np.array([cdist(points, x).min() for points in case.sets]) < reach).sum())
