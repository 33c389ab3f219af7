"""Responses without a slope, freak values, failures, and choices that look poor at first."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from asktell_mm import Choice, Real

from ...common import Floats
from ..case import LINE, UNIT, Case
from .engineering import bowls

POCKET = 0.03  # the share of the box that is good, where there is no slope to it


def pocket(n_variables: int, outside: str, layout: int) -> Case:
    """A cube at a random place is good. What lies `outside` it tells nothing of where it is."""
    half = POCKET ** (1 / n_variables) / 2
    centre = np.random.default_rng([layout, 2]).uniform(half, 1 - half, n_variables)

    def evaluate(x: Floats) -> Floats:
        costs = bowls(n_variables).evaluate(x) / n_variables
        missed = (np.abs(x - centre) > half).any(axis=1, keepdims=True)
        return {
            "a flag": np.hstack([costs, missed]),
            "a flag and a limit": np.hstack([costs, missed, x[:, :1] - 1.5]),
            "a plateau": np.where(missed, 1.0, costs),
            "terraces": np.where(missed, 1 + np.floor(3 * x[:, :2]), costs),
            "a dead zone": np.column_stack([costs[:, 0], np.where(missed[:, 0], 1, costs[:, 1])]),
            "failures": np.where(missed, np.nan, costs),
        }[outside]

    def is_goal(values: Floats) -> Floats:
        return (values[:, 1] < 1) & (values[:, 2:] <= 0).all(axis=1)

    n_constraints = evaluate(centre[None]).shape[1] - 2
    return Case([UNIT] * n_variables, 2, evaluate, n_constraints, is_goal=is_goal)


def no_conflict() -> Case:
    """Both objectives are best in one corner, so there is soon nothing left to gain."""
    return Case([UNIT] * 4, 2, lambda x: x @ [[1, 2], [2, 1], [1, 1], [3, 0.5]])


def short_front() -> Case:
    """Its one set is a fiftieth of a range long."""
    return Case([UNIT] * 3, 2, lambda x: np.abs(x[:, None] - [[0.4], [0.42]]).sum(axis=2) ** 1.5)


def with_freak(case: Case, trial: int, spoil: Callable[[Floats], Floats]) -> Case:
    return replace(case, distort=lambda i, x, values, rng: spoil(values) if i == trial else values)


def flaky(case: Case) -> Case:
    return replace(case, distort=lambda i, x, v, rng: v + (np.nan if rng.random() < 0.2 else 0))


def noisy(case: Case) -> Case:
    return replace(
        case, distort=lambda i, x, values, rng: values * rng.normal(1, 0.01, len(values))
    )


def dead_third(case: Case, answer: float) -> Case:
    """A third of the box, which has at most a little of the front, gives this answer."""
    low, width = case.bounds[:, 0], np.ptp(case.bounds, axis=1)

    def distort(i: int, x: Floats, values: Floats, rng: np.random.Generator) -> Floats:
        return np.where(((x - low) / width)[[1, -1]].sum() > 1.2, answer, values)

    return replace(case, distort=distort)


def stepped(case: Case) -> Case:
    return replace(case, variables=[Real(a, b, step=(b - a) / 50) for a, b in case.bounds])


def narrowed(case: Case, variable: int, share: float) -> Case:
    """Halfway, one range is cut to its lower part, which still holds the front."""
    variables, (low, high) = list(case.variables), case.variables[variable]
    variables[variable] = low, low + (high - low) / share
    return replace(case, first_variables=variables)


def flame() -> Case:
    """The front runs along the edge of a region that fails, whatever the last variable is."""

    def evaluate(x: Floats) -> Floats:
        edge = 0.55 - 0.3 * x[:, 0] + 2 * (x[:, 2] - 0.4) ** 2
        costs = np.column_stack([x[:, 0], x[:, 1] + (x[:, 3] - 0.5) ** 2])
        return np.where((x[:, 1] < edge)[:, None], np.nan, costs)

    front = np.column_stack([LINE, 0.55 - 0.3 * LINE])
    return Case([UNIT] * 4 + [(0, 0.1)], 2, evaluate, front=front)


def controller() -> Case:
    """A PI or PID loop with a delay: error against noise. PID with little filter gain is a knee."""
    step, count, shift = 0.05, 4096, 0.04
    line, axis = shift + 2j * np.pi * np.fft.rfftfreq(count, step), 1j * np.logspace(-3, 2, 600)
    gains = np.array([[0.8], [1], [1.2]])  # of the plant, which is uncertain

    def plant(s: Floats) -> Floats:
        return gains * np.exp(-0.5 * s) / ((2 * s + 1) * (s + 1))

    def response(transfer: Floats) -> Floats:
        """To a step, by the inverse Laplace transform along a line right of the poles."""
        return (
            np.fft.irfft(transfer / line)[:, :1200] * np.exp(shift * step * np.arange(1200)) / step
        )

    def simulate(is_pid: float, kp: float, ti: float, td: float, n: float) -> list[float]:
        def loop(s: Floats) -> Floats:
            return plant(s) * kp * (1 + 1 / (ti * s) + is_pid * td * s / (1 + td * s / n))

        if (np.abs(np.unwrap(np.angle(1 + loop(axis)))[:, -1]) > np.pi).any():  # unstable
            return [np.nan] * 4
        error = np.abs(response(plant(line) / (1 + loop(line)))).sum(axis=1).max() * step
        overshoot = 100 * (response(loop(line) / (1 + loop(line))).max() - 1)
        sensitivity = 1 / np.abs(1 + loop(axis)).min()
        return [error, kp * (1 + n * is_pid), sensitivity - 1.7, overshoot - 15]

    def is_knee(values: Floats) -> Floats:
        return (values <= [1.9, 10, 0, 0]).all(axis=1)

    times = Real(0.5, 10, log=True), Real(0.05, 2, log=True)
    return Case(
        [Choice(["PI", "PID"]), Real(0.2, 6, log=True), *times, (2, 20)],
        2,
        lambda x: np.array([simulate(*design) for design in x]),
        n_constraints=2,
        is_goal=is_knee,
        start=[[0, 0.6, 2.5, 0.5, 10]],
    )


def fussy_choice(n_choices: int, layout: int) -> Case:
    """The best choice is the worst at most settings of the other three variables."""
    rng = np.random.default_rng([layout, 3])
    best, centres = rng.integers(n_choices), rng.uniform(0.15, 0.85, (n_choices, 3))
    floors, walls = rng.uniform(0.2, 0.4, n_choices), np.ones(n_choices)
    floors[best], walls[best] = 0, 8

    def evaluate(x: Floats) -> Floats:
        choice, along = x[:, 0].astype(int), x[:, 1]
        heights = floors[choice] + walls[choice] * np.square(x[:, 2:] - centres[choice]).sum(axis=1)
        return np.column_stack([along + heights, 1 - along + heights])

    variables = [Choice([f"kind {i}" for i in range(n_choices)]), *[UNIT] * 4]
    return Case(variables, 2, evaluate, is_goal=lambda values: values.sum(axis=1) < 1.2)
