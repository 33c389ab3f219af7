"""The part of the design space that the rules allow, however small it is."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..base import checks
from ..base.arrays import Floats, Ints, Mask, blocks
from ..base.errors import InputError
from ..space.space import Space
from .listing import allowed_levels
from .projection import Projection

N_ANCHORS = 200
MAX_DRAWN_VALUES = 200_000  # random designs times variables, in the first look for anchors
SEARCH_ROUNDS, REPAIR_ROUNDS = 60, 10  # far from an edge, a round may only halve the distance
BISECTIONS = 20
MIXING_STEPS, SAMPLING_STEPS = 300, 30  # of the random walk
MAX_LISTED = 100_000  # designs; no budget uses up more

_latest: dict[str, "Region"] = {}


class Region:
    """Draws, repairs and counts allowed designs, with the help of *anchors* spread over them.

    It has no state: the same rules always give the same anchors.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.rules = space, space.rules
        self.projection = Projection(space)
        # Of the free variables, those whose values cannot be combined at will.
        self.ruled = self.projection.incidence.any(axis=0) | space.conditions.involved[space.free]
        self.is_whole_box = not (space.rules or space.conditions)

    def check_unused_are_free(self) -> None:
        """Refuse a rule that forbids designs only for the fixed value of an unused variable."""
        space = self.space
        if not (self.rules and space.conditions):
            return
        x = space.rounded(self._random_points())
        fixed = space.conditions.canonical(x)
        for row, k in np.argwhere(self.rules.holding(x) & ~self.rules.holding(fixed))[:1]:
            name = space.names[(self.rules.incidence[k] & (x != fixed)[row]).argmax()]
            rule, when = self.rules.sources[k], space.variables[name].when
            raise InputError(
                f"rule {checks.brief(rule)} would forbid designs that do not use {name}, which is "
                f"then {space.params(fixed[row])[name]!r}. Say what holds for those: "
                f"write ({rule}) if {when} else true, or in a sum ({name} if {when} else 0)"
            )

    def check_not_empty(self) -> None:
        if not self.rules or len(self._found):
            return
        # Each rule that no random design keeps may be the one to blame.
        sources, holding = np.array(self.rules.sources), self.rules.holding(self._random_designs())
        for source in sources[~holding.any(axis=0)][:3].tolist() * (len(sources) > 1):
            Region(Space(self.space.variables, [source])).check_not_empty()
        what = "the rule" if len(sources) == 1 else "all of the rules"
        verdict = "was found that satisfies" if self._listing is None else "satisfies"
        raise InputError(
            f"no design within the ranges {verdict} {what} {checks.listing(self.rules.sources)}; "
            "loosen the rules, or widen the ranges"
        )

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        """Random points, spread over the region."""
        return self.redraw(self.space.sample(n, rng), rng)

    def redraw(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Replace those random points that are not allowed. A repair would crowd the edges."""
        if self.rules and (broken := ~self._allow(points)).any():
            starts = self._anchors[rng.integers(N_ANCHORS, size=broken.sum())]
            drawn = self._walk(starts, SAMPLING_STEPS, rng, guides=self._anchors)
            points[broken] = np.where(self.ruled, drawn, points[broken])
        return points

    def repair(self, x: Floats, rng: np.random.Generator) -> Floats:
        """For each design, itself or an allowed one nearby."""
        if not self.rules:
            return x
        repaired, broken = self.projection.project(x, REPAIR_ROUNDS, rng)
        if broken.any():
            repaired[broken] = self._from_nearest_anchor(self.space.to_points(x[broken]))
        return repaired

    @cached_property
    def size(self) -> float:
        """The number of allowed designs. Infinite if there are too many to count."""
        if not self.space.discrete.all() or (self._listing is None and not self.is_whole_box):
            return math.inf
        n_ruled = 1 if self._listing is None else len(self._listing)
        return math.prod([n_ruled, *self.space.levels[~self.ruled].tolist()])

    def used_up(self) -> str:
        return f"the space is used up: all {self.size:,.0f} possible designs have been asked for"

    def every_design(self, rng: np.random.Generator) -> Iterator[Floats]:
        """In random order. The region must be small."""
        listing = np.zeros((1, self.space.dimension)) if self._listing is None else self._listing
        shape = [len(listing), *np.where(self.ruled, 1, self.space.levels).astype(int).tolist()]
        order = rng.permutation(int(self.size))
        for block in blocks(len(order), len(shape), cells=2000):
            rows, *levels = _digits(order[block], shape).T
            yield from self.space.at_levels(listing[rows.astype(int)] + np.transpose(levels))

    @cached_property
    def _found(self) -> Floats:
        """Some allowed points."""
        space, drawn, rng = self.space, self._random_designs(), np.random.default_rng(1)
        found = drawn[self.rules.allow(drawn)]
        if len(found) < N_ANCHORS and self._listing is not None:
            found = space.at_levels(rng.permutation(self._listing)[:N_ANCHORS])
        elif len(found) < N_ANCHORS:
            # If twenty starts all fail, more of them are not worth the wait.
            for starts in np.split(drawn[:N_ANCHORS], [20]):
                moved, broken = self.projection.project(starts, SEARCH_ROUNDS, rng)
                if not len(found := np.vstack([found, moved[~broken]])):
                    break
        return space.to_points(found[:N_ANCHORS])

    @cached_property
    def _anchors(self) -> Floats:
        """Allowed points, spread over the region."""
        self.check_not_empty()
        starts = np.resize(self._found, (N_ANCHORS, self.space.dimension))
        return self._walk(starts, MIXING_STEPS, np.random.default_rng(2), guides=starts)

    def _walk(
        self, points: Floats, n_steps: int, rng: np.random.Generator, guides: Floats
    ) -> Floats:
        """Differential-evolution Markov chains, in place. Their steps take the region's shape."""
        space, shape = self.space, points.shape
        for _ in range(n_steps):
            ends, starts = guides[rng.integers(len(guides), size=(2, len(points)))]
            share, noise, kind = rng.random((3, len(points), 1))
            jitter = rng.standard_normal(shape) * space.width * 10 ** (-5 * noise)
            jitter *= rng.random(shape) < np.maximum(share, 1 / space.dimension)
            tried = points + np.where(kind < 0.7, (ends - starts) * 10 ** (-1.5 * share), jitter)
            inside = ((space.lower <= tried) & (tried <= space.upper)) | ~self.ruled
            accepted = inside.all(axis=1) & self._allow(tried)
            points[accepted] = np.where(self.ruled, tried, points)[accepted]
        return points

    def _from_nearest_anchor(self, outside: Floats) -> Floats:
        """The designs that are as far from there toward these points as is allowed."""
        scale = self.ruled / self.space.width
        nearest = cdist(outside * scale, self._anchors * scale).argmin(axis=1)
        inside = np.where(self.ruled, self._anchors[nearest], outside)
        for _ in range(BISECTIONS):
            middle = (inside + outside) / 2
            allowed = self._allow(middle)[:, None]
            inside, outside = np.where(allowed, middle, inside), np.where(allowed, outside, middle)
        return self.space.to_designs(inside)

    def _random_designs(self) -> Floats:
        return self.space.to_designs(self._random_points())

    def _random_points(self) -> Floats:
        n = MAX_DRAWN_VALUES // len(self.space.names)
        return self.space.sample(n, np.random.default_rng(0))

    def _allow(self, points: Floats) -> Mask:
        return self.rules.allow(self.space.to_designs(points))

    @cached_property
    def _listing(self) -> Floats | None:
        """Every allowed design, as `allowed_levels` gives them. None if they are too many."""
        levels = np.where(self.ruled, self.space.levels, 1)
        if self.is_whole_box or not np.isfinite(levels).all():
            return None
        hits = self.rules.allow(self._random_designs())
        # On a log scale or with conditions, the share of hits is not the share of designs.
        is_estimate = hits.sum() > 20 and not (self.space.log.any() or self.space.conditions)
        if is_estimate and float(hits.mean()) * math.prod(levels.tolist()) > 2 * MAX_LISTED:
            return None
        return allowed_levels(self.space, levels)


def region_of(space: Space) -> Region:
    """With rules it can take seconds to explore, and a study builds its problem several times."""
    if not (space.rules or space.conditions):
        return Region(space)
    key = repr((space.variables, space.rules.sources))
    if (region := _latest.get(key)) is None:
        _latest.clear()
        region = _latest[key] = Region(space)
    return region


def _digits(numbers: Ints, shape: Sequence[float]) -> Floats:
    """As `np.unravel_index`, which stops at 64 dimensions."""
    places = np.cumprod([1, *shape[:0:-1]])[::-1]
    digits: Floats = numbers[:, None] // places % np.array(shape, dtype=np.float64)
    return digits
