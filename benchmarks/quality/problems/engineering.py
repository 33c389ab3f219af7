"""Problems on which Bayesian optimizers are usually compared.

Where a hypervolume has no formula, it is that of all that NSGA-II evaluated in 100,000 tries,
rounded up.
"""

import numpy as np
from pymoo.problems import get_problem

from ...common import Floats
from ..case import LINE, UNIT, Case

# The corners of the fronts that pymoo would download or samples thinly, and their hypervolumes.
KNOWN = {
    "dtlz2": ([[0, 0, 0], [1, 1, 1]], 1.331 - np.pi / 6),
    "osy": ([[-274, 76], [-42, 4]], 0.969),
    "tnk": ([[0.0417, 1.0384], [1.0384, 0.0417]], 0.518),
    "welded_beam": ([[2.381, 0.01576], [36.42, 0.000439]], 1.145),
    "carside": ([[23.586, 3.585, 10.611], [42.768, 4.0, 12.521]], 0.87),
}


def from_pymoo(name: str, **sizes: int) -> Case:
    problem = get_problem(name, **sizes)

    def evaluate(x: Floats) -> Floats:
        return np.hstack(problem.evaluate(x, return_values_of=["F", "G"]))

    front, volume = KNOWN.get(name) or (problem.pareto_front(2000), None)
    bounds = list(zip(problem.xl, problem.xu, strict=True))
    sizes = problem.n_obj, evaluate, problem.n_ieq_constr
    return Case(bounds, *sizes, front=np.array(front), volume=volume)


def bowls(n_variables: int) -> Case:
    def evaluate(x: Floats) -> Floats:
        return np.square(x[:, None] - [[0.3], [0.7]]).sum(axis=2)

    diagonal = np.tile(0.3 + 0.4 * LINE[:, None], n_variables)
    return Case([UNIT] * n_variables, 2, evaluate, sets=(diagonal,))


def four_bars() -> Case:
    """The volume of a truss against a joint's displacement (RE21)."""
    lengths, loads = np.array([2, 2**0.5, 2**0.5, 1]), np.array([2, 8**0.5, -(8**0.5), 2])
    lowest = np.array([1, 2**0.5, 2**0.5, 1])

    def evaluate(x: Floats) -> Floats:
        return np.column_stack([200 * x @ lengths, 0.01 * (1 / x) @ loads])

    best = (3.1 * LINE[:, None] * np.sqrt(loads.clip(0) / lengths)).clip(lowest, 3)
    return Case([(low, 3) for low in lowest], 2, evaluate, sets=(best,))


def branin_currin() -> Case:
    def evaluate(x: Floats) -> Floats:
        a, b = 15 * x[:, 0] - 5, 15 * x[:, 1]
        valley = b - 5.1 * (a / (2 * np.pi)) ** 2 + 5 * a / np.pi - 6
        branin = valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10
        ratio = np.polyval([2300, 1900, 2092, 60], x[:, 0]) / np.polyval([100, 500, 4, 20], x[:, 0])
        return np.column_stack([branin, ratio * -np.expm1(-0.5 / np.maximum(x[:, 1], 1e-12))])

    corners = np.array([[0.398, 1.180], [17.51, 5.686]])
    return Case([UNIT] * 2, 2, evaluate, front=corners, volume=0.881)


def vehicle_crash() -> Case:
    """Mass, deceleration and toe-board intrusion, from five thicknesses (RE34)."""

    def evaluate(x: Floats) -> Floats:
        a, b, c, d, e = x.T
        mass = 1640.2823 + x @ [2.3573285, 2.3220035, 4.5688768, 7.7213633, 4.4559504]
        deceleration = 6.5856 + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
        deceleration += b * (0.3628 * d - 1.0427) + c * (0.9738 - 0.3437 * c)
        deceleration += d * (0.8364 + 0.1764 * d)
        intrusion = -0.0551 + a * (0.0181 - 0.0073 * b) + 0.0109 * d * d
        intrusion += b * (0.1024 - 0.0241 * b + 0.024 * c - 0.0118 * d)
        intrusion += c * (0.0421 - 0.0204 * d - 0.008 * e)
        return np.column_stack([mass, deceleration, intrusion])

    corners = np.array([[1661.708, 6.143, 0.0394], [1695.2, 10.745, 0.264]])
    return Case([(1, 3)] * 5, 3, evaluate, front=corners, volume=1.054)
