"""The cheapest design within limits. The `front` of each is its best known value."""

from collections.abc import Callable, Sequence

import numpy as np
from pymoo.problems import get_problem

from ...common import Floats
from ..case import Case


def _case(bounds: Sequence[tuple[float, float]], best: float, values: Callable[..., list]) -> Case:
    def evaluate(x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.column_stack(values(*x.T))

    n_constraints = evaluate(np.array(bounds).T).shape[1] - 1
    return Case(bounds, 1, evaluate, n_constraints, front=np.array([[best]]))


def g_problem(name: str) -> Case:
    problem = get_problem(name)

    def values(*x: Floats) -> list[Floats]:
        return problem.evaluate(np.transpose(x), return_values_of=["F", "G"])

    bounds = list(zip(problem.xl, problem.xu, strict=True))
    return _case(bounds, problem.pareto_front().item(0), values)


def spring() -> Case:
    def values(wire: Floats, coil: Floats, turns: Floats) -> list[Floats]:
        shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
        return [
            (turns + 2) * coil * wire**2,
            1 - coil**3 * turns / (71785 * wire**4),
            shear + 1 / (5108 * wire**2) - 1,
            1 - 140.45 * wire / (coil**2 * turns),
            (wire + coil) / 1.5 - 1,
        ]

    return _case([(0.05, 2), (0.25, 1.3), (2, 15)], 0.0126652, values)


def pressure_vessel() -> Case:
    """With continuous thicknesses."""

    def values(shell: Floats, head: Floats, radius: Floats, length: Floats) -> list[Floats]:
        cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        return [
            cost + shell**2 * (3.1661 * length + 19.84 * radius),
            0.0193 * radius - shell,
            0.00954 * radius - head,
            1_296_000 - np.pi * radius**2 * (length + 4 / 3 * radius),
            length - 240,
        ]

    return _case([(0.0625, 6.1875)] * 2 + [(10, 200)] * 2, 5885.33, values)


def welded_beam() -> Case:
    def values(weld: Floats, length: Floats, height: Floats, width: Floats) -> list[Floats]:
        direct, half = 6000 / (2**0.5 * weld * length), (weld + height) / 2
        radius, inertia = np.hypot(length / 2, half), 8**0.5 * weld * length
        twist = 6000 * (14 + length / 2) * radius / (inertia * (length**2 / 12 + half**2))
        buckling = 4.013 * 30e6 * height * width**3 / 6 / 14**2 * (1 - height / 28 * 0.625**0.5)
        bar = 0.04811 * height * width * (14 + length)
        return [
            1.10471 * weld**2 * length + bar,
            np.sqrt(direct**2 + direct * twist * length / radius + twist**2) - 13_600,
            504_000 / (width * height**2) - 30_000,
            weld - width,
            0.10471 * weld**2 + bar - 5,
            0.125 - weld,
            2.1952 / (height**3 * width) - 0.25,
            6000 - buckling,
        ]

    return _case([(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852, values)


def speed_reducer() -> Case:
    def values(*x: Floats) -> list[Floats]:
        face, module, teeth, l1, l2, d1, d2 = x
        weight = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        weight += 7.4777 * (d1**3 + d2**3) - 1.508 * face * (d1**2 + d2**2)
        pitch = module * teeth
        ratios = [
            27 / (face * module * pitch),
            397.5 / (face * pitch**2),
            1.93 * l1**3 / (pitch * d1**4),
            1.93 * l2**3 / (pitch * d2**4),
            np.sqrt((745 * l1 / pitch) ** 2 + 16.9e6) / (110 * d1**3),
            np.sqrt((745 * l2 / pitch) ** 2 + 157.5e6) / (85 * d2**3),
            pitch / 40,
            5 * module / face,
            face / (12 * module),
            (1.5 * d1 + 1.9) / l1,
            (1.1 * d2 + 1.9) / l2,
        ]
        return [weight + 0.7854 * (l1 * d1**2 + l2 * d2**2), *(ratio - 1 for ratio in ratios)]

    bounds = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
    return _case(bounds, 2994.471, values)


def three_bars() -> Case:
    def values(outer: Floats, inner: Floats) -> list[Floats]:
        stiffness = 2**0.5 * outer**2 + 2 * outer * inner
        stresses = (2**0.5 * outer + inner) / stiffness, inner / stiffness
        stresses += (1 / (outer + 2**0.5 * inner),)
        return [100 * (8**0.5 * outer + inner), *(2 * stress - 2 for stress in stresses)]

    return _case([(0, 1)] * 2, 263.8958, values)


def stepped_cantilever() -> Case:
    def values(*sides: Floats) -> list[Floats]:
        return [0.0624 * sum(sides), [61, 37, 19, 7, 1] @ np.power(sides, -3) - 1]

    return _case([(0.5, 20)] * 5, 1.339956, values)


DESIGNS: dict[str, Callable[[], Case]] = {
    "spring": spring,
    "pressure vessel": pressure_vessel,
    "welded beam": welded_beam,
    "speed reducer": speed_reducer,
    **{f"G0{n}": lambda n=n: g_problem(f"g{n}") for n in (4, 6, 7, 9)},
}
OTHER_DESIGNS: dict[str, Callable[[], Case]] = {
    "three bars": three_bars,
    "stepped cantilever": stepped_cantilever,
    **{f"G{n:02}": lambda n=n: g_problem(f"g{n}") for n in (1, 10, 24)},
}
