"""Make one child for each parent: by a single operator, or as the best of a screened brood."""

from collections.abc import Callable, Mapping

import numpy as np

from ...base.arrays import Floats, Ints
from ..state import Stateful
from .odds import Odds
from .operators import Families, Operator
from .screening import CANDIDATES, Merit, Screen

SCREENED = 1.5  # its usual share, against about 1 for all operators together


class Breeder(Stateful):
    """A child's *method* is the index of its operator, or one more for screening."""

    saved = ("odds",)

    def __init__(
        self, shares: Mapping[Operator, float], screen: Screen, rng: np.random.Generator
    ) -> None:
        self.operators = list(shares)
        self.screen = screen
        self.rng = rng
        self.odds = Odds([*shares.values(), SCREENED], rng)

    def breed(
        self, n: int, families_of: Callable[[Ints], Families], merit_of: Callable[[int], Merit]
    ) -> tuple[Floats, Ints]:
        """Children and their methods. The callables take parents by number, from 0 to `n`."""
        n_operators = len(self.operators)
        methods = self.odds.draw(n, among=n_operators + self.screen.is_active)
        screened = np.flatnonzero(methods == n_operators)
        families = families_of(np.append(np.arange(n), screened.repeat(CANDIDATES)))
        drawn = methods
        if len(screened):
            drawn = np.append(methods, self.odds.draw(len(families.parent) - n, among=n_operators))
        children = self._apply(families, drawn)
        broods = children[n:].reshape(len(screened), CANDIDATES, children.shape[1])
        for row, brood in zip(screened.tolist(), broods, strict=True):
            children[row] = self.screen.pick(brood, families.parent[row], merit_of(row))
        return children[:n], methods

    def _apply(self, families: Families, drawn: Ints) -> Floats:
        box, children = self.screen.box, families.parent.copy()
        for index, operator in enumerate(self.operators):
            if len(rows := (drawn == index).nonzero()[0]):
                chosen = Families(*(column.take(rows, axis=0) for column in families))
                children[rows] = operator(chosen, box, self.rng)
        return box.snap(children)
