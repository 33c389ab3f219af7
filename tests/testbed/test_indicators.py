import math
import tracemalloc

import moocore
import numpy as np
import pytest

from asktell_mm.testbed import igd_plus, igdx

each_indicator = pytest.mark.parametrize("indicator", [igdx, igd_plus])


@pytest.mark.parametrize(("ours", "theirs"), [(igdx, moocore.igd), (igd_plus, moocore.igd_plus)])
@pytest.mark.parametrize(
    ("n_points", "n_reference", "n_columns"),
    [(1, 1, 2), (300, 1000, 2), (250, 999, 6), (70_000, 3, 3), (40, 50, 15)],
)
def test_agrees_with_moocore(ours, theirs, n_points, n_reference, n_columns):
    rng = np.random.default_rng(1)
    points = rng.random((n_points, n_columns))
    reference = rng.random((n_reference, n_columns)) - 0.4
    assert ours(points, reference) == pytest.approx(theirs(points, reference), rel=1e-10)


def test_only_igd_plus_forgives_being_better():
    assert igd_plus([[0, 0]], [[3, 4]]) == 0
    assert igdx([[0, 0]], [[3, 4]]) == 5


@each_indicator
def test_no_points_score_infinity(indicator):
    assert indicator(np.empty((0, 2)), [[0, 0]]) == math.inf


@each_indicator
def test_inputs_are_not_changed(indicator):
    sets = np.random.default_rng(1).random((2, 50, 3))
    before = sets.copy()
    indicator(*sets)
    np.testing.assert_array_equal(sets, before)


@each_indicator
def test_memory_does_not_grow_with_the_number_of_pairs(indicator):
    points, reference = np.random.default_rng(1).random((2, 4000, 2))
    tracemalloc.start()
    try:
        indicator(points, reference)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    all_pairs = len(points) * len(reference) * points.itemsize
    assert peak < all_pairs / 20


@each_indicator
@pytest.mark.parametrize(
    ("points", "reference", "message"),
    [
        ([0, 0], [[0, 0]], "one point to a row"),
        ([[0, 0]], [0, 0], "reference must have one point to a row"),
        ([[0]], [[0, 0]], "must have 2 columns like reference, got 1"),
        ([[0, 0]], np.empty((0, 2)), "at least one point"),
        ([[0, math.nan]], [[0, 0]], "must be finite"),
        ([[0, 0]], [[math.inf, 0]], "reference must be finite"),
    ],
)
def test_bad_input_is_refused(indicator, points, reference, message):
    with pytest.raises(ValueError, match=message):
        indicator(points, reference)
