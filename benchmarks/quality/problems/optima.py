"""One objective with known optima, all equally good. Each of a case's `sets` is one of them."""

from collections.abc import Callable, Sequence
from itertools import permutations, product

import numpy as np
from scipy.stats import ortho_group

from ...common import Floats
from ..case import LINE, UNIT, Case

SIGNS = (-1, 1)


def _case(bounds: Sequence[tuple[float, float]], optima: Sequence, values: Callable) -> Case:
    def evaluate(x: Floats) -> Floats:
        return np.atleast_2d(values(*x.T)).T

    sets = tuple(np.atleast_2d(optimum).astype(float) for optimum in optima)
    return Case(bounds, 1, evaluate, evaluate(sets[0]).shape[1] - 1, sets=sets)


def himmelblau() -> Case:
    optima = [(3, 2), (-2.805118, 3.131312), (-3.77931, -3.283186), (3.584428, -1.848126)]
    return _case([(-6, 6)] * 2, optima, lambda x, y: (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2)


def branin() -> Case:
    def value(a: Floats, b: Floats) -> Floats:
        valley = b - 5.1 * (a / (2 * np.pi)) ** 2 + 5 * a / np.pi - 6
        return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10

    return _case([(-5, 10), (0, 15)], [(-np.pi, 12.275), (np.pi, 2.275), (9.42478, 2.475)], value)


def banana(roots: Sequence[float], n_variables: int) -> Case:
    """Rosenbrock's valley, whose floor is 0 at each root."""

    def value(x: Floats, y: Floats, *others: Floats) -> Floats:
        floor = np.prod([x - root for root in roots], axis=0)
        return 100 * (y - x * x) ** 2 + floor**2 + 10 * sum((z - x / 2) ** 2 for z in others)

    optima = [[x, x * x, *[x / 2] * (n_variables - 2)] for x in roots]
    return _case([(-2, 2), (-1, 3), *[(-2, 2)] * (n_variables - 2)], optima, value)


def moat(n_optima: int) -> Case:
    def value(x: Floats, y: Floats) -> Floats:
        return 50 * (np.hypot(x, y) - 1) ** 2 + 0.5 * (1 - np.cos(n_optima * np.arctan2(y, x)))

    angles = 2 * np.pi * np.arange(n_optima) / n_optima
    ring = np.column_stack([np.cos(2 * np.pi * LINE), np.sin(2 * np.pi * LINE)])
    optima = np.column_stack([np.cos(angles), np.sin(angles)]) if n_optima else [ring]
    return _case([(-1.7, 2)] * 2, optima, value)


def wells(n_variables: int, n_optima: int, layout: int) -> Case:
    """Rotated ellipsoids of different widths."""
    rng = np.random.default_rng(layout)
    centres = rng.uniform(0.1, 0.9, (n_optima, n_variables))
    axes = np.array([ortho_group.rvs(n_variables, random_state=rng) for _ in centres])
    axes *= np.exp(rng.uniform(0, 1.2, (n_optima, 1, n_variables)))

    def value(*x: Floats) -> Floats:
        return 3 + np.square((np.transpose(x) - centres[:, None]) @ axes).sum(axis=2).min(axis=0)

    return _case([UNIT] * n_variables, centres, value)


def _misfit(curve: Callable[..., Floats], truth: Sequence[float]) -> Callable[..., Floats]:
    def value(*x: Floats) -> Floats:
        differences = curve(*np.array(x)[..., None]) - curve(*truth)
        return np.sqrt(np.square(differences).mean(axis=1))

    return value


def two_peaks() -> Case:
    """The places and heights of two lines in a spectrum."""

    def curve(a: Floats, p: Floats, b: Floats, q: Floats) -> Floats:
        t = LINE[::50]
        return a * np.exp(-30 * (t - p) ** 2) + b * np.exp(-30 * (t - q) ** 2)

    optima = [(1, 0.3, 0.6, 0.7), (0.6, 0.7, 1, 0.3)]
    return _case([(0.2, 1.5), UNIT] * 2, optima, _misfit(curve, optima[0]))


def absorption() -> Case:
    """A dose that is taken up and cleared: the two rates can change places."""

    def curve(uptake: Floats, clearance: Floats, volume: Floats) -> Floats:
        t, gap = 8 * LINE[::100], uptake - clearance + 1e-9
        return uptake / volume * np.exp(-clearance * t) * -np.expm1(-gap * t) / gap

    optima = [(1.2, 0.5, 2.4), (0.5, 1.2, 1)]
    return _case([(0.2, 2), (0.2, 2), (0.6, 4)], optima, _misfit(curve, optima[0]))


def three_roots() -> Case:
    def curve(a: Floats, b: Floats, c: Floats) -> Floats:
        t = 2 * LINE[::200] - 1
        return (t - a) * (t - b) * (t - c)

    roots = (-0.7, 0.1, 0.6)
    return _case([(-1, 1)] * 3, list(permutations(roots)), _misfit(curve, roots))


def product_rule() -> Case:
    """A ridge of fits: only the product of two parameters shows."""
    ridge = np.column_stack([4**LINE / 2, 2 / 4**LINE, 0.3 + 0 * LINE])
    curve = lambda a, b, c: a * b * LINE[::200] + c  # noqa: E731
    return _case([(0.5, 2), (0.5, 2), UNIT], [ridge], _misfit(curve, (1, 1, 0.3)))


def time_constant() -> Case:
    """Only R times C shows, in a charging curve that was measured with noise."""
    t = np.arange(1, 41) / 2
    measured = 1 - np.exp(-t / 4.7) + np.random.default_rng(3).normal(0, 0.005, len(t))

    def value(r: Floats, c: Floats) -> Floats:
        return np.sqrt(np.square(1 - np.exp(-t / (r * c)[:, None]) - measured).mean(axis=1))

    r = 2.35 * (100 / 2.35) ** LINE
    return _case([(1, 100), (0.02, 2)], [np.column_stack([r, 4.7 / r])], value)


def box_in_ball() -> Case:
    optima = np.array([(a, b, a * b) for a, b in product(SIGNS, SIGNS)]) / 3**0.5
    return _case([(-1, 1)] * 3, optima, lambda x, y, z: [-x * y * z, x * x + y * y + z * z - 1])


def outside_star(n_optima: int, n_variables: int) -> Case:
    """The nearest point outside a wavy wall."""

    def values(x: Floats, y: Floats, *others: Floats) -> list[Floats]:
        wall = 1 - 0.25 * np.cos(n_optima * np.arctan2(y, x))
        return [x * x + y * y + sum((z - 0.4) ** 2 for z in others), wall - np.hypot(x, y)]

    angles = 2 * np.pi * np.arange(n_optima) / n_optima
    optima = [[0.75 * np.cos(a), 0.75 * np.sin(a), *[0.4] * (n_variables - 2)] for a in angles]
    return _case([(-1.5, 1.5)] * n_variables, optima, values)


def corners() -> Case:
    """Two limits and a bound meet at each optimum."""

    def values(x: Floats, y: Floats, z: Floats, w: Floats) -> list[Floats]:
        return [10 + z + w - x * x - y * y, x * x - 0.5 - z / 2, y * y + x * x / 2 - 0.6 - w / 3]

    optima = [(a * 0.5**0.5, b * 0.35**0.5, 0, 0) for a, b in product(SIGNS, SIGNS)]
    return _case([(-1, 1.2), (-1.2, 1), UNIT, UNIT], optima, values)


def camel() -> Case:
    def value(x: Floats, y: Floats) -> Floats:
        return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + 4 * (y**2 - 1) * y**2

    return _case([(-1.9, 1.9), (-1.1, 1.1)], [(0.0898, -0.7126), (-0.0898, 0.7126)], value)


def snake() -> Case:
    def value(x: Floats, y: Floats, z: Floats) -> Floats:
        return 30 * (y - np.sin(2 * x)) ** 2 + 30 * (z - x * y / 3) ** 2 + np.sin(2.5 * x) ** 2

    x = np.pi / 2.5 * np.arange(-2, 3)
    optima = np.column_stack([x, np.sin(2 * x), x * np.sin(2 * x) / 3])
    return _case([(-3, 3), (-1.5, 1.5), (-1.5, 1.5)], optima, value)


def elbow() -> Case:
    """How far an arm of two links is from its target."""

    def value(shoulder: Floats, bend: Floats) -> Floats:
        return np.abs(np.exp(1j * shoulder) * (1 + np.exp(1j * bend)) - 2 * np.cos(0.7))

    return _case([(-2.5, 2.5)] * 2, [(-0.7, 1.4), (0.7, -1.4)], value)


def hyperbolas() -> Case:
    def values(x: Floats, y: Floats, z: Floats) -> list[Floats]:
        return [x * x + 4 * y * y + z * z, 1 - np.square(x * y), 0.5 - z]

    optima = [(a * 2**0.5, b * 0.5**0.5, 0.5) for a, b in product(SIGNS, SIGNS)]
    return _case([(-3, 3), (-2, 2), (0, 2)], optima, values)


def tetrahedron() -> Case:
    """The farthest point within four planes."""
    tips = np.array([(a, b, a * b) for a, b in product(SIGNS, SIGNS)])
    return _case(
        [(-1.4, 1.3)] * 3, tips, lambda *x: [5 - np.square(x).sum(axis=0), *(-tips @ x - 1)]
    )


def dimples() -> Case:
    """Flat between its optima."""
    centres = np.random.default_rng(4).uniform(0.15, 0.85, (3, 4))

    def value(*x: Floats) -> Floats:
        return -np.exp(-10 * np.square(np.transpose(x) - centres[:, None]).sum(axis=2)).max(axis=0)

    return _case([UNIT] * 4, centres, value)


def beats() -> Case:
    def curve(a: Floats, b: Floats, damping: Floats) -> Floats:
        t = LINE[::50]
        return np.exp(-damping * t) * (np.cos(a * t) + np.cos(b * t))

    optima = [(3, 7, 1), (7, 3, 1)]
    return _case([(1, 9), (1, 9), (0, 3)], optima, _misfit(curve, optima[0]))


def helix() -> Case:
    """Fletcher and Powell's valley."""

    def value(x: Floats, y: Floats, z: Floats) -> Floats:
        turns = np.arctan2(y, x) / (2 * np.pi)
        return 100 * ((z - 10 * turns) ** 2 + (np.hypot(x, y) - 1) ** 2) + z * z

    return _case([(-2, 2), (-2, 2), (-4, 5)], [(1, 0, 0)], value)


def rippled_bowl() -> Case:
    """As from a solver's tolerance: a ripple of a thousandth of the range."""

    def value(*x: Floats) -> Floats:
        return np.square(np.subtract(x, 0.4)).sum(axis=0) + 3e-4 * np.sin(
            [7e3, 9e3, 5e3] @ np.array(x)
        )

    return _case([UNIT] * 3, [[0.4] * 3], value)


def steep_pair() -> Case:
    """Its values span many decades."""

    def value(x: Floats, y: Floats, z: Floats) -> Floats:
        return np.exp(2 * (x * x - 1) ** 2 + 2 * (y - x / 2) ** 2 + (z + y) ** 2)

    return _case([(-1.7, 1.7)] * 3, [(1, 0.5, -0.5), (-1, -0.5, 0.5)], value)


def quartic() -> Case:
    return _case([(-1, 2)] * 4, [[0] * 4], lambda *x: np.square(np.square(x).sum(axis=0)))


def kinked() -> Case:
    def value(x: Floats, y: Floats, z: Floats) -> Floats:
        return np.abs(x - 0.3) + 5 * np.abs(y - x * x) + 2 * np.abs(z - y)

    return _case([(-1, 1)] * 3, [(0.3, 0.09, 0.09)], value)


def beale() -> Case:
    def value(x: Floats, y: Floats) -> Floats:
        return sum((c - x + x * y**k) ** 2 for k, c in enumerate((1.5, 2.25, 2.625), 1))

    return _case([(0, 4.5), (-2, 2)], [(3, 0.5)], value)


OPTIMA: dict[str, Callable[[], Case]] = {
    "Himmelblau": himmelblau,
    "Branin": branin,
    "banana, 2 in 2": lambda: banana((-1, 1), 2),
    "banana, 3 in 4": lambda: banana((-1.3, 0, 1.3), 4),
    "moat, 5": lambda: moat(5),
    "wells, 6 in 5": lambda: wells(5, 6, layout=1),
    "two peaks": two_peaks,
    "three roots": three_roots,
    "box in a ball": box_in_ball,
    "star, 5 in 3": lambda: outside_star(5, 3),
    "corners": corners,
    "steep pair": steep_pair,
    "absorption": absorption,
    "hyperbolas": hyperbolas,
    "Rosenbrock": lambda: banana([1], 2),
    "a well in 5": lambda: wells(5, 1, layout=2),
    "rippled bowl": rippled_bowl,
    "kinked": kinked,
    "banana, 1 in 5": lambda: banana([0.8], 5),
    "a ring": lambda: moat(0),
    "product rule": product_rule,
    "time constant": time_constant,
}
OTHER_OPTIMA: dict[str, Callable[[], Case]] = {
    "camel": camel,
    "snake": snake,
    "elbow": elbow,
    "wells, 4 in 4": lambda: wells(4, 4, layout=3),
    "star, 3 in 5": lambda: outside_star(3, 5),
    "tetrahedron": tetrahedron,
    "dimples": dimples,
    "beats": beats,
    "helix": helix,
    "Beale": beale,
    "quartic": quartic,
}


def cec_2013(number: int) -> Case:
    """From 1 to 20, negated. Its `front` is the best value."""
    import ioh

    problem = ioh.get_problem(1100 + number, 1, CEC[number][0], ioh.ProblemClass.CEC2013)
    bounds = list(zip(problem.bounds.lb, problem.bounds.ub, strict=True))
    sets = tuple(np.array([optimum.x]) for optimum in problem.optima)
    front = np.array([[-problem.optimum.y]])
    return Case(bounds, 1, lambda x: -np.array([problem(x.tolist())]).T, sets=sets, front=front)


# The number of variables, and the full budget.
CEC = dict(
    enumerate(
        zip(
            (1, 1, 1, 2, 2, 2, 2, 3, 3, 2, 2, 2, 2, 3, 3, 5, 5, 10, 10, 20),
            (*[50_000] * 5, 200_000, 200_000, 400_000, 400_000, *[200_000] * 4, *[400_000] * 7),
            strict=True,
        ),
        start=1,
    )
)
