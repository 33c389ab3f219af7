"""Learn how fast designs get worse away from the known sets, to notice those that do not."""

import numpy as np

from ..state import Stateful

MEMORY = 200
MAX_POWER = 4.0


class Survey(Stateful):
    """Fits `lag = factor * distance ** power` to probes: 1 for a cone, 2 for a bowl."""

    saved = ("logarithms",)

    def __init__(self) -> None:
        self.logarithms = np.zeros((0, 2))

    def add(self, distance: float, lag: float) -> None:
        self.logarithms = np.vstack([self.logarithms, np.log([distance + 1e-9, lag])])[-MEMORY:]

    def power(self) -> float:
        if len(self.logarithms) < 6:
            return 1.0
        # A ratio of spreads, because scatter would bias a regression's slope toward 0.
        of_distances, of_lags = self.logarithms.std(axis=0).tolist()
        return float(min(of_lags / (of_distances + 1e-9), MAX_POWER))
