import numpy as np
import pytest

from benchmarks.quality import figures, runs, scoreboard
from benchmarks.quality.loop import Run
from benchmarks.quality.problems.many_sets import many_sets


@pytest.mark.parametrize("layout", range(1, 7))
def test_every_generated_set_covers_the_whole_front_and_counts_once(layout):
    case = many_sets(layout)
    t = np.linspace(0, 1, 200)
    for points in case.sets:
        x = np.pad(points, [(0, 0), (0, len(case.bounds) - points.shape[1])])
        assert case.evaluate(x) == pytest.approx(np.column_stack([t, 1 - t**2]))
        assert figures.sets_missed(case, Run(x, case.evaluate(x), x, x, 0)) == len(case.sets) - 1
    x = np.pad(np.vstack(case.sets), [(0, 0), (0, len(case.bounds) - points.shape[1])])
    whole, short = (Run(some, case.evaluate(some), some, some, 0) for some in (x, x[200:]))
    assert figures.igdx_of_good(case, whole) == 0 < figures.igdx_of_good(case, short)


def test_the_interval_speaks_of_problems_as_well_as_seeds():
    steady = np.array([[0.5] * 20, [2.0] * 20])
    assert scoreboard.ratio_with_interval(steady) == pytest.approx((1, 0.5, 2))


@pytest.mark.long
def test_a_run_is_made_by_its_own_version_and_only_once(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "CACHE", tmp_path)
    job, change = runs.Job("SYM-PART", 20, 1), "search.adaptive.strategy.WOBBLE=1"
    plain, changed = runs.Version(None), runs.Version(None, [change])
    for version in (plain, changed):
        version.make([job], 1)
    first, second = plain.run(job), changed.run(job)
    assert (first.x[:10] == second.x[:10]).all()
    assert (first.x != second.x).any()
    runs.Version(None).make([job], 1)
    assert plain.run(job).seconds == first.seconds
