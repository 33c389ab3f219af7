"""Never spend an evaluation on a design that was asked for before."""

import hashlib
import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..problem.space import Space
from .state import Stateful

MEMORY = 100_000  # designs; the oldest are forgotten so that memory stays flat
_DIGEST_BYTES = 8
_REACH = np.geomspace(0.01, 1, 64)[:, None]


class Novelty(Stateful):
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self.space = space
        self.rng = rng
        self.n_designs = math.prod(space.levels.tolist())
        self.order: deque[bytes] = deque()
        self.seen: set[bytes] = set()

    def remember(self, x: Floats) -> bool:
        """Whether the design is new. From now on it is not."""
        digest = hashlib.blake2b(x.tobytes(), digest_size=_DIGEST_BYTES).digest()
        if digest in self.seen:
            return False
        if len(self.order) == MEMORY:
            self.seen.remove(self.order.popleft())
        self.order.append(digest)
        self.seen.add(digest)
        return True

    def replace_repeats(self, designs: Floats) -> None:
        for x in designs:
            if len(self.seen) < self.n_designs and not self.remember(x):
                x[:] = next(filter(self.remember, self._substitutes(x)), x)

    def _substitutes(self, x: Floats) -> Iterator[Floats]:
        """Designs ever farther from `x`, then all of a space that is small enough."""
        space = self.space
        shape = len(_REACH), space.dimension
        changed = self.rng.random(shape) < np.maximum(_REACH, 1 / space.dimension)
        reach = np.where(space.unordered, 1, np.maximum(_REACH, 1 / space.levels))
        steps = changed * reach * space.width * self.rng.standard_normal(shape)
        yield from space.to_designs(space.to_points(x) + steps)

        if self.n_designs <= MEMORY:
            levels, size = space.levels.astype(np.int64), int(self.n_designs)
            for index in self.rng.permutation(size):
                design = space.low.copy()
                design[space.free] += np.unravel_index(index, levels.tolist())
                yield design

    def state(self) -> dict[str, Any]:
        return {"digests": b"".join(self.order)}

    def restore(self, state: dict[str, Any]) -> None:
        digests = np.frombuffer(state["digests"], f"V{_DIGEST_BYTES}").tolist()
        self.order = deque(dict.fromkeys(digests[-MEMORY:]))
        self.seen = set(self.order)
