"""Every unordered choice is owed some trials: it may look poor only at the settings tried."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...base.arrays import Floats, Ints
from .archive import Archive


class Debt(NamedTuple):
    variable: int
    place: float  # of the choice, in the unit box
    rows: Ints  # of the archive's designs with that choice that have worked, the best first


def any_debt(archive: Archive, pending: Floats, rng: Generator) -> Debt | None:
    """A choice is owed half of an even share of the trials, and at most 4 for each variable."""
    space, points = archive.box.space, np.vstack([archive.points[archive.is_inside], pending])
    used, used_by_rows = space.used_at(points), space.used_at(archive.points)
    for variable in rng.permutation(np.flatnonzero(space.unordered)).tolist():
        n_choices = int(space.levels[variable])
        counts, _ = np.histogram(points[used[:, variable], variable], n_choices, (0, 1))
        if len(owed := np.flatnonzero(counts < min(counts.mean() / 2, 4 * space.dimension))):
            choice = rng.choice(owed)
            has_it = np.floor(archive.points[:, variable] * n_choices) == choice
            rows = np.flatnonzero(has_it & used_by_rows[:, variable] & archive.is_sound)
            place = float(choice + 1 / 2) / n_choices
            return Debt(variable, place, rows[archive.shortfall[rows].argsort()])
    return None
