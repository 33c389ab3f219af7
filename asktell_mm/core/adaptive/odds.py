"""Give more turns to what has lately advanced the front."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Floats, Ints
from ..state import Stateful

EARNED = 0.7  # the part of the odds that follows the record; the rest is the usual shares
MEMORY = 500  # results
DOUBT = 10  # every option is taken to have this many average results already
POWER = 2
HOPE = 2e-3


class Odds(Stateful):
    """A draw among options, by their usual shares and their recent gains."""

    saved = ("gains", "tries")

    def __init__(self, shares: Iterable[float], rng: np.random.Generator) -> None:
        self.rng = rng
        self.shares = np.array(list(shares))
        self.gains = np.zeros(len(self.shares))
        self.tries = np.zeros(len(self.shares))

    def draw(self, n: int, boost: Floats | float = 1.0) -> Ints:
        odds = self.shares * boost
        merits = (self.gains + DOUBT * max(HOPE, self.gains.sum() / max(self.tries.sum(), 1))) / (self.tries + DOUBT)
        earned = odds * merits**POWER
        odds = (1 - EARNED) * odds / odds.sum() + EARNED * earned / earned.sum()
        borders = odds.cumsum()
        return borders.searchsorted(borders[-1] * self.rng.random(n), side="right")

    def learn(self, options: Ints, gains: Floats) -> None:
        fading = (1 - 1 / MEMORY) ** len(options)
        self.gains = fading * self.gains + np.bincount(options, gains, len(self.shares))
        self.tries = fading * self.tries + np.bincount(options, minlength=len(self.shares))
