"""Find the most probable kernel and warps for a Gaussian process."""

from typing import NamedTuple

import numpy as np
import scipy  # its `optimize` is slow to load, and most commands never need it

from ..base.arrays import Floats
from .process import Kernel
from .warp import CURVATURES, SQUARED, Warp


class Prior(NamedTuple):
    """A normal distribution of a kernel parameter, cut off."""

    mean: float
    deviation: float
    bounds: tuple[float, float]


# Ripples shorter than the lower bound count as noise, so the search does not crawl along them.
LENGTH = Prior(0.7, 1.0, (-2, 6))
COMMON_LENGTH = 0.7  # the deviation of a term that all lengths share
TREND = Prior(0, 4, (-10, 8))
NOISE = Prior(-14, 5, (-20, 2))
FINE_NOISE = Prior(-24, 5, (-30, 2))  # of a sole objective, whose optima are wanted to more digits
SCATTER = Prior(-3, 4, (-20, 6))  # where the user says that results are noisy
NOISY, WIGGLY, FLAT = -4, -0.7, 3  # other starts, for the noise and for the lengths
MAX_SINGLED_OUT = 60  # coordinates
MAX_STEPS, TOLERANCE = 25, 1e-3


def usual_kernel(dimension: int) -> Floats:
    """Smooth, and led by its trend. It suits a small neighbourhood of almost any output."""
    return np.array([1.0] * dimension + [2.0, NOISE.mean])


def tune(
    sites: Floats,
    values: Floats,
    earlier: Floats | None,
    zero: float = np.inf,
    is_close: bool = False,
    noise: Prior = NOISE,
) -> tuple[Floats, Floats]:
    """Kernel parameters, and a curvature for each output. All the values must be known.

    With no `earlier` parameters to improve on, it takes the time for more descents. Only a sole
    objective has a `zero`, and may be the root of a smooth function. If it `is_close` to an
    optimum it gets no logarithm, which would turn the floor of a valley into a crease.
    """
    is_sole = zero < np.inf
    curvatures = CURVATURES[:1] if is_sole and is_close else CURVATURES
    curvatures = np.append(curvatures, [SQUARED] * bool(values.min() >= zero))
    priors = [LENGTH] * sites.shape[1] + [TREND, FINE_NOISE if is_sole else noise]
    means, deviations = np.array([(prior.mean, prior.deviation) for prior in priors]).T
    # The lengths also vary together, so with many variables they are drawn to their own mean.
    together = np.append(np.full(sites.shape[1], COMMON_LENGTH), [0, 0])
    precision = np.linalg.inv(np.diag(deviations**2) + np.outer(together, together))
    n, k = values.shape
    copies = values.repeat(n_warps := len(curvatures), axis=1)
    warp = Warp.over(copies, np.tile(curvatures, k), zero)
    warped = warp.apply(copies)
    # A curved warp must earn its place.
    credits = warp.log_jacobian(copies).reshape(k, -1)
    credits -= np.log1p(5 * np.abs(np.nan_to_num(curvatures, neginf=1)))

    def fit(parameters: Floats) -> tuple[float, Floats, Floats]:
        """The negative log posterior under the best warps, its gradient, and their curvatures."""
        kernel = Kernel(sites, parameters)
        residuals, _, variances = kernel.whiten(warped)
        misfits = n / 2 * np.log(variances).reshape(k, -1) - credits
        best = misfits.argmin(axis=1)
        chosen, whitener = np.arange(k) * n_warps + best, kernel.whitener
        # Rasmussen and Williams, Gaussian Processes for Machine Learning, equations 5.8 and 5.9.
        misfit = misfits.take(chosen).sum() - k * np.log(whitener.diagonal()).sum()
        weights = whitener.T @ (residuals[:, chosen] / np.sqrt(variances[chosen]))
        gradient = kernel.gradient((k * (whitener.T @ whitener) - weights @ weights.T) / 2)
        pulls = precision @ (parameters - means)
        return misfit + (parameters - means) @ pulls / 2, gradient + pulls, curvatures[best]

    # No slope leads from smooth and exact to either of these.
    noisy, wiggly = (
        np.append(means[:-1], NOISY),
        np.append(np.full(len(priors) - 2, WIGGLY), means[-2:]),
    )

    def likeliest(*starts: Floats) -> Floats:
        return min(starts, key=lambda parameters: fit(parameters)[0])

    def descend(start: Floats) -> Floats:
        best: Floats = scipy.optimize.fmin_l_bfgs_b(
            lambda parameters: fit(parameters)[:2],
            start,
            bounds=[prior.bounds for prior in priors],
            factr=TOLERANCE / np.finfo(float).eps,
            maxfun=MAX_STEPS,
        )[0]
        return best

    if earlier is not None:
        best = descend(likeliest(means, noisy, wiggly, earlier))
    else:
        best = likeliest(descend(likeliest(means, noisy)), descend(wiggly))
        # Among many idle variables, a hill in one of them passes for noise.
        if best[-1] > 2 * NOISY and sites.shape[1] <= MAX_SINGLED_OUT:
            lengths = np.where(np.eye(sites.shape[1]), WIGGLY, FLAT)
            one_wiggly = [np.append(row, noisy[-2:]) for row in lengths]
            best = likeliest(best, descend(likeliest(*one_wiggly)))
    return best, fit(best)[2]
