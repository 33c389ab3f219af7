"""Gaussian-process regression, for outputs that share a kernel.

A kernel is Matérn 5/2, plus a quadratic trend, plus noise. Its *parameters* are the logarithms of
a length for each coordinate, of the trend's weight, and of the noise's. Sites should be centred,
and about 1 from the centre.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ..base.arrays import Floats

MAX_TRIES = 20


class Kernel:
    def __init__(self, sites: Floats, parameters: Floats) -> None:
        scales = np.exp(parameters)
        self.stretch, self.trend_weight, self.noise = 5**0.5 / scales[:-2], scales[-2], scales[-1]
        self.stretched, self.trend = sites * self.stretch, _trend(sites)
        self.squares = np.vecdot(self.stretched, self.stretched)
        self.whitener = self._whitener(self.against(sites)[0])

    def against(self, sites: Floats) -> tuple[Floats, Floats]:
        """The covariances of these sites with its own, and their variances."""
        r, trend = self._distances(sites * self.stretch), _trend(sites)
        covariances = r * (1 / 3)  # (1 + r + r^2 / 3) exp(-r), in place: most time goes here
        covariances += 1
        covariances *= r
        covariances += 1
        covariances *= np.exp(np.negative(r, out=r), out=r)
        weighted = self.trend_weight * trend
        covariances += weighted @ self.trend.T
        return covariances, 1 + np.vecdot(weighted, trend)

    def whiten(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """For each column: independent residuals, its constant mean, and its variance.

        A column may end in NaN. Those sites are believed to be just as predicted.
        """
        known = ~np.isnan(values)
        residuals = self.whitener @ np.where(known, values, 0) * known
        ones = self.whitener.sum(axis=1, keepdims=True) * known
        levels = np.vecdot(ones.T, residuals.T) / np.vecdot(ones.T, ones.T)
        residuals -= ones * levels
        variances = np.vecdot(residuals.T, residuals.T) / known.sum(axis=0)
        return residuals, levels, variances + 1e-20

    def gradient(self, sensitivity: Floats) -> Floats:
        """By the parameters, of a function that has this gradient by the covariances."""
        r, x = self._distances(self.stretched), self.stretched
        pulls = sensitivity * (1 + r) * np.exp(-r) / 3
        of_lengths = 2 * (pulls.sum(axis=0) @ (x * x) - (pulls @ x * x).sum(axis=0))
        of_trend = self.trend_weight * (sensitivity @ self.trend * self.trend).sum()
        return np.append(of_lengths, [of_trend, self.noise * sensitivity.trace()])

    def _whitener(self, covariances: Floats) -> Floats:
        """The inverse of the Cholesky factor."""
        for _ in range(MAX_TRIES):
            covariances.flat[:: len(covariances) + 1] += self.noise
            factor, failed = dpotrf(covariances.T, lower=True)
            if not failed:
                break
            self.noise *= 100  # rounding has outweighed it
        inverse: Floats = dtrtri(factor, lower=True, overwrite_c=True)[0]
        return inverse

    def _distances(self, stretched: Floats) -> Floats:
        squares = (-2 * stretched) @ self.stretched.T
        squares += self.squares
        squares += np.vecdot(stretched, stretched)[:, None]
        return np.sqrt(np.abs(squares, out=squares), out=squares)


class GaussianProcess:
    def __init__(self, sites: Floats, values: Floats, parameters: Floats) -> None:
        self.kernel = Kernel(sites, parameters)
        self.residuals, self.levels, self.variances = self.kernel.whiten(values)

    def predict(self, sites: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each output."""
        covariances, variances = self.kernel.against(sites)
        loads = covariances @ self.kernel.whitener.T
        unexplained = np.maximum(variances - np.vecdot(loads, loads), 1e-12)
        return self.levels + loads @ self.residuals, np.sqrt(unexplained[:, None] * self.variances)


def _trend(sites: Floats) -> Floats:
    """Weighted so that a plane or a round bowl is preferred, which needs only D + 2 sites."""
    squares = sites * sites
    return np.concatenate([sites, squares.sum(axis=1, keepdims=True), squares / 2], axis=1)
