"""Whether results look noisy, although the user has not said that they are.

An exact output, however rugged, differs less between designs the closer they are. Noise does not.
"""

import numpy as np
from scipy.spatial.distance import pdist

from ..base.arrays import Floats, Ints
from ..base.spans import FAR, leeway, ratio
from ..model.features import Features
from ..problem.problem import failed
from .result import Result

N_LATEST, N_PAIRS = 1000, 10  # designs, and the closest pairs among them
CLOSE = 0.012  # in the unit box; between designs that are farther apart, ripples pass for noise
WIDER = (4, 15)  # times as far apart as the closest pairs
LEVEL = 0.6  # the closest pairs differ by at least this share of what wider ones do
SLIGHT = 0.01  # of the range


def noisy_looking(result: Result) -> dict[str, float]:
    """For each objective or constraint that does, the usual difference between close designs."""
    space, goals, records = result.problem.space, result.problem.goals, result.candidates.records
    records = records[~failed(records)][-N_LATEST:]
    if len(records) < 3 * N_PAIRS:
        return {}
    spans = np.append(result.front.span, leeway(goals.excess(records["values"])))
    distances = pdist(Features(space)(space.to_unit(records["point"])))
    pairs = np.column_stack(np.triu_indices(len(records), 1))
    closest = _closest(pairs, distances)
    gap = np.median(distances[closest])
    is_wider = (WIDER[0] * gap < distances) & (distances < WIDER[1] * gap)
    is_wider &= np.isin(pairs, pairs[closest]).any(axis=1)
    if gap > CLOSE or is_wider.sum() < N_PAIRS:
        return {}

    def differences(pairs: Ints) -> Floats:
        first, second = records["values"][pairs.T]
        return np.abs(ratio(first / 2 - second / 2, spans / 2))

    least, near = np.quantile(differences(pairs[closest]), [0.25, 0.5], axis=0)
    wide = np.median(differences(pairs[is_wider][:N_LATEST]), axis=0)
    is_noisy = (np.maximum(SLIGHT, LEVEL * wide) <= near) & (near < FAR / 4)
    is_noisy &= least > near / 10  # at a cliff, only the pairs that straddle it differ
    return {goals.names[k]: near[k] * spans[k] for k in np.flatnonzero(is_noisy)}


def _closest(pairs: Ints, distances: Floats) -> list[int]:
    """No design is in two of them."""
    chosen, used = list[int](), set[int]()
    for row in distances.argsort(kind="stable"):
        if used.isdisjoint(pair := pairs[row].tolist()):
            chosen.append(row)
            used.update(pair)
        if len(chosen) == N_PAIRS:
            break
    return chosen
