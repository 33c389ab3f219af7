import itertools
import math
import pickle

import moocore
import numpy as np
import pytest

from asktell_mm.testbed import igd_plus, igdx, multi_polygon, ssuf1, suf3, sym_part

CENTRES = [(0, 0), (0, 5), (5, 0), (5, 5)]


@pytest.fixture(
    params=[suf3(), ssuf1(), sym_part(), multi_polygon(), multi_polygon(10)],
    ids=lambda problem: f"{problem.name}-{len(problem.bounds)}",
)
def problem(request):
    return request.param


def random_designs(problem, *shape):
    low, high = np.transpose(problem.bounds)
    return np.random.default_rng(1).uniform(low, high, (*shape, len(low)))


@pytest.mark.parametrize(
    ("factory", "x", "expected"),
    [
        (suf3, [0.25, 0.5], [0.25, 0.5]),
        (suf3, [0.25, 1.5], [0.25, 0.5]),
        (suf3, [1, 1], [1, 0]),
        (suf3, [0, math.sqrt(2) / 20], [0, 9.04]),
        (ssuf1, [2.25, 1], [0.25, 0.5]),
        (ssuf1, [1.75, -1], [0.25, 8.5]),
        (sym_part, [-12, 10], [0, 16]),
        (sym_part, [4, 6], [52, 20]),
        (sym_part, [100, -100], [92**2 + 90**2, 88**2 + 90**2]),
        (multi_polygon, [5, 0], [1] * 6),
    ],
)
def test_known_values(factory, x, expected):
    np.testing.assert_allclose(factory()(x), expected, atol=1e-12)


@pytest.mark.parametrize("n_variables", [2, 4, 100])
def test_multi_polygon_is_the_distance_to_the_nearest_corner(n_variables):
    def corner(centre, i):
        angle = 2 * math.pi * i / 6
        return [centre[0] + math.sin(angle), centre[1] + math.cos(angle)] * (n_variables // 2)

    designs = np.random.default_rng(1).uniform(-2, 7, (20, n_variables))
    expected = [
        [min(math.dist(x, corner(centre, i)) for centre in CENTRES) for i in range(1, 7)]
        for x in designs
    ]
    np.testing.assert_allclose(multi_polygon(n_variables)(designs), expected)


def test_any_leading_axes(problem):
    designs = random_designs(problem, 3, 4)
    one_by_one = [[problem(x) for x in row] for row in designs]
    assert problem(designs).shape == (3, 4, problem.n_objectives)
    np.testing.assert_allclose(problem(designs), one_by_one)
    assert problem(random_designs(problem, 0)).shape == (0, problem.n_objectives)


def test_input_is_neither_changed_nor_shared(problem):
    designs = random_designs(problem, 5)
    assert not np.shares_memory(problem(designs), designs)
    np.testing.assert_array_equal(designs, random_designs(problem, 5))


def test_can_be_sent_to_another_process(problem):
    designs = random_designs(problem, 5)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(problem))(designs), problem(designs))


@pytest.mark.parametrize("n", [1, 7, 10_000])
def test_pareto_set_has_n_distinct_repeatable_designs_within_bounds(problem, n):
    designs = problem.pareto_set(n)
    low, high = np.transpose(problem.bounds)
    assert np.unique(designs, axis=0).shape == (n, len(low))
    assert ((low <= designs) & (designs <= high)).all()
    np.testing.assert_array_equal(designs, problem.pareto_set(n))


def test_no_nearby_design_dominates_the_pareto_set(problem):
    designs = problem.pareto_set(500)
    nudged = designs + np.random.default_rng(1).normal(0, 0.02, designs.shape)
    rivals = nudged.clip(*np.transpose(problem.bounds))
    objectives = problem(np.vstack([designs, rivals])).round(10)
    assert moocore.is_nondominated(objectives, keep_weakly=True)[:500].all()


@pytest.mark.parametrize(
    ("problem", "subset_of"),
    [
        (suf3(), lambda x: x[:, 1:] > 1),
        (ssuf1(), lambda x: x[:, :1] > 2),
        (sym_part(), lambda x: np.rint(x / 10)),
        (multi_polygon(4), lambda x: x > 2.5),
    ],
)
def test_every_subset_gets_an_equal_share_and_reaches_the_whole_front(problem, subset_of):
    designs = problem.pareto_set(3600)
    _, labels, counts = np.unique(
        subset_of(designs), axis=0, return_inverse=True, return_counts=True
    )
    assert counts.tolist() == [3600 // problem.n_sets] * problem.n_sets
    for label in range(problem.n_sets):
        assert igd_plus(problem(designs[labels.ravel() == label]), problem(designs)) < 0.05


def test_hexagons_are_covered_evenly_by_area():
    designs = multi_polygon().pareto_set()
    offsets = designs - 5 * np.rint(designs / 5)
    disc_share = math.pi * 0.5**2 / (1.5 * math.sqrt(3))
    assert np.mean(np.hypot(*offsets.T) < 0.5) == pytest.approx(disc_share, abs=0.005)
    grid = np.array(list(itertools.product(np.linspace(-0.6, 0.6, 30), repeat=2)))
    for centre in CENTRES:
        assert igdx(designs, grid + centre) < 0.015


@pytest.mark.parametrize("x", [1.0, [1.0], [1, 2, 3, 4], np.zeros((2, 3))])
def test_wrong_shape_is_refused(x):
    with pytest.raises(ValueError, match=r"shape \(\.\.\., 2\) for SYM-PART"):
        sym_part()(x)


@pytest.mark.parametrize("n_variables", [-2, 0, 1, 3, 4.0, "4"])
def test_multi_polygon_needs_an_even_number_of_variables(n_variables):
    with pytest.raises(ValueError, match="n_variables must be an even number"):
        multi_polygon(n_variables)


@pytest.mark.parametrize("n", [0, 2.5, True])
def test_pareto_set_needs_a_count(n):
    with pytest.raises(ValueError, match="n must be a whole number"):
        suf3().pareto_set(n)
