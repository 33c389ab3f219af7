"""With one objective: the designs from which every way to a better one goes over a hill."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, length
from .passes import Passes

HILL = 5e-4  # of the range; a way that climbs less is open
STEEP = 0.02  # an open way is in doubt if the model expects it to climb so much
CLEAR = 0.6  # and a blocked one if it is low, or less than this share of the climb is certain
APART = 0.02  # in the unit box; designs that are closer are one node
N_WAYS = 3  # that must be blocked
MAX_NODES, MAX_LINKS, MAX_NEIGHBOURS = 1000, 30, 12


class Walk(NamedTuple):
    """From one design over others that are as good, nearest first, until it meets a better one."""

    reached: Ints
    n_sure: int  # of those, how many it reached before it took a way that is in doubt
    is_enclosed: bool  # it met none
    doubted: list[int]  # the far ends of the ways on which that rests, and which are in doubt


class Basins:
    """Of evaluations that are sorted with the best first. Those that are `near` it have a basin.

    Nothing lies between two unordered choices, so they are left out of all distances.
    """

    def __init__(self, passes: Passes, near: Ints, hill: float) -> None:
        self.hill = hill
        self.passes, self.lags = passes, passes.costs[:, 0]
        self.places, nodes = passes.points * passes.ordered, list[int]()
        while len(near) and len(nodes) < MAX_NODES:
            nodes.append(near[0])
            near = near[length(passes.sites[near] - passes.sites[near[0]]) > APART]
        self.nodes, self._climb = np.array(nodes), cache(passes.climb)

    def is_on_slope(self, node: int) -> bool:
        """Whether one of the nearest evaluations is better."""
        n_neighbours = min(self.places.shape[1] + 2, MAX_NEIGHBOURS)
        nearest = self.distances(node).argsort(kind="stable")[:n_neighbours]
        return bool(nearest.min() < node)

    def distances(self, row: int) -> Floats:
        return length(self.places - self.places[row])

    def walk(self, start: int) -> Walk:
        nodes = self.nodes[self.lags[self.nodes] <= self.lags[start] + self.hill]
        places, is_left = self.places[nodes], nodes != start
        gaps, origins = length(places - self.places[start]), np.full(len(nodes), start)
        reached, doubted, n_sure, n_blocked, n_links = [start], list[int](), 1, 0, 0
        while is_left.any() and n_blocked < N_WAYS and n_links < MAX_LINKS:
            i = np.where(is_left, gaps, np.inf).argmin()
            there, onward = int(nodes[i]), length(places - places[i])
            least = expected = 0.0
            if gaps[i] > 2 * APART:
                (least, expected), n_links = self._climb(origins[i], there), n_links + 1
            if least > self.hill:
                n_blocked += 1
                doubted += [there] * (least < max(CLEAR * expected, STEEP / 4))
                is_left &= onward > gaps[i] / 2  # the next way leads somewhere else
                continue
            is_sure = n_sure == len(reached) and expected <= max(STEEP, self.hill)
            if there < start:
                return Walk(np.array(reached), n_sure, False, [there] * (not is_sure))
            reached.append(there)
            n_sure += is_sure
            origins[onward < gaps], is_left[i] = there, False
            gaps = np.minimum(gaps, onward)
        return Walk(np.array(reached), n_sure, n_links < MAX_LINKS, doubted)
