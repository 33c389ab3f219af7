"""With one objective: how high the model's lowest way between two designs must climb."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, length
from ..base.sampling import farthest_first
from ..region.region import Region
from .features import Features
from .observations import Observations
from .outputs import Model, retune
from .process import MAX_DIMENSION
from .warp import NEARLY_STRAIGHT

STATIONS = np.array([0.08, 0.17, 0.3, 0.5, 0.7, 0.83, 0.92])[:, None, None]  # along a link
SWERVE = 1.0  # a way may stray so far from the link, for each step from its nearer end
N_ROUNDS, N_TRIES = 12, 32  # of the search for each station's lowest place
N_MODELLED = 64  # evaluations; or 12 for each variable, up to three times as many
N_CELLS = 50  # along a link; of a great many evaluations, one in each is enough
OPTIMISM = 1.0  # standard deviations
BLUR = 0.1  # of the range; a model that is higher at the ends has smoothed over narrow optima
FAILS = -4.0  # a log chance to work


class Climb(NamedTuple):
    """Above the higher end, as a share of the range. A violation adds to it, and a failure 1."""

    least: float  # that the evaluations leave possible
    expected: float


class Passes:
    def __init__(
        self, region: Region, points: Floats, costs: Floats, excess: Floats, zero: float
    ) -> None:
        """The points are in the unit box, and the rest is as `Observations` takes it."""
        self.region, self.points, self.costs, self.excess = region, points, costs, excess
        self.features, self.ordered = Features(region.space), ~region.space.unordered
        self.zero, self.sites = zero, self.features(points)

    def climb(self, first: int, second: int) -> Climb:
        """Between two evaluations, with the unordered choices of the first."""
        start, rng = self.points[first], np.random.default_rng(0)
        link = (self.points[second] - start) * self.ordered
        if len(start) > MAX_DIMENSION or (model := self._model(start, link)) is None:
            return Climb(0, 0)
        line, reach = start + STATIONS * link, np.minimum(STATIONS, 1 - STATIONS) * length(link)

        def across(moves: Floats) -> Floats:
            along: Floats = (moves @ link)[..., None] * link / (link @ link)
            return np.where(self.ordered, moves - along, 0)

        def smooth(costs: Floats) -> Floats:
            """A root magnifies the model's errors near 0, so a cone is judged by its square."""
            if not model.warp.square[0]:
                return costs
            costs = costs.clip(self.zero)
            return costs * (costs - 2 * self.zero) / (1 - 2 * self.zero)

        def heights(places: Floats) -> Floats:
            """Both parts of a climb, for each station's places."""
            places = self._allowed(places.clip(0, 1), rng)
            forecast = model.forecast(self.features(places.reshape(-1, len(start))))
            hoped = forecast.costs + OPTIMISM * (forecast.optimistic - forecast.costs)
            walls = np.where(
                forecast.violation > 0, forecast.violation, forecast.log_chance < FAILS
            )
            both = (smooth(np.hstack([hoped, forecast.costs]).T) - smooth(ends)).clip(0)
            both = (both + walls).reshape(2, *places.shape[:2])
            # A bound or a rule can move a place towards an end, where it proves nothing.
            has_slid = np.abs((places - line) @ link) > reach[..., 0] * length(link) / 3
            climbs: Floats = both + has_slid
            return climbs

        # The model is compared with itself, so that noise and a blurred valley raise no hill.
        ends = model.forecast(self.features(np.array([start, start + link]))).costs.max(axis=0)
        ends = ends.clip(max=self.costs[[first, second]].max() + BLUR)
        best, moved, each = line, 0 * line, np.arange(len(line))[:, None]
        for turn in range(N_ROUNDS):
            sizes = reach * 10 ** rng.uniform(-1 - turn / 6, 0, (len(line), N_TRIES, 1))
            steps = rng.standard_normal((len(line), N_TRIES, len(start))) / len(start) ** 0.5
            moves = best - line + across(sizes * steps) + moved * rng.uniform(0, 2, sizes.shape)
            moves *= np.minimum(1, SWERVE * reach / (length(moves)[..., None] + 1e-12))
            tried = np.concatenate([best, line + moves], axis=1)
            if (found := heights(tried)).min(axis=2).max() == 0:
                break
            lowest = each, (found[0] + found[1] / 10).argmin(axis=1)[:, None]
            best, moved = tried[lowest], tried[lowest] - best
        return Climb(*found.min(axis=2).max(axis=1).tolist())

    def _model(self, start: Floats, link: Floats) -> Model | None:
        """Of the evaluations around a link, thinned so that no cluster fills it."""
        along = ((self.points - start) @ link / (link @ link)).clip(0, 1)
        away = length(self.sites - self.features(start + along[:, None] * link))
        n = int(np.clip(12 * len(start), N_MODELLED, 3 * N_MODELLED))
        rows = away.argsort(kind="stable")
        if len(rows) > 20 * n:  # or the crowds at both ends would leave out all that lies between
            cells = np.floor(self.sites[rows] / length(link) * N_CELLS)
            rows = rows[np.sort(np.unique(cells, axis=0, return_index=True)[1])[: 20 * n]]
        weights = 1 / (away[rows] + length(link) / 4) ** 2
        rows = rows[farthest_first(self.sites[rows], n, np.arange(2), weights=weights)]
        seen = Observations(self.sites[rows], self.costs[rows], self.excess[rows], self.zero)
        if not seen.are_enough:
            return None
        kernels = np.full((min(seen.n_outputs, 2), seen.sites.shape[1] + 2), np.nan)
        curvatures = np.full(seen.n_outputs, NEARLY_STRAIGHT)
        retune(seen, kernels, curvatures)
        return Model(seen, kernels, curvatures)

    def _allowed(self, places: Floats, rng: np.random.Generator) -> Floats:
        space = self.region.space
        if not space.rules:
            return places
        x = space.to_designs(space.from_unit(places.reshape(-1, space.dimension)))
        repaired = space.to_unit(space.to_points(self.region.repair(x, rng))).reshape(places.shape)
        # A way may lead between steps, or each step along a slanting valley would be a niche.
        return np.where(np.abs(repaired - places) <= 1 / space.levels, places, repaired)
