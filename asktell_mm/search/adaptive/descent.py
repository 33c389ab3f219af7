"""Solve the model's own problem for one trade-off, within a trust region."""

import warnings
from typing import Any

import numpy as np
import scipy  # its `optimize` is slow to load, and most commands never need it

from ...base.arrays import Floats, length
from ...region.excess import excess_of
from .surrogate import Neighbourhood

MAX_STEPS = 15  # fewer with many variables, where each costs more
PENALTY = 100.0  # on a broken constraint, against the score
SETBACK = 0.02  # how far inside the limits a wary descent ends, in halves of the radius
LIKELY, CAUTION = 0.8, 1.5  # below this chance to be feasible, back off so many deviations


class Descent:
    """Minimises the largest of the `mixes` of the costs, each less its level, by SLSQP.

    Its unknowns are the steps in the ordered variables, in halves of the radius, then a bound on
    that score, and one on every constraint's excess. So its problem is smooth and has a solution.
    """

    def __init__(
        self, near: Neighbourhood, centre: Floats, radius: float, is_wary: bool = False
    ) -> None:
        self.setback = SETBACK * is_wary
        self.near, self.centre, self.space = near, centre, near.box.space
        self.free = np.flatnonzero(~self.space.unordered)
        self.columns = np.flatnonzero(~self.space.unordered[near.box.sites.variables])
        self.unit = min(radius, len(self.free) ** 0.5) / 2

    def ends(self, start: Floats, mixes: Floats, levels: Floats) -> Floats:
        """The model's optimum; and if that may well be infeasible, a more cautious one too."""
        if not self.unit:
            return start[None]
        end = self._solve(start, mixes, levels, 0.0)
        if len(self.near.model.limits):
            there = self.near.forecast(end[None])
            if there.log_chance[0] < np.log(LIKELY):
                return np.array([end, self._solve(end, mixes, levels, CAUTION * there.doubt[0])])
        return end[None]

    def _limits(self, point: Floats, mixes: Floats) -> tuple[Floats, Floats]:
        """The mixes, excesses and rules' limits at a point, and their gradients by the steps."""
        m = mixes.shape[1]
        means, gradients = self.near.model.slopes(self.near.box.sites(point[None])[0])
        gradients = gradients[:, self.columns]
        if self.space.conditions:
            gradients = gradients * self.space.used_at(point)[self.free]
        values, slopes = [mixes @ means[:m], means[m:]], [mixes @ gradients[:m], gradients[m:]]
        if self.space.rules:
            nudges = np.where(point[self.free] > 0.5, -1e-6, 1e-6)
            around = point + np.vstack([0 * point, np.eye(len(point))[self.free] * nudges[:, None]])
            designs = self.space.to_designs(self.space.from_unit(around))
            excess, _ = excess_of(self.space.rules, designs)
            with np.errstate(all="ignore"):
                changes = (excess[1:] - excess[0]).T / nudges
                is_smooth = (length(changes) > 0) & np.isfinite(length(changes))
            values.append(np.where(is_smooth, excess[0], -1))
            slopes.append(np.where(is_smooth[:, None], changes, 0))
        return np.concatenate(values), np.vstack(slopes) * self.unit

    def _solve(
        self, start: Floats, mixes: Floats, levels: Floats, margins: Floats | float
    ) -> Floats:
        n, m, offset = len(self.free), len(mixes), (start - self.centre)[self.free] / self.unit

        def moved(unknowns: Floats) -> Floats:
            point = start.copy()
            point[self.free] += self.unit * unknowns[:n]
            return point

        values, slopes = self._limits(start, mixes)
        sizes, shifts = np.maximum(length(slopes), 1e-9), np.zeros(len(values))
        sizes[:m], shifts[:m] = sizes[:m].max(), -levels
        excesses = slice(m, m + len(self.near.model.limits))
        shifts[excesses] = margins + self.setback * sizes[excesses]
        bounded = np.eye(2)[(np.arange(len(values)) >= m).astype(int)]  # which bound each is under
        latest: dict[bytes, tuple[Floats, Floats]] = {}

        def slack(unknowns: Floats) -> tuple[Floats, Floats]:
            """Under each bound, and last within the trust region; and its Jacobian."""
            if (key := unknowns.tobytes()) not in latest:
                values, slopes = self._limits(moved(unknowns), mixes)
                away = (offset + unknowns[:n]) / 2
                room, jacobian = np.empty(len(values) + 1), np.zeros((len(values) + 1, n + 2))
                room[:-1] = bounded @ unknowns[n:] - (values + shifts) / sizes
                jacobian[:-1, :n], jacobian[:-1, n:] = slopes / -sizes[:, None], bounded
                room[-1], jacobian[-1, :n] = 1 - away @ away, -away
                latest[key] = room, jacobian
            return latest[key]

        lacking, price = (values + shifts) / sizes, np.append(np.zeros(n), [1, PENALTY])
        first = np.append(np.zeros(n), [lacking[:m].max(), lacking[m:].max(initial=0)])
        low, high = -start[self.free] / self.unit, (1 - start[self.free]) / self.unit
        slsqp: Any = scipy.optimize.fmin_slsqp  # its stubs cannot type the lambdas
        with warnings.catch_warnings(action="ignore"):  # of steps that it clips to the bounds
            found = slsqp(
                price.dot,
                first,
                fprime=lambda _: price.copy(),
                f_ieqcons=lambda unknowns: slack(unknowns)[0],
                fprime_ieqcons=lambda unknowns: slack(unknowns)[1],
                bounds=list(zip([*low, -np.inf, 0], [*high, np.inf, np.inf], strict=True)),
                iter=min(MAX_STEPS, 800 // n + 1),
                iprint=0,
            )
        return moved(np.nan_to_num(found)).clip(0, 1)
