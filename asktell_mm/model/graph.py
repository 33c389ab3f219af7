"""An even sample of the good designs, which links join into fragments of their sets."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from ..base.arrays import Ints, length
from ..base.sampling import farthest_first
from .landscape import HILL, Landscape

MAX_NODES = 400
FINEST = 0.005  # extents; designs that are closer are one node
N_NEIGHBOURS = 5  # of each node
N_NEARBY = 3  # of each fragment
EXPLAINED = 2  # times the usual move for a change of trade-off
IN_LINE = 0.8  # a cosine


class Graph:
    """A *link* is a pair of nodes, and a table of links has one to a row."""

    def __init__(self, land: Landscape) -> None:
        positions = land.positions(land.points[land.good])
        self.extent = float(length(np.ptp(positions, axis=0)))
        finest = FINEST * self.extent + 1e-9
        best = [int(land.lags[land.good].argmin())]
        picks = farthest_first(positions, MAX_NODES, best, apart=finest)
        rows, self.positions = land.good[picks], positions[picks]
        self.points, self.costs, self.lags = land.points[rows], land.costs[rows], land.lags[rows]
        self.distances = cdist(self.positions, self.positions)
        self.labels = np.arange(len(rows))  # of each node's fragment
        tree = np.transpose(minimum_spanning_tree(self.distances / finest).nonzero())
        self.tree = tree[np.argsort(-self.distances[*tree.T])]  # the longest link first
        self.spacing = float(np.median(self.distances[*tree.T])) if len(tree) else 0.0

    def neighbours(self) -> Ints:
        """The links of the spanning tree, and those from each node to its nearest."""
        nearest = self.distances.argsort(axis=1)[:, 1 : 1 + N_NEIGHBOURS]
        near = np.column_stack([np.arange(len(nearest)).repeat(nearest.shape[1]), nearest.ravel()])
        links = np.unique(np.sort(np.vstack([self.tree, near]), axis=1), axis=0)
        lowest_first: Ints = links[self.lags[links].max(axis=1).argsort(kind="stable")]
        return lowest_first

    def between_fragments(self, slope: float) -> Ints:
        """The shortest link from each fragment to its nearest others, the shortest first.

        The change of trade-off adds to a length, so that links follow a winding set.
        """
        lengths, links = np.hypot(self.distances, slope / 2 * cdist(self.costs, self.costs)), set()
        for label in np.unique(self.labels):
            members = self.labels == label
            is_low = self.lags <= self.lags[members].min() + HILL
            inside, outside = np.flatnonzero(members & is_low), np.flatnonzero(~members & is_low)
            outward = lengths[np.ix_(inside, outside)]
            order = outward.min(axis=0).argsort()
            firsts = np.sort(np.unique(self.labels[outside[order]], return_index=True)[1])
            for column in order[firsts[:N_NEARBY]]:
                links.add(tuple(sorted((inside[outward[:, column].argmin()], outside[column]))))
        ordered = sorted(links, key=lambda link: (lengths[link], link))
        return np.array(ordered, dtype=np.int64).reshape(-1, 2)

    def join(self, link: Ints) -> bool:
        """Whether two fragments became one. They do not if the link's own ends are the hill."""
        first, second = self.labels[link]
        floor = max(self.lags[self.labels == label].min() for label in (first, second))
        if first == second or self.lags[link].max() - floor > HILL:
            return False
        self.labels[self.labels == second] = first
        return True

    def slope(self) -> float:
        """How far designs usually move for a change of trade-off."""
        fragments = [self.labels == label for label in np.unique(self.labels)]
        moves, changes = (
            sum(float(length(np.ptp(table[fragment], axis=0))) for fragment in fragments)
            for table in (self.positions, self.costs)
        )
        return moves / changes if changes else 0.0

    def continues(self, link: Ints, slope: float, is_shut: bool) -> bool:
        """Whether it leads from the end of one piece of a set to the start of the next.

        `is_shut` says that the model is certain of a hill on the link.
        """
        move, change = self.distances[*link], float(length(np.subtract(*self.costs[link])))
        if move > EXPLAINED * slope * change + self.spacing:
            return False
        between = length(self.costs - self.costs[link].mean(axis=0)) < change / 4
        nearby = self.distances[link].min(axis=0) < move
        if (between & nearby & np.isin(self.labels, self.labels[link])).any():
            return False
        # A set ends where it heads straight into a hill, and the front has a hole to match.
        return not (is_shut and not between.any() and all(map(self._heads, link, link[::-1])))

    def _heads(self, end: int, target: int) -> bool:
        """Whether a fragment points from its `end` to the `target`, if it points anywhere."""
        within = self.distances[end] < self.distances[end, target]
        behind = self.positions[within & (self.labels == self.labels[end])].mean(axis=0)
        heading, way = self.positions[end] - behind, self.positions[target] - self.positions[end]
        return bool(heading @ way >= IN_LINE * length(heading) * length(way))
