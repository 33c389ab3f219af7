"""What a design would give, with an interval that left-out evaluations bear out."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Mask, blocks
from ..base.blas import one_core
from ..base.sampling import farthest_first
from ..base.spans import is_penalty
from ..problem.evaluations import Evaluations
from ..problem.problem import Problem
from .features import Features
from .process import MAX_DIMENSION, GaussianProcess
from .tuning import NOISE, SCATTER, Prior, tune
from .warp import CURVATURES, Warp

LEVEL = 0.9  # the share of fresh designs that an interval is to hold
MIN_RESULTS = 10
N_TUNED, N_MODELLED, N_LEFT_OUT = 128, 400, 100  # evaluations
MAX_KERNELS = 12  # further outputs take the last one
GAPS = (0.02, 0.05, 0.1)  # in the unit box: so much around an evaluation is left out with it
NEARBY = 0.1  # in the unit box: evaluations that are farther from the best count ever less
N_LOCAL = 8
REMOTE, MOST_REMOTE = 0.18, 3  # an interval gains a deviation for each such step from the data
POOR = 0.25  # of the range of the left-out values; a model that often misses by more is poor


class Prediction(NamedTuple):
    """What the model expects: a row for each design, and a column for each of the `names`.

    Nine in ten simulations give a value from `low` to `high`. NaN marks an output with no model.
    """

    names: tuple[str, ...]  # the objectives, and then the constraints
    mean: Floats
    low: Floats
    high: Floats


class Predictor:
    """A Gaussian process for each objective and constraint, around the `best` designs.

    A process's own deviations hold only as far as its kernel suits the simulator. So they are
    scaled until they hold evaluations that it has not seen.
    """

    @one_core()
    def __init__(self, problem: Problem, evaluations: Evaluations, best: Floats) -> None:
        self.space, self.features = problem.space, Features(problem.space)
        self.names = problem.goals.names
        order = np.lexsort(evaluations.x.T[::-1])  # that of the results must not matter
        sites, values = self._sites(evaluations.x[order]), evaluations.values[order]
        away = cdist(sites, self._sites(best[:: 1 + len(best) // N_MODELLED])).min(axis=1)
        first = away.argmin(keepdims=True)
        rows = farthest_first(sites, N_MODELLED, first, weights=1 / (NEARBY + away))
        self.x, self.sites = evaluations.x[order[rows]], sites[rows]
        away, goals = away[rows], problem.goals
        values = values[rows, : len(goals.names)]
        values[is_penalty(np.where(np.isnan(values), np.fmin.reduce(values), values))] = np.nan
        self.has_failed: Mask = np.asarray(np.isnan(values).any(axis=1))
        by_name: dict[str, Output | None] = {}  # an objective can be a constraint too
        kernel, noise = None, SCATTER if problem.is_noisy else NOISE
        for name, column in zip(goals.names, values.T, strict=True):
            known = ~np.isnan(column)
            if known.sum() < MIN_RESULTS or self.space.dimension > MAX_DIMENSION:
                by_name[name] = None
            elif name not in by_name:
                output = Output(self.sites[known], column[known], away[known], noise, kernel)
                kernel = output.kernel if len(by_name) > MAX_KERNELS else None
                by_name[name] = output
        self.outputs = [by_name[name] for name in goals.names]
        self.spans = np.array([output.span if output else 0 for output in self.outputs])

    def _sites(self, x: Floats) -> Floats:
        return self.features(self.space.to_unit(self.space.to_points(x)))

    @one_core()
    def __call__(self, x: Floats, wider: float = 1.0) -> Prediction:
        """An output without a model is NaN."""
        sites = self._sites(x)
        table = np.full((3, len(sites), len(self.outputs)), np.nan)
        for rows in blocks(len(sites), len(self.sites), cells=100_000):
            for column, output in enumerate(self.outputs):
                if output is not None:
                    table[:, rows, column] = output(sites[rows], wider)
        return Prediction(self.names, *table)

    def may_fail(self, x: Floats) -> Mask:
        """Whether the nearest evaluation failed, or gave a penalty value."""
        is_near: Mask = self.has_failed[cdist(self._sites(x), self.sites).argmin(axis=1)]
        return is_near


class Output:
    """The model of one. Its sites come with the most telling first."""

    def __init__(
        self, sites: Floats, values: Floats, away: Floats, noise: Prior, kernel: Floats | None
    ) -> None:
        self.sites, self.centre = sites, sites.mean(axis=0)
        self.radius = float(np.square(sites - self.centre).sum() / len(sites)) ** 0.5 or 1.0
        self.unit = float(np.abs(values).max()) or 1.0  # so that no square overflows
        scaled, column = (sites - self.centre) / self.radius, values[:, None] / self.unit
        curvature = CURVATURES[:1]
        if kernel is None:
            kernel, curvature = tune(scaled[:N_TUNED], column[:N_TUNED], None, noise=noise)
        self.kernel, self.warp = kernel, Warp.over(column, curvature, np.inf)
        warped = self.warp.apply(column)
        self.process = GaussianProcess(scaled, warped, kernel)
        self.noise = float(self.process.kernel.noise * self.process.variances[0])

        tested = np.flatnonzero(away <= max(NEARBY, np.median(away)))[:N_LEFT_OUT]
        distances = cdist(sites[tested], sites)
        gaps = [distances <= gap for gap in GAPS]
        misses, deviations = np.hstack([self.process.left_out(tested, gap) for gap in gaps])
        self.tested, self.ratios = sites[tested], np.abs(misses / deviations).reshape(len(GAPS), -1)
        scores = (self.ratios / self._local(self.tested, skip=1)).ravel()
        self.reach = float(np.quantile(scores, min(1, LEVEL * (1 + 1 / len(tested)))))
        truths = np.tile(warped[tested, 0], len(GAPS))
        errors = np.abs(self._undo(truths - misses) - self._undo(truths))
        self.miss, self.span = float(np.quantile(errors, LEVEL)), float(np.ptp(values[tested]))
        self.is_good = self.miss <= POOR * self.span or not np.ptp(values)

    def __call__(self, sites: Floats, wider: float) -> Floats:
        means, deviations = self.process.predict((sites - self.centre) / self.radius)
        # Left-out evaluations lie along the front as the others do, and flatter what is beside it.
        remoteness = np.minimum(cdist(sites, self.sites).min(axis=1) / REMOTE, MOST_REMOTE)
        reach = wider * (self.reach * self._local(sites) + remoteness)
        reach *= np.sqrt(deviations[:, 0] ** 2 + self.noise)
        return np.array([self._undo(means[:, 0] + side * reach) for side in (0, -1, 1)])

    def _local(self, sites: Floats, skip: int = 0) -> Floats:
        """How far the nearest left-out evaluations were missed, for their deviations."""
        sizes = self.ratios.mean(axis=0)
        nearest = cdist(sites, self.tested).argsort(axis=1)[:, skip : skip + N_LOCAL]
        local: Floats = sizes[nearest].mean(axis=1) + sizes.mean() / 2 + 1e-9
        return local

    def _undo(self, warped: Floats) -> Floats:
        return self.unit * self.warp.undo(warped[:, None])[:, 0]
