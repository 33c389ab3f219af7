"""The rows of a result with one objective: the best design of each niche."""

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..base.blas import one_core
from ..base.sampling import farthest_first
from ..base.spans import leeway, ratio, sole_span, typical
from ..model.basins import HILL, Basins
from ..model.passes import Passes
from ..model.process import MAX_DIMENSION
from ..problem.evaluations import NO_ID
from ..problem.problem import Problem, usable
from .alternatives import CLEARLY, Layout
from .candidates import Candidates
from .front import THIN, Front

TIED = 0.01  # of the best value, and of the range
SETTLED = 2e-3  # of the range; a design that lags more needs a hill that is beyond doubt
BLUR, N_BEST = 2, 10  # standard errors of so many of the best designs
N_ON_RIDGE = 3  # designs that show it


@one_core()
def choose_optima(
    problem: Problem, candidates: Candidates, size: int | None, tolerance: float
) -> Front:
    records, space, span = candidates.records, problem.space, _span(candidates)
    # The best first. Ties go by the design, since the order of the results must not matter.
    order = np.lexsort((*records["x"].T[::-1], records["cost"][:, 0], ~usable(records)))
    costs, points = records["cost"][order], records["point"][order]
    lags, excess = ratio(costs - costs[:1], span), problem.goals.excess(records["values"][order])
    # Noisy values are known only so well, both where they rise and where they miss the tolerance.
    blur = BLUR * candidates.errors[order[:N_BEST], 0].sum() / N_BEST / span[0]
    [near] = np.nonzero(usable(records)[order] & (lags[:, 0] <= tolerance + HILL + blur))
    leaders, doubts, ridges = near[:0], list[tuple[int, int]](), list[Ints]()
    if len(near):
        usual = typical(np.nan_to_num(excess).clip(0), 0.75)  # violation
        zero, excess = (
            -costs[0, 0] / span[0],
            ratio(excess, np.where(usual > 0, usual, leeway(excess))),
        )
        passes = Passes(problem.region, space.to_unit(points), lags, excess, zero)
        basins = Basins(passes, near, HILL + blur)
        found, doubts = _niches(basins, size, tolerance + blur / BLUR * bool(tolerance))
        leaders = np.array(list(found))
        ridges = [order[_ridge(basins, rows, costs[rows, 0], span[0])] for rows in found.values()]
    niches, slopes = np.arange(len(leaders)), np.zeros(len(leaders))
    layout = Layout(niches, space.embed(points[leaders]), lags[leaders], slopes)
    is_thin = len(records) < min(THIN * space.dimension, problem.region.size)
    is_unsure = bool(doubts) or is_thin or space.dimension > MAX_DIMENSION
    labels = np.zeros(space.dimension, dtype=bool), doubts, is_unsure
    return Front(order[leaders], layout, lags[leaders, 0] > 0, *labels, span, tolerance, ridges)


def as_good(values: Floats, span: float) -> Mask:
    """As the first, which is the best. A share of the range alone can be most of its value."""
    is_tied: Mask = np.abs(values - values[0]) <= TIED * min(abs(values[0]), span)
    return is_tied


def next_to_zero(values: Floats, span: float) -> Mask:
    """Those that are, if the first is. Only the user can tell whether they are as good as it."""
    is_small: Mask = np.abs(values).clip(abs(values[0])) <= HILL * span
    return is_small


def _span(candidates: Candidates) -> Floats:
    """Added designs take the place of the first sample, or of a part of it."""
    records, ids = candidates.records, candidates.designs.table.ids
    if not usable(records).any():
        return np.ones(1)
    costs = records["cost"][np.lexsort((*records["x"].T[::-1], ids))]
    return sole_span(costs, records["cost"][usable(records)].min(), int((ids == NO_ID).sum()))


def _niches(
    basins: Basins, size: int | None, tolerance: float
) -> tuple[dict[int, Ints], list[tuple[int, int]]]:
    """Each leader with the designs that it reaches, and the doubts as in `Front`."""
    found, owners, doubted = dict[int, Ints](), dict[int, int](), list[tuple[int, int]]()
    points, space = basins.passes.points, basins.passes.region.space
    choices = np.where(space.used_at(points), points, -1)[:, space.unordered]
    for node in basins.nodes[basins.lags[basins.nodes] <= tolerance].tolist():
        is_first = not node or (choices[:node] != choices[node]).all(axis=0).any()
        if len(found) != size and (is_first or not (node in owners or basins.is_on_slope(node))):
            walk = basins.walk(node)
            # A straggler far up a valley is easily taken for an optimum of its own.
            is_optimum = walk.is_enclosed and (not walk.doubted or basins.lags[node] <= SETTLED)
            if is_optimum or is_first:
                found[node] = walk.reached
                owners |= dict.fromkeys(walk.reached[: walk.n_sure].tolist(), node)
            doubted += [(node if is_optimum or is_first else end, end) for end in walk.doubted]

    for node, rows in found.items():
        found[node] = rows[[row == node or owners.get(row, node) == node for row in rows]]

    def niche(row: int) -> int:
        return int(np.argmin([basins.distances(row)[rows].min() for rows in found.values()]))

    # A blocked way to a design that leads no niche of its own decides nothing.
    pairs = [(niche(a), niche(b), a == b) for a, b in doubted]
    return found, sorted({(min(a, b), max(a, b)) for a, b, is_open in pairs if is_open or a != b})


def _ridge(basins: Basins, rows: Ints, costs: Floats, span: float) -> Ints:
    rows = rows[as_good(costs, span) | next_to_zero(costs, span)]
    picks = farthest_first(basins.places[rows], N_ON_RIDGE, apart=CLEARLY)
    return np.sort(rows[picks]) if len(picks) > 1 else rows[:0]
