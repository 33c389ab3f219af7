"""Problems on which Bayesian optimizers are usually compared."""

from collections.abc import Callable
from functools import cache, partial

import moocore
import numpy as np

from ..common import Floats
from .cases import Case, from_pymoo


def branin_currin() -> Case:
    def evaluate(x: Floats) -> Floats:
        a, b = 15 * x[:, 0] - 5, 15 * x[:, 1]
        valley = b - 5.1 * (a / (2 * np.pi)) ** 2 + 5 * a / np.pi - 6
        branin = valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10
        ratio = np.polyval([2300, 1900, 2092, 60], x[:, 0]) / np.polyval([100, 500, 4, 20], x[:, 0])
        return np.column_stack([branin, ratio * -np.expm1(-0.5 / np.maximum(x[:, 1], 1e-12))])

    corners = np.array([[0.398, 1.180], [17.51, 5.686]])
    return Case(np.tile([0.0, 1.0], (2, 1)), 2, evaluate, front=corners)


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
    return Case(np.tile([1.0, 3.0], (5, 1)), 3, evaluate, front=corners)


ENGINEERING: dict[str, Callable[[], Case]] = {
    "Branin-Currin": branin_currin,
    "ZDT1": partial(from_pymoo, "zdt1", n_var=6),
    "DTLZ2": partial(from_pymoo, "dtlz2", n_var=6),
    "OSY": partial(from_pymoo, "osy"),
    "TNK": partial(from_pymoo, "tnk"),
    "Welded beam": partial(from_pymoo, "welded_beam"),
    "Vehicle crash": vehicle_crash,
}

# Hypervolumes, with the front scaled to 0 to 1 and the reference point at 1.1. Those of ZDT1 and
# DTLZ2 are exact. The others are of all that NSGA-II evaluated in 100,000 tries, rounded up.
BEST_KNOWN = {
    "Branin-Currin": 0.881,
    "ZDT1": 1.21 - 1 / 3,
    "DTLZ2": 1.331 - np.pi / 6,
    "OSY": 0.969,
    "TNK": 0.518,
    "Welded beam": 1.145,
    "Vehicle crash": 1.054,
}


@cache
def _case(name: str) -> Case:
    return ENGINEERING[name]()


def share_of_best(name: str, values: Floats) -> float:
    """Of the best known hypervolume, what the feasible ones among these evaluations reach."""
    case = _case(name)
    costs, excess = np.hsplit(values, [case.n_objectives])
    scaled = (costs[(excess <= 0).all(axis=1)] - case.front.min(axis=0)) / np.ptp(
        case.front, axis=0
    )
    return moocore.hypervolume(scaled, ref=1.1) / BEST_KNOWN[name] if len(scaled) else 0.0
