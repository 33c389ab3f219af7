"""Group the good designs into niches: regions with something clearly worse between them.

Neighbours that are plainly connected form fragments. The links between fragments then get a closer
look, since a straight link can cross a hill that the set itself goes round.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Ints, Mask
from . import hills
from .graph import Graph
from .landscape import Landscape

SHORT, WIDE = 3, 10  # spacings
N_WITNESSED = 60  # for so many of the longest links, the model knows the nearest evaluation
MAX_DETOURS = 40  # links
MAX_PASSES = 3
FRINGE = 0.06  # extents; with no model, so narrow a gap splits nothing
# Chances that a link is open. Niches are separate only on evidence, so a POSSIBLE link joins them.
SHUT, UNLIKELY, POSSIBLE, EVEN, LIKELY, SURE = 0.02, 0.1, 0.3, 0.5, 0.75, 0.9


class Niches:
    """Labels designs by their niche.

    Its `doubts` are the links on which the count rests, and for which the evidence is thin.

    Each is given by the labels of its ends: the same twice, if it is taken to be open.
    """

    def __init__(self, land: Landscape) -> None:
        self._land, self._graph = land, Graph(land)
        if len(self._graph.tree):
            self._join_neighbours()
        graph, slope, joins = self._graph, self._graph.slope(), []
        for _ in range(MAX_PASSES):
            labels = graph.labels.copy()
            unsure_joins, unsure_cuts = self._join_fragments(slope)
            joins += unsure_joins
            if (labels == graph.labels).all():
                break
        self.doubts = [tuple(graph.labels[link].tolist()) for link in joins + unsure_cuts]

    def of(self, points: Floats) -> Ints:
        """A label for each point: that of the nearest good design."""
        distances = cdist(self._land.positions(points), self._graph.positions)
        labels: Ints = self._graph.labels[distances.argmin(axis=1)]
        return labels

    def _join_neighbours(self) -> None:
        land, graph = self._land, self._graph
        links = self._allowed(graph.neighbours())
        lengths = graph.distances[*links.T]
        is_short = lengths <= SHORT * graph.spacing
        is_open = is_short | (lengths < FRINGE * graph.extent)
        if land.has_model and len(links):
            land.refine(hills.halfway(land, *graph.points[graph.tree[:N_WITNESSED].T]))
            starts, ends = graph.points[links.T]
            chances = hills.straight(land, starts, ends, hills.HALFWAY)
            if (is_long := ~is_short & (chances > SURE)).any():
                chances[is_long] = hills.straight(land, starts[is_long], ends[is_long])
            is_open = chances > np.where(is_short, EVEN, SURE)
        for link in links[is_open]:
            graph.join(link)

    def _join_fragments(self, slope: float) -> tuple[list[Ints], list[Ints]]:
        """Returns the joins and the cuts that are unsure."""
        graph = self._graph
        if not len(links := self._allowed(graph.between_fragments(slope))):
            return [], []
        direct, chances = self._judge(links)
        is_open = (direct > POSSIBLE) | (chances > EVEN)  # the best of many detours flatters
        # A model that knows nothing gives even odds, and so wide a gap is evidence of its own.
        is_open &= (graph.distances[*links.T] < WIDE * graph.spacing) | (chances > LIKELY)
        joined = np.zeros(len(links), dtype=bool)
        for i in np.argsort(~is_open, kind="stable"):
            if is_open[i] or graph.continues(links[i], slope, chances[i] < SHUT):
                joined[i] = graph.join(links[i])
        is_cut = np.not_equal(*graph.labels[links.T])
        unsure_joins = joined & (chances < SURE)
        unsure_cuts = is_cut & ((direct >= UNLIKELY) | (chances > POSSIBLE) | self._stray(links))
        return list(links[unsure_joins]), list(links[unsure_cuts])

    def _judge(self, links: Ints) -> tuple[Floats, Floats]:
        """The chance that each is open, and the same with a detour."""
        land, ends = self._land, self._graph.points[links.T]
        if land.has_model:
            direct = hills.straight(land, *ends)
        else:  # a gap is then the only sign of a hill, and any sample has its stragglers
            direct = np.where(self._stray(links, 2), EVEN, UNLIKELY)
        chances = direct.copy()
        if land.has_model:
            few = np.argsort(-direct, kind="stable")[:MAX_DETOURS]
            direct[few], chances[few] = hills.by_detour(land, *ends[:, few])
        return direct, chances

    def _stray(self, links: Ints, n_nodes: int = 1) -> Mask:
        """Which have an end in a fragment that is too small to show where its set runs."""
        sizes = np.bincount(self._graph.labels)[self._graph.labels[links]]
        is_stray: Mask = sizes.min(axis=1) <= n_nodes
        return is_stray

    def _allowed(self, links: Ints) -> Ints:
        return links.compress(~hills.cross_rules(self._land, *self._graph.points[links.T]), axis=0)
