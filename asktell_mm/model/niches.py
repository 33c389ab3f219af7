"""Group the good designs into niches: regions with something clearly worse between them.

Neighbours that are plainly connected form fragments. The links between fragments then get a closer
look, since a straight link can cross a hill that the set itself goes round.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Ints
from . import hills
from .graph import Graph
from .landscape import Landscape

Test = tuple[Ints, Floats]  # a link, and the point on it to evaluate

SHORT, WIDE = 3, 10  # spacings
N_WITNESSED = 60  # for so many of the longest links, the model knows the nearest evaluation
MAX_DETOURS = 40  # links
MAX_PASSES = 3
STRAGGLERS = 2  # nodes
FRINGE = 0.06  # extents; with no model, so narrow a gap splits nothing
# Chances that a link is open. Niches are separate only on evidence, so a POSSIBLE link joins them.
SHUT, UNLIKELY, POSSIBLE, EVEN, LIKELY, SURE = 0.02, 0.1, 0.3, 0.5, 0.75, 0.9


class Doubt(NamedTuple):
    """A link on which the count of niches rests, and for which the evidence is thin."""

    labels: tuple[int, int]  # of its ends; the same twice if it is taken to be open
    point: Floats  # whose evaluation would tell the most
    length: float


class Niches:
    """Its `doubts` come longest first."""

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
        doubts = [
            Doubt(tuple(graph.labels[link].tolist()), point, float(graph.distances[*link]))
            for link, point in joins + unsure_cuts
        ]
        self.doubts = sorted(doubts, key=lambda doubt: -doubt.length)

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
            chances = hills.straight(land, *graph.points[links.T])
            is_open = chances > np.where(is_short, EVEN, SURE)
        for link in links[is_open]:
            graph.join(link)

    def _join_fragments(self, slope: float) -> tuple[list[Test], list[Test]]:
        """Returns the joins and the cuts that are unsure."""
        graph = self._graph
        if not len(links := self._allowed(graph.between_fragments(slope))):
            return [], []
        direct, chances, points = self._judge(links)
        is_open = (direct > POSSIBLE) | (chances > EVEN)  # the best of many detours flatters
        # A model that knows nothing gives even odds, and so wide a gap is evidence of its own.
        is_open &= (graph.distances[*links.T] < WIDE * graph.spacing) | (chances > LIKELY)
        joined = np.zeros(len(links), dtype=bool)
        for i in np.argsort(~is_open, kind="stable"):
            if is_open[i] or graph.continues(links[i], slope, chances[i] < SHUT):
                joined[i] = graph.join(links[i])
        is_cut = np.not_equal(*graph.labels[links.T])
        tests = list(zip(links, points, strict=True))
        unsure_joins = joined & (chances < SURE)
        unsure_cuts = is_cut & ((direct >= UNLIKELY) | (chances > POSSIBLE))
        return [*compress(tests, unsure_joins)], [*compress(tests, unsure_cuts)]

    def _judge(self, links: Ints) -> tuple[Floats, Floats, Floats]:
        """The chance that each is open, the same with a detour, and the point to try."""
        land, ends = self._land, self._graph.points[links.T]
        if land.has_model:
            direct = hills.straight(land, *ends)
        else:  # a gap is then the only sign of a hill, and any sample has its stragglers
            sizes = np.bincount(self._graph.labels)[self._graph.labels[links]]
            direct = np.where(sizes.min(axis=1) <= STRAGGLERS, EVEN, UNLIKELY)
        chances, points = direct.copy(), hills.halfway(land, *ends)
        if land.has_model:
            few = np.argsort(-direct, kind="stable")[:MAX_DETOURS]
            direct[few], chances[few], weakest = hills.by_detour(land, *ends[:, few])
            is_detour = (direct[few] < UNLIKELY) | (chances[few] > EVEN)
            points[few[is_detour]] = weakest[is_detour]
        return direct, chances, points

    def _allowed(self, links: Ints) -> Ints:
        return links.compress(~hills.cross_rules(self._land, *self._graph.points[links.T]), axis=0)
