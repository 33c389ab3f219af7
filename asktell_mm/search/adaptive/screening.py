"""Screen many candidates with the model, so that only the most promising is evaluated."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats, length
from ...base.dominance import blended
from ..state import Stateful
from .surrogate import History, Surrogate

Merit = Callable[[Floats, Floats], Floats]  # of points and their predicted costs; lower is better

CANDIDATES = 48
LINE_SEARCHES = 2
REACH = 1.5  # in radii of the model, as are the next two
STEPS = np.geomspace(0.01, 0.7, 12)[:, None]
NUDGE = 1e-3
LIKELY = -0.5  # a log chance of feasibility that costs a candidate nothing


class Screen(Stateful):
    """It is active until its allowance of proposals is used up."""

    saved = ("allowance",)

    def __init__(self, history: History, allowance: int) -> None:
        self.history, self.box, self.scale = history, history.box, history.scale
        self.surrogate = Surrogate(history, min(max(8 * self.box.dimension, 20), 120))
        self.allowance = allowance

    @property
    def is_active(self) -> bool:
        return self.allowance > 0

    def pick(self, candidates: Floats, centre: Floats, merit: Merit) -> Floats:
        """The best of the candidates around `centre`, moved further downhill on the model."""
        point: Floats = candidates[0]
        near = self.surrogate.around(centre, pending=candidates[:0])
        if near is None:
            return point

        def rate(points: Floats) -> Floats:
            costs, _, log_chance = near.forecast(points)
            penalties = near.penalties(points, REACH) + np.maximum(LIKELY - log_chance, 0)
            return merit(points, blended(costs)) + penalties

        ratings = rate(candidates)
        point, best = candidates[ratings.argmin()], ratings.min()
        nudges = np.eye(len(point) + 1, len(point), -1) * (NUDGE * near.radius)
        for _ in range(LINE_SEARCHES):
            around = rate(point + nudges)
            slope = around[1:] - around[0]
            line = self.box.snap(point - slope / (length(slope) or 1) * near.radius * STEPS)
            ratings = rate(line)
            if not ratings.min() < best:
                break
            point, best = line[ratings.argmin()], ratings.min()
        return point
