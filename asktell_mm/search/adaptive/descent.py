"""Solve the model's own problem for one trade-off, within a trust region."""

import warnings

import numpy as np
import scipy  # its `optimize` is slow to load, and most commands never need it

from ...base.arrays import Floats
from ...base.dominance import blended
from .surrogate import Neighbourhood

MAX_STEPS = 15
PENALTY = 100.0


def descend(
    near: Neighbourhood, start: Floats, origin: Floats, weights: Floats,
    centre: Floats, radius: float, margins: Floats, blend: bool = True,
) -> Floats:
    """Minimise `max(weights * (costs - origin))`, where each excess is below minus its margin."""
    box, m = near.box, len(weights)
    free = np.flatnonzero(~box.space.unordered)
    if not len(free):
        return start
    site, columns = box.features(start[None])[0].copy(), box.features.variables.searchsorted(free) if False else np.array([np.flatnonzero(box.features.variables == v)[0] for v in free])
    radius = min(radius, len(free) ** 0.5)
    unit = radius / 2
    mix = (blended(np.eye(m)) if blend else np.eye(m)) * weights[:, None]
    _, gradients = near.model.slopes(site)
    size = max(float(np.linalg.norm(mix @ gradients[:m, columns], axis=1).max()) * unit, 1e-9)
    steepness = np.maximum(np.linalg.norm(gradients[m:, columns], axis=1) * unit, 1e-6)
    mix, level = mix / size, weights * origin / size
    n, k = len(free), len(margins)
    offset = (start - centre)[free] / unit
    jacobian = np.zeros((m + k + 1, n + 2))
    jacobian[:m, n], jacobian[m:-1, n + 1] = 1, 1
    latest = {}

    def slack(z: Floats) -> Floats:
        site[columns] = start[free] + unit * z[:n]
        means, latest["gradients"] = near.model.slopes(site)
        latest["z"] = z.copy()
        away = offset + z[:n]
        return np.concatenate([z[n] + level - mix @ means[:m], z[n + 1] - (means[m:] + margins) / steepness, [1 - away @ away / 4]])

    def slack_gradients(z: Floats) -> Floats:
        if (latest["z"] != z).any():
            slack(z)
        gradients = latest["gradients"][:, columns] * -unit
        jacobian[:m, :n], jacobian[m:-1, :n] = mix @ gradients[:m], gradients[m:] / steepness[:, None]
        jacobian[-1, :n] = -(offset + z[:n]) / 2
        return jacobian

    first, price = np.zeros(n + 2), np.append(np.zeros(n), [1, PENALTY])
    lacking = -slack(first)
    first[n:] = lacking[:m].max(), lacking[m:-1].max(initial=0)
    low, high = np.append(-start[free] / unit, [-np.inf, 0]), np.append((1 - start[free]) / unit, [np.inf, np.inf])
    with warnings.catch_warnings(action="ignore"):
        found = scipy.optimize.minimize(
            price.dot, first, jac=lambda _: price.copy(), method="SLSQP", bounds=scipy.optimize.Bounds(low, high),
            constraints={"type": "ineq", "fun": slack, "jac": slack_gradients},
            options={"maxiter": MAX_STEPS if n < 40 else 8, "ftol": 1e-5},
        ).x
    point = start.copy()
    point[free] += unit * np.nan_to_num(found[:n])
    return point
