"""Never spend an evaluation on a design that was asked for before."""

import hashlib
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..region.region import Region
from .state import Stateful

MEMORY = 100_000  # designs; the oldest are forgotten so that memory stays flat
_DIGEST_BYTES = 8
_REACH = np.geomspace(0.01, 1, 64)[:, None]


class Novelty(Stateful):
    def __init__(self, region: Region, rng: np.random.Generator) -> None:
        self.region = region
        self.rng = rng
        self.has_repeated = False  # only to say so; it is not saved
        self.order: deque[bytes] = deque()
        self.seen: set[bytes] = set()

    @property
    def n_unseen(self) -> float:
        """Designs that were never asked for. Infinite if there are too many to remember."""
        size = self.region.size
        return max(0, size - len(self.seen)) if size <= MEMORY else np.inf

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
            if not self.n_unseen:
                self.has_repeated = True
            elif not self.remember(x):
                x[:] = substitute = next(filter(self.remember, self._substitutes(x)), x)
                self.has_repeated |= substitute is x

    def _substitutes(self, x: Floats) -> Iterator[Floats]:
        """Designs ever farther from `x`, then all of a space that is small enough."""
        space = self.region.space
        shape = len(_REACH), space.dimension
        changed = self.rng.random(shape) < np.maximum(_REACH, 1 / space.dimension)
        reach = np.where(space.unordered, 1, np.maximum(_REACH, 1 / space.levels))
        steps = changed * reach * space.width * self.rng.standard_normal(shape)
        nearby = space.to_designs(space.to_points(x) + steps)
        for few in np.split(nearby, 8):  # a repair takes time, and the first ones mostly do
            yield from self.region.repair(few, self.rng)
        if self.region.size <= MEMORY:
            yield from self.region.every_design(self.rng)
        else:
            yield from space.to_designs(self.region.sample(len(_REACH), self.rng))

    def state(self) -> dict[str, Any]:
        return {"digests": b"".join(self.order)}

    def restore(self, state: dict[str, Any]) -> None:
        digests = np.frombuffer(state["digests"], f"V{_DIGEST_BYTES}").tolist()
        self.order = deque(dict.fromkeys(digests[-MEMORY:]))
        self.seen = set(self.order)
