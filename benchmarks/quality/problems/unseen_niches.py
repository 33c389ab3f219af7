"""More problems whose separate sets are known. They are held out: never look at them to tune."""

from collections.abc import Callable
from functools import partial

import numpy as np

from asktell_mm import Choice, Integer, Real

from ...common import Floats
from ..case import UNIT, Case
from . import engineering, families
from .many_sets import many_sets
from .niches import by_nearest_set, trade_off


def broken_ring() -> Case:
    """A ring of equally good designs, which three hills cut into arcs."""

    def turns(x: Floats) -> Floats:
        return np.arctan2(x[:, 2], x[:, 1]) * 3 / (2 * np.pi)

    def evaluate(x: Floats) -> Floats:
        hills = 0.4 * np.cos(np.pi * turns(x)) ** 8
        return trade_off(x[:, 0], 5 * (np.hypot(x[:, 1], x[:, 2]) - 0.7) ** 2 + hills)

    return Case([UNIT, (-1, 1), (-1, 1)], 2, evaluate, set_of=lambda x: np.floor(turns(x)) % 3)


def stripes() -> Case:
    """Three curves that drift across the box, with two more variables to converge."""

    def phase(x: Floats) -> Floats:
        return 3 * x[:, 1] - 0.4 * x[:, 0] ** 2 + 0.2

    def evaluate(x: Floats) -> Floats:
        rest = np.square(x[:, 2:] - x[:, :1] / 2 - 0.2).sum(axis=1)
        return trade_off(x[:, 0], 0.6 * np.cos(np.pi * phase(x)) ** 2 + rest)

    return Case([UNIT] * 4, 2, evaluate, set_of=lambda x: np.floor(phase(x)))


def resonance() -> Case:
    """A mount can be tuned below or above a forcing frequency. At it, the solver gives 1e30."""

    def detuning(x: Floats) -> Floats:
        return np.log(x[:, 1] / x[:, 2]) / 2

    def evaluate(x: Floats) -> Floats:
        miss = (np.abs(detuning(x)) - 0.6) ** 2 + np.log(x[:, 1] * x[:, 2]) ** 2 / 20
        return np.where(np.abs(detuning(x))[:, None] < 0.2, 1e30, trade_off(x[:, 0], 2 * miss))

    sizes = [Real(0.2, 5, log=True)] * 2
    return Case([UNIT, *sizes], 2, evaluate, set_of=lambda x: detuning(x) > 0)


def gearbox() -> Case:
    """Two of three layouts are as good, with other numbers of teeth. Only one heeds the oil."""

    def evaluate(x: Floats) -> Floats:
        layout, along, teeth, oil = x[:, 0].astype(int), *x[:, 1:].T
        height = ((teeth - np.take([20, 34, 50], layout)) / 25) ** 2 + 0.3 * (layout == 1)
        height += (layout == 2) * (oil - 0.7) ** 2
        return np.column_stack([trade_off(along, height), along - 0.85, teeth - 58])

    variables = [Choice(["spur", "worm", "planet"]), UNIT, Integer(12, 60), UNIT]
    return Case(variables, 2, evaluate, 2, set_of=lambda x: x[:, 0])


def banana() -> Case:
    """One curved valley of equally good designs, beside an idle variable."""

    def evaluate(x: Floats) -> Floats:
        return trade_off(x[:, 0], 3 * (x[:, 2] - 0.9 * x[:, 1] ** 2) ** 2)

    return Case([UNIT, (-1, 1), UNIT, UNIT], 2, evaluate)


def sparse_end() -> Case:
    """One set, of which a tiny part has half of the front."""
    return Case([UNIT] * 4, 2, lambda x: trade_off(x[:, 0] ** 8, x[:, 1:].var(axis=1) * 4))


UNSEEN: dict[str, Callable[[], Case]] = {
    "A broken ring": broken_ring,
    "Stripes": stripes,
    "Resonance": resonance,
    "Shells": lambda: by_nearest_set(families.spherical_shells()),
    "Arcs 3": lambda: by_nearest_set(families.arcs(3, (1, 1, 2, 2, 3), layout=2)),
    "Omni-test 2": lambda: by_nearest_set(families.omni_test(2)),
    "Many short sets": lambda: by_nearest_set(many_sets(11)),
    "A banana": banana,
    "A sparse end": sparse_end,
    "Four bars": engineering.four_bars,
    "BNH": partial(engineering.from_pymoo, "bnh"),
    "DTLZ2": partial(engineering.from_pymoo, "dtlz2", n_var=5),
}
