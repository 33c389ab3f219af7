"""What the two panels show, whichever library draws them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..analysis.result import Result
from ..base.arrays import Floats, Ints
from ..persistence.history import Evaluation
from .improvement import improvement
from .scales import Scale, improvement_scales, objective_scales, variable_scales

MOST_AXES = 10
MOST_NICHES = 40  # that are numbered in a picture, or compared to choose its variables


@dataclass(frozen=True)
class View:
    """A scatter plot of two scales, or parallel axes for more, with a line for each design."""

    title: str
    note: str
    scales: list[Scale]

    @property
    def parallel(self) -> bool:
        return len(self.scales) > 2

    def heights(self) -> Floats:
        return np.column_stack([scale.heights() for scale in self.scales])

    def labels(self) -> list[str]:
        return [scale.label(20 if self.parallel else 40) for scale in self.scales]

    def slant(self) -> float:
        """The angle in degrees at which the names of parallel axes do not collide."""
        return 0 if max(map(len, self.labels())) * len(self.scales) <= 66 else 35

    def marks(self) -> list[tuple[int, float, str]]:
        """The axis, height and text of each value written on parallel axes."""
        if len(self.scales) > MOST_AXES + 2:  # they would overlap
            return []
        return [(axis, *mark) for axis, scale in enumerate(self.scales) for mark in scale.marks()]


def front_view(result: Result) -> View:
    scales = objective_scales(result)
    notes = ["Lower on an axis is better."] if len(scales) > 2 else []
    if any(scale.pinned for scale in scales):
        notes.append("Values far beyond the rest are drawn at the edge.")
    return View("Trade-offs", " ".join(notes), scales)


def improvement_view(result: Result, history: Sequence[Evaluation] = ()) -> View:
    return View("Best so far", "", improvement_scales(result, improvement(result, history)))


def pair_view(result: Result) -> View:
    """The first two objectives, until the reader picks others."""
    return View("Two objectives", "", objective_scales(result)[:2])


def design_view(result: Result) -> View:
    scales, note = variable_scales(result), ""
    if len(scales) == 1:
        scales.append(objective_scales(result)[0])
    elif len(scales) > MOST_AXES:
        why = "best tell the niches apart" if result.n_niches > 1 else "vary most"
        note = f"The {MOST_AXES} of {len(scales):,} variables that {why}."
        scales = [scales[column] for column in _telling_variables(result)]
    return View("Designs", note, scales)


def drawing_order(result: Result) -> Ints:
    """Niches share the front, so one that was drawn last would hide the others."""
    return np.random.default_rng(0).permutation(len(result))


def niche_tops(result: Result, view: View) -> list[int]:
    """For each niche of a scatter plot, the row above which its number goes."""
    if view.parallel or not 1 < result.n_niches <= MOST_NICHES:
        return []
    across, up = view.heights().T
    up = 1 - up if view.scales[1].direction == "max" else up
    groups = (np.flatnonzero(result.niche == niche) for niche in range(result.n_niches))
    return [
        int(rows[(up[rows] - np.abs(across[rows] - np.median(across[rows])) / 2).argmax()])
        for rows in groups
    ]


def _telling_variables(result: Result) -> list[int]:
    space = result.problem.space
    shares = space.to_points(result.x) / space.width
    groups = [shares[result.niche == niche] for niche in range(min(result.n_niches, MOST_NICHES))]
    centres = np.array([group.mean(axis=0) for group in groups])
    scatter = np.mean([group.std(axis=0) for group in groups], axis=0)
    first, second = np.triu_indices(len(groups), 1)
    gaps = np.abs(centres[first] - centres[second]) / (scatter + 0.01)

    chosen: list[int] = []
    for _ in range(MOST_AXES):
        # The logarithm favours pairs of niches that the axes chosen so far do not separate.
        apart = gaps[:, chosen].sum(axis=1, keepdims=True)
        scores = np.log1p(apart + gaps).sum(axis=0) + 1e-6 * scatter
        scores[chosen] = -np.inf
        chosen.append(int(scores.argmax()))
    return sorted(chosen)
