"""Adaptive operator selection, by probability matching: what advances the front gets more turns."""

from collections.abc import Iterable

import numpy as np

from ...base.arrays import Floats, Ints
from ..state import Stateful

ADAPTED = 0.7  # the part of the odds that follows the record; the rest is the usual shares
MEMORY = 500  # results
PRIOR_TRIES = 10  # every option is credited with this many average results
LEAST_PRIOR_GAIN = (
    2e-3  # and at least with this gain for each, so that in a lull all are tried again
)


class Odds(Stateful):
    """A draw among options, by their usual shares and their recent gains."""

    saved = ("gains", "tries")

    def __init__(self, shares: Iterable[float], rng: np.random.Generator) -> None:
        self.rng = rng
        self.shares = np.array(list(shares))
        self.gains = np.zeros(len(self.shares))
        self.tries = np.zeros(len(self.shares))

    def draw(self, n: int, among: int) -> Ints:
        """`n` of the first `among` options."""
        credit = PRIOR_TRIES * max(LEAST_PRIOR_GAIN, self.gains.sum() / max(self.tries.sum(), 1))
        usual = self.shares[:among]
        adapted = usual * ((self.gains + credit) / (self.tries + PRIOR_TRIES))[:among] ** 2
        odds = (1 - ADAPTED) * usual / usual.sum() + ADAPTED * adapted / adapted.sum()
        options: Ints = odds.cumsum()[:-1].searchsorted(self.rng.random(n), side="right")
        return options

    def learn(self, options: Ints, gains: Floats) -> None:
        fading = (1 - 1 / MEMORY) ** len(options)
        self.gains = fading * self.gains + np.bincount(options, gains, len(self.shares))
        self.tries = fading * self.tries + np.bincount(options, minlength=len(self.shares))
