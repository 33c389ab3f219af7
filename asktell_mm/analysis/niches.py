"""Group good designs into niches: the separate regions of the design space.

Groups grow along the shortest links between designs. A link is refused if the two groups reach
the same trade-offs with clearly different designs, or if the gap is wider than either group.
Both tests compare with the designs' own spacing, so there is no radius to choose.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Ints

CLEARLY = 3.0  # "clearly different" is this many times the spacing
FINEST = 0.02  # the spacing counts as at least this share of the extent, so jitter splits nothing
SUBSTANTIAL = 5  # fewer designs beyond a gap are stragglers, not a region


def find_niches(positions: Floats, costs: Floats) -> Ints:
    """A label for each design, 0 for the largest niche. Both inputs are free of units."""
    labels = np.arange(len(positions))
    if len(labels) < 2:
        return labels
    # Links that also count the change in cost follow a winding set, and do not cut across it.
    links = _spanning_tree(positions)
    lengths = _lengths(positions, links)
    spacing = float(np.median(lengths))
    slope = spacing / (np.median(_lengths(costs, links)) or np.inf)
    substantial = np.clip(len(labels) // 10, 2, SUBSTANTIAL)
    finest = FINEST * _extent(positions)
    spacing = max(spacing, finest)
    links = _spanning_tree(np.hstack([positions, slope * costs]))
    # Short links get a second chance: refused between fragments, they may be sound between groups.
    short = links[_lengths(positions, links) <= CLEARLY * spacing]
    for a, b in [*links, *short]:
        if labels[a] == labels[b]:
            continue
        small, large = sorted((np.flatnonzero(labels == labels[end]) for end in (a, b)), key=len)
        gap = float(np.linalg.norm(positions[a] - positions[b]))
        remote = (
            len(small) >= substantial
            and gap > CLEARLY * lengths.mean()
            and gap > max(_extent(positions[small]), _extent(positions[large]))
        )
        # A few designs right beside a large group are its unconverged fringe.
        fringe = (
            len(small) < substantial <= len(large) / 4
            and cdist(positions[small], positions[large]).min() < CLEARLY * finest
        )
        if fringe or not (remote or _rivals(positions, costs, small, large, spacing)):
            labels[small] = labels[large[0]]
    return by_size(labels)


def by_size(labels: Ints) -> Ints:
    """The same groups, numbered from 0 without gaps, largest first."""
    _, groups, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-sizes, kind="stable"))[groups]


def _extent(positions: Floats) -> float:
    return float(np.linalg.norm(np.ptp(positions, axis=0)))


def _rivals(positions: Floats, costs: Floats, small: Ints, large: Ints, spacing: float) -> bool:
    """Whether `small` reaches trade-offs that `large` covers, but with other designs."""
    if len(large) == 1:
        return False
    small = small[:: 1 + len(small) // 64]
    gaps = cdist(costs[small], costs[large])
    twins = large[gaps.argmin(axis=1)]
    # Around each twin, how much cost and design vary within `large`.
    around = cdist(costs[twins], costs[large])
    rank = min(2 if len(large) < 20 else 3, len(large) - 1)
    cost_reach = np.partition(around, rank, axis=1)[:, rank]
    apart = cdist(positions[twins], positions[large])
    design_reach = np.max(apart, axis=1, where=around <= cost_reach[:, None], initial=spacing)

    covered = gaps.min(axis=1) <= cost_reach
    different = np.linalg.norm(positions[small] - positions[twins], axis=1) > CLEARLY * design_reach
    return bool(np.sum(covered & different) >= max(np.sum(covered) / 2, len(small) / 5))


def _lengths(coordinates: Floats, links: Ints) -> Floats:
    lengths: Floats = np.linalg.norm(coordinates[links[:, 0]] - coordinates[links[:, 1]], axis=1)
    return lengths


def _spanning_tree(positions: Floats) -> Ints:
    """The two ends of each link, shortest first. Prim's algorithm needs no distance matrix."""
    outside = np.ones(len(positions), dtype=bool)
    distance = np.full(len(positions), np.inf)
    anchor = np.zeros(len(positions), dtype=np.int64)
    links, newest = [], 0
    for _ in range(len(positions) - 1):
        outside[newest], distance[newest] = False, np.inf
        through_newest = cdist(positions[newest, None], positions)[0]
        closer = outside & (through_newest < distance)
        distance[closer], anchor[closer] = through_newest[closer], newest
        newest = int(distance.argmin())
        links.append((float(distance[newest]), int(anchor[newest]), newest))
    return np.array(sorted(links))[:, 1:].astype(np.int64)
