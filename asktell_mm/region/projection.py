"""Move designs that break a rule to the nearest ones that do not, by Newton's method."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import LARGEST, Floats, Mask, blocks, length
from ..space.space import Space
from .excess import excess_of

# These are in ranges of a variable.
NUDGE = 1e-7  # for finite differences: about the root of a float's precision
MARGIN = 1e-9  # inside a rule's edge, so that rounding does not undo the step
AT_BOUND = 1e-12  # a step overshoots by this, so that it reaches a bound exactly

JUMPS = 0.3  # the chance of a jump where the linearised rules contradict each other
JUMP_TRIES = 16


class Linearised(NamedTuple):
    """The limits around one design, as half-spaces of steps: `normals @ step + distances <= 0`."""

    normals: Floats
    distances: Floats


class Projection:
    def __init__(self, space: Space) -> None:
        self.space, self.rules = space, space.rules
        self.incidence = self.rules.incidence[:, space.free]
        self.columns = np.flatnonzero(self.incidence.any(axis=0) & ~space.unordered)
        self.discrete = space.discrete[self.columns]

    def project(self, x: Floats, rounds: int, rng: np.random.Generator) -> tuple[Floats, Mask]:
        """The moved designs, and which of them are still not allowed."""
        x, broken = x.copy(), ~self.rules.allow(x)
        for turn in range(rounds):
            if not len(rows := np.flatnonzero(broken)):
                break
            for block in blocks(len(rows), (1 + len(self.columns)) * x.shape[1], cells=500_000):
                x[rows[block]] = self._step(x[rows[block]], settle=turn % 2 == 1, rng=rng)
            broken[rows] = ~self.rules.allow(x[rows])
        return x, broken

    def _step(self, x: Floats, settle: bool, rng: np.random.Generator) -> Floats:
        """With `settle`, continuous variables alone make up for the rounding of the others."""
        space, columns = self.space, self.columns
        points = space.to_points(x).copy()
        nudges = np.where(space.discrete, space.spacing(x) / space.width, NUDGE)[:, columns]
        boxes = ((space.ends - points[:, None]) / space.width)[..., columns]
        steps = np.zeros_like(nudges)
        settle &= bool(self.discrete.any() and not self.discrete.all())
        for row, limits in enumerate(self._linearised(x, points, nudges)):
            if limits is None:
                continue
            if settle:
                steps[row] = _shortest_step(limits, *(boxes[row] * ~self.discrete))
            if not steps[row].any():
                steps[row] = _shortest_step(limits, *boxes[row])
            if not steps[row].any() and rng.random() > JUMPS:  # a curved edge can still be there
                steps[row] = np.clip(-limits.distances.clip(0) @ limits.normals, *boxes[row])
        if self.discrete.any():  # one of them moves by a whole level, or all would round back
            levels = np.abs(steps / nudges) * self.discrete
            most = np.arange(len(x)), (levels * rng.uniform(0.5, 1, steps.shape)).argmax(axis=1)
            stuck = (levels[most] > 1e-6) & (levels.max(axis=1) < 0.51)
            steps[most] = np.where(stuck, np.copysign(nudges[most], steps[most]), steps[most])
        points[:, columns] += (steps + AT_BOUND * np.sign(steps)) * space.width[columns]
        moved = space.to_designs(points)
        if (idle := np.abs(steps).max(axis=1, initial=0) < AT_BOUND).any():
            moved[idle] = self._jumps(x[idle], rng)
        return moved

    def _linearised(self, x: Floats, points: Floats, nudges: Floats) -> Iterator[Linearised | None]:
        """For each design, by finite differences. None if a broken limit has no slope."""
        space, columns, each = self.space, self.columns, np.arange(len(self.columns))
        upper_half = (points > space.lower + space.width / 2)[:, columns]
        nudged = np.repeat(points[:, None], len(columns), axis=1)
        nudged[:, each, columns] += np.where(upper_half, -nudges, nudges) * space.width[columns]
        designs = space.to_designs(nudged.reshape(-1, space.dimension))
        made = space.to_points(designs).reshape(nudged.shape)[:, each, columns] - points[:, columns]
        table, strict = excess_of(self.rules, np.vstack([x, designs]))
        excess, around = np.split(table, [len(x)])
        with np.errstate(all="ignore"):
            changes = around.reshape(len(x), len(columns), len(strict)) - excess[:, None]
            slopes = (changes / (made / space.width[columns])[..., None]).transpose(0, 2, 1)
            slopes[~(np.abs(slopes) < LARGEST)] = 0
            steepness = length(slopes)
            normals, distances = slopes / steepness[..., None], excess / steepness
        # Among discrete variables alone, the first design within a strict limit is a level inside.
        level = np.min(np.abs(normals) * nudges[:, None], 2, initial=np.inf, where=slopes != 0)
        continuous = (slopes[..., ~self.discrete] != 0).any(axis=2)
        for row, useful in enumerate(np.isfinite(distances)):
            if not useful.any() or (excess[row, ~useful] > 0).any():
                yield None
                continue
            margins = np.where(continuous[row], MARGIN, np.where(strict, level[row], 0))
            yield Linearised(normals[row, useful], distances[row, useful] + margins[useful])

    def _jumps(self, x: Floats, rng: np.random.Generator) -> Floats:
        """Where no slope leads on: min-conflicts, which draws a broken rule's variable anew."""
        space, tried = self.space, np.repeat(x, JUMP_TRIES, axis=0)
        suspects = np.repeat(~self.rules.holding(x) @ self.incidence, JUMP_TRIES, axis=0)
        sites = np.arange(len(tried)), space.free[(suspects * rng.random(suspects.shape)).argmax(1)]
        tried[sites] = space.to_designs(space.sample(len(tried), rng))[sites]
        unmoved = (tried == np.repeat(x, JUMP_TRIES, axis=0)).all(axis=1)
        conflicts = (~self.rules.holding(tried)).sum(axis=1) + unmoved
        best = conflicts.reshape(len(x), JUMP_TRIES).argmin(axis=1)
        return np.asarray(tried[np.arange(len(x)) * JUMP_TRIES + best])


def _shortest_step(limits: Linearised, lowest: Floats, highest: Floats) -> Floats:
    """Into all the half-spaces, and within this box. Zeros if there is none.

    Least distance programming, as a non-negative least-squares problem (Lawson and Hanson).
    """
    from scipy.optimize import nnls  # slow to import, and only rules need it

    (normals, distances), identity, none = limits, np.eye(len(lowest)), np.zeros(len(lowest))
    if not 0 < (size := distances.max()) < len(lowest) + 1:  # farther than the box is wide
        return none
    needs = np.concatenate([distances, lowest, -highest]).clip(-1e12 * size) / size
    system = np.vstack([np.hstack([-normals.T, identity, -identity]), needs])
    target = np.append(none, 1)
    try:
        residual = system @ nnls(system, target, maxiter=30 * len(needs))[0] - target
    except (RuntimeError, np.linalg.LinAlgError):
        return none
    if residual[-1] > -1e-10:
        return none
    step: Floats = np.clip(-size * residual[:-1] / residual[-1], lowest, highest)
    return step
