"""Hill-valley tests: spend a few trials on the links that leave the count of niches in doubt."""

import numpy as np
from scipy.spatial.distance import cdist

from ...base.arrays import Floats
from ...model.landscape import Landscape
from ...model.niches import Niches
from ...problem.problem import Problem
from ..state import Stateful
from .archive import Archive
from .surrogate import History

SHARE = 0.03  # of the proposals, at most; one look may spend half of that
LOOKS = (0.75, 0.88, 0.96)  # shares of the budget; by then the search has filled most gaps itself
ONE_LOOK = (0.9,)  # for a fast simulator, beside which a look is dear
GROWTH = 1.3  # of the results between looks, past the budget or without one
FIRST_LOOK = 100  # results, without a budget
TRIED = 0.05  # link lengths; an evaluation so near has told what there is to tell


class LinkTests(Stateful):
    saved = ("n_proposed", "n_tests", "last_look", "n_seen")

    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        history: History,
        budget: int | None,
        is_fast: bool,
    ) -> None:
        self.problem, self.archive, self.history = problem, archive, history
        shares = ONE_LOOK if is_fast else LOOKS
        self.looks = [share * budget for share in shares] if budget else [FIRST_LOOK]
        self.n_proposed = self.n_tests = 0
        self.last_look = self.n_seen = 0  # trials, and the results that were in by then

    def propose(self, n_others: int) -> Floats:
        """The points to try in place of the other roles' next proposals. Mostly there are none."""
        allowance, n_results = SHARE * self.n_proposed, self.history.count
        n = int(min(allowance - self.n_tests, allowance / 2))
        due = next((at for at in self.looks if at > self.last_look), GROWTH * self.last_look)
        n_trials = max(n_results, self.n_proposed)  # with large batches, results lag far behind
        points = self.history.points[:0]
        if n and n_trials >= due and n_results > self.n_seen and len(self.archive):
            self.last_look, self.n_seen = n_trials, n_results
            points = self._doubtful_points()[:n]
        self.n_tests += len(points)
        self.n_proposed += len(points) or n_others
        return points

    def _doubtful_points(self) -> Floats:
        archive, history, box = self.archive, self.history, self.history.box
        # The history may have forgotten designs of the archive.
        points = np.vstack([archive.points, history.points])
        points, rows = np.unique(points, return_index=True, axis=0)
        values = np.vstack([archive.values, history.values])[rows]
        records = self.problem.records(self.problem.space.to_designs(box.leave(points)), values)
        front = self.problem.goals.costs(archive.values[archive.front()])
        n_tried = len(points)
        for doubt in Niches(Landscape(self.problem, records, front, tolerance=0)).doubts:
            point = box.snap(doubt.point[None])
            if cdist(point, points).min() > TRIED * doubt.length:
                points = np.vstack([points, point])
        return points[n_tried:]
