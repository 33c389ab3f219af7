"""Gaussian-process regression, for outputs that share a kernel.

A kernel is Matérn 5/2, plus a quadratic trend, plus noise. Its *parameters* are the logarithms of
a length for each coordinate, of the trend's weight, and of the noise's. The lengths scale the trend
too, so an idle variable drops out of both. Sites should be centred, and about 1 from the centre.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ..base.arrays import Floats, Ints, Mask

MAX_DIMENSION = 200  # with more variables, nothing is modelled
MAX_TRIES = 20
CROSS = 0.05  # the weight of products of two coordinates in the trend


class Kernel:
    def __init__(self, sites: Floats, parameters: Floats) -> None:
        scales = np.exp(parameters)
        self.stretch, self.trend_weight, self.noise = 5**0.5 / scales[:-2], scales[-2], scales[-1]
        self.stretched = sites * self.stretch
        self.squares, self.trend = np.vecdot(self.stretched, self.stretched), _trend(self.stretched)
        self.whitener = self._whitener(self.against(sites)[0])

    def against(self, sites: Floats) -> tuple[Floats, Floats]:
        """The covariances of these sites with its own, and their variances."""
        stretched = sites * self.stretch
        products, squares = stretched @ self.stretched.T, np.vecdot(stretched, stretched)
        r, trend = _distances(products, squares, self.squares), _trend(stretched)
        covariances = r * (1 / 3)  # (1 + r + r^2 / 3) exp(-r), in place: most time goes here
        covariances += 1
        covariances *= r
        covariances += 1
        covariances *= np.exp(np.negative(r, out=r), out=r)
        weighted = self.trend_weight * trend
        covariances += weighted @ self.trend.T
        products *= products
        products *= self.trend_weight * CROSS
        covariances += products
        return covariances, 1 + np.vecdot(weighted, trend) + self.trend_weight * CROSS * squares**2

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
        x, dimension = self.stretched, len(self.stretch)
        products = x @ x.T
        r = _distances(products, self.squares, self.squares)
        pulls = sensitivity * (1 + r) * np.exp(-r) / 3
        crossed = sensitivity * products * (self.trend_weight * CROSS)
        of_lengths = 2 * (pulls.sum(axis=0) @ (x * x) - ((pulls + 2 * crossed) @ x * x).sum(axis=0))
        by_trend = self.trend_weight * (sensitivity @ self.trend)
        parts = (by_trend * self.trend).sum(axis=0)
        of_lengths -= 2 * parts[:dimension] + 4 * parts[dimension:-1] + 4 * by_trend[:, -1] @ x**2
        of_trend = parts.sum() + np.vdot(crossed, products)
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

    def outliers(self) -> tuple[Floats, Floats]:
        """How far each value is from what the others predict, and its share of the whole misfit."""
        whitener = self.kernel.whitener
        weights, precisions = whitener.T @ self.residuals, np.square(whitener).sum(axis=0)[:, None]
        misses = weights / precisions
        return misses, misses * weights / (np.square(self.residuals).sum(axis=0) + 1e-300)

    def left_out(self, rows: Ints, hidden: Mask) -> Floats:
        """How far the first output is missed at these rows, and the deviation to expect there.

        Each is predicted without the sites that its row of `hidden` marks, itself among them.
        """
        whitener = self.kernel.whitener
        precision, weights = whitener.T @ whitener, whitener.T @ self.residuals[:, 0]
        found = np.empty((2, len(rows)))
        for i, (row, [gone]) in enumerate(zip(rows, map(np.nonzero, hidden), strict=True)):
            loads = np.linalg.solve(precision[np.ix_(gone, gone)], gone == row)
            found[:, i] = (
                loads @ weights[gone],
                np.sqrt(abs(loads @ (gone == row)) * self.variances[0]),
            )
        return found

    def misses(self, k: int) -> Floats:
        """Entry [n, i, j]: how far output j at site i is missed, from the others up to site n."""
        loads = self.kernel.whitener[:, :k]
        weights = (loads[..., None] * self.residuals[:, None]).cumsum(axis=0)
        misses: Floats = weights / (np.square(loads).cumsum(axis=0)[..., None] + 1e-300)
        return misses


class Means:
    """The means of several processes on the same sites, stacked: a descent asks for them often."""

    def __init__(self, sites: Floats, processes: Sequence[GaussianProcess]) -> None:
        kernels = [process.kernel for process in processes for _ in process.levels]
        self.sites, self.levels = sites, np.concatenate([process.levels for process in processes])
        self.weights = np.vstack([p.residuals.T @ p.kernel.whitener for p in processes])
        self.metrics = np.array([kernel.stretch**2 for kernel in kernels])
        self.squares = np.array([kernel.squares for kernel in kernels])
        trended = self.weights * [[kernel.trend_weight] for kernel in kernels]
        self.crossed, self.linear = CROSS * trended, self.metrics * (trended @ sites)
        self.quadratic = self.metrics**2 / 4 * (trended @ sites**2)
        self.quadratic += self.metrics * np.vecdot(trended, self.squares)[:, None]

    def at(self, site: Floats) -> tuple[Floats, Floats]:
        """Each output's mean, and a row with its gradient."""
        scaled = self.metrics * site
        products = scaled @ self.sites.T
        r = _distances(products, scaled @ site, self.squares)
        decays, crossed = self.weights * np.exp(-r), self.crossed * products
        pulls, curved = decays * (1 + r), self.quadratic * site
        means = (pulls + decays * r * r / 3 + crossed * products).sum(axis=1)
        gradients = (pulls / 3 + 2 * crossed) @ self.sites - pulls.sum(axis=1)[:, None] / 3 * site
        return (
            self.levels + means + (self.linear + curved) @ site,
            self.metrics * gradients + self.linear + 2 * curved,
        )


def _distances(products: Floats, first_squares: Floats, second_squares: Floats) -> Floats:
    squares = -2 * products
    squares += second_squares
    squares += first_squares[:, None]
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def _trend(sites: Floats) -> Floats:
    """Weighted so that a plane or a round bowl is preferred, which needs only D + 2 sites."""
    squares = sites * sites
    return np.concatenate([sites, squares / 2, squares.sum(axis=1, keepdims=True)], axis=1)
