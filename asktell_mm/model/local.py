"""A model of the outputs around one point."""

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Mask, length
from ..problem.goals import violation


class LocalModel:
    """Interpolates costs and constraints: a quadratic trend, and a cubic radial basis."""

    def __init__(
        self, centre: Floats, points: Floats, costs: Floats, excess: Floats, usable: Mask
    ) -> None:
        self.centre = centre
        self.radius = float(length(points - centre).max()) or 1.0
        self.n_objectives = costs.shape[1]
        sites = (points - centre) / self.radius
        self.sites, self.failures = sites[usable], sites[~usable]
        self.trend = _trend(self.sites).T
        outputs = np.hstack([costs, excess])[usable]
        self.mean = outputs.mean(axis=0)
        kernel = self._kernel(self.sites, cdist(self.sites, self.sites))
        kernel.flat[:: len(kernel) + 1] += 1e-8
        try:
            self.coefficients = np.linalg.solve(kernel, outputs - self.mean)
        except np.linalg.LinAlgError:  # a design was evaluated twice
            self.coefficients = np.zeros_like(outputs)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Costs, and a penalty where a point looks infeasible, failing, known or out of reach."""
        sites = (points - self.centre) / self.radius
        distances = cdist(sites, self.sites)
        outputs = self._kernel(sites, distances) @ self.coefficients + self.mean
        reach, closest = length(sites), distances.min(axis=1)
        penalties = 1e6 * reach * (reach > 1.5) + 1e9 * (closest < 1e-6)
        if outputs.shape[1] > self.n_objectives:
            penalties += 1e3 * violation(outputs[:, self.n_objectives :])
        if len(self.failures) > 1:  # one failure may be chance
            penalties += 1e6 * ((cdist(sites, self.failures) < closest[:, None]).sum(axis=1) > 1)
        return outputs[:, : self.n_objectives], penalties

    def _kernel(self, sites: Floats, distances: Floats) -> Floats:
        return distances * distances * distances + _trend(sites) @ self.trend


def _trend(sites: Floats) -> Floats:
    """Weighted so that a plane or a round bowl is preferred, which needs only D + 2 points."""
    squares = sites * sites
    bowl = squares.sum(axis=1, keepdims=True)
    return np.concatenate([np.full_like(bowl, 100), 100 * sites, 100 * bowl, 10 * squares], axis=1)
