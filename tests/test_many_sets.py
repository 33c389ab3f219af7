import numpy as np
import pytest

from benchmarks.quality.many_sets import many_sets, share_found


@pytest.mark.parametrize("layout", range(1, 7))
def test_every_generated_set_covers_the_whole_front(layout):
    case = many_sets(layout)
    t = np.linspace(0, 1, 200)
    for points in case.sets:
        x = np.pad(points, [(0, 0), (0, len(case.bounds) - points.shape[1])])
        assert case.evaluate(x) == pytest.approx(np.column_stack([t, 1 - t**2]))
        assert share_found(case, x) == 1 / len(case.sets)
