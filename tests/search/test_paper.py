"""The paper's rules, transcribed as plainly as possible, against the real ones."""

import math
from itertools import combinations

import numpy as np
import pytest

from asktell_mm import Optimizer, testbed
from asktell_mm.search.moead import variation
from asktell_mm.search.moead.selection import clearing_radius, environmental_selection
from asktell_mm.search.moead.weights import neighbourhoods, weight_vectors
from asktell_mm.space.space import Space


def naive_tchebycheff(w, f, z):
    return max(wj * abs(fj - zj) for wj, fj, zj in zip(w, f, z, strict=True))


def naive_pbi(w, f, z):
    unit = [wj / math.hypot(*w) for wj in w]
    d1 = sum((fj - zj) * uj for fj, zj, uj in zip(f, z, unit, strict=True))
    return d1 + 5 * math.dist(f, [zj + d1 * uj for zj, uj in zip(z, unit, strict=True)])


def naive_radius(designs, rank):
    distances = [sorted(math.dist(a, b) for b in designs)[rank] for a in designs]
    return sum(distances) / len(distances)


def naive_selection(candidates, score, radius):
    pair = min(combinations(candidates, 2), key=lambda p: math.dist(p[0][0], p[1][0]))
    clearing = math.dist(pair[0][0], pair[1][0]) < radius
    survivors = list(candidates)
    # The offspring takes the loser's place, so that ties fall as in the real population.
    survivors[survivors.index(max(pair if clearing else candidates, key=score))] = candidates[-1]
    return survivors[:-1], clearing


@pytest.mark.parametrize(("name", "g"), [("tchebycheff", naive_tchebycheff), ("pbi", naive_pbi)])
@pytest.mark.parametrize("problem", [testbed.suf3(), testbed.multi_polygon(4)], ids=["2", "6"])
def test_one_at_a_time_is_algorithm_1(problem, name, g):
    options = {"strategy": "paper", "population_size": 90, "scalarizer": name, "seed": 3}
    optimizer = Optimizer(problem.bounds, problem.n_objectives, **options)
    real = optimizer.machine.learner.strategy
    weights = real.population.weights.tolist()

    def evaluate_next():
        trial = optimizer.ask()
        f = problem(trial.x)
        optimizer.tell(trial, f)
        return trial.x.tolist(), f.tolist()

    start = [evaluate_next() for _ in range(4 * len(weights))]
    population = [start[i :: len(weights)] for i in range(len(weights))]
    z = [min(column) for column in zip(*(f for _, f in start), strict=True)]
    rules_used = set()
    for _ in range(25):
        radius = naive_radius([x for members in population for x, _ in members], len(start) // 10)
        for i, w in enumerate(weights):
            x, f = evaluate_next()
            z = [min(pair) for pair in zip(z, f, strict=True)]
            population[i], clearing = naive_selection(
                [*population[i], (x, f)], lambda member, w=w, z=z: g(w, member[1], z), radius
            )
            rules_used.add(clearing)
            assert real.radius == pytest.approx(radius, rel=1e-9)
            assert real.ideal.tolist() == [z]
            members = real.population.slots["x"][i, :4].tolist()
            assert members == [x for x, _ in population[i]]
    assert rules_used == {True, False}


# The four panels of the paper's selection figure: hexagons at the corners of a 5 x 5 square,
# and a weight vector whose optima are their centres.
@pytest.mark.parametrize(
    ("a_to_e", "removed"),
    [
        pytest.param([(0.5, 5), (0.1, 5), (5, 7), (0, 0.2), (5, 0.3)], "A", id="clearing"),
        pytest.param([(0, 5.2), (5, 5.1), (2.5, 2.5), (0, 0.3), (5, 0.4)], "C", id="greedy"),
        pytest.param([(0, 5.2), (5, 5.1), (1.5, 0), (4.2, 0), (5.7, 0)], "C", id="greedy errs"),
        pytest.param([(0, 5.2), (5, 5.1), (1.5, 0), (4.6, 0), (5.2, 0)], "D", id="recovery"),
    ],
)
def test_selection_figure(a_to_e, removed):
    centres = [(0, 0), (0, 5), (5, 0), (5, 5)]
    scores = [min(math.dist(point, centre) for centre in centres) for point in a_to_e]
    [dropped] = environmental_selection(np.array([a_to_e]), np.array([scores]), None, radius=1)
    assert "ABCDE"[dropped] == removed


@pytest.mark.parametrize(
    ("violations", "radius", "dropped"),
    [([0, 0, 0], 0.5, 2), ([1, 0, 0], 0.5, 0), ([1, 2, 0], 0.5, 1), ([1, 0, 9], 2, 0)],
)
def test_violation_comes_before_score(violations, radius, dropped):
    points, scores = np.array([[[0.0], [1.0], [5.0]]]), np.array([[1.0, 2.0, 3.0]])
    assert environmental_selection(points, scores, np.array([violations]), radius) == [dropped]


@pytest.mark.parametrize("offset", [0, 1e9])
def test_radius_is_precise_far_from_the_origin(offset):
    points = offset + np.random.default_rng(0).random((40, 3))
    assert clearing_radius(points, 4) == pytest.approx(naive_radius(points.tolist(), 4))


@pytest.mark.parametrize(
    ("at_most", "n_objectives", "count"), [(75, 2, 75), (75, 3, 66), (75, 6, 62), (135, 15, 135)]
)
def test_weight_vectors(at_most, n_objectives, count):
    weights = weight_vectors(at_most, n_objectives)
    assert len(np.unique(weights, axis=0)) == len(weights) == count
    assert weights.min() == 1e-6
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=2e-5)
    assert neighbourhoods(weights, 3, np.random.default_rng(0))[:, 0].tolist() == [*range(count)]


def test_ties_between_neighbours_favour_no_end_of_the_lattice():
    nearest = neighbourhoods(weight_vectors(56, 6), 6, np.random.default_rng(0))[:, 1:]
    assert np.mean(nearest < np.arange(56)[:, None]) == pytest.approx(0.5, abs=0.1)


def test_crossover_follows_the_sbx_distribution():
    draws = variation.draw_crossover((20_000, 2), np.random.default_rng(0)).ravel()
    beta = 1 - 2 * draws[draws != 0]
    assert len(beta) / len(draws) == pytest.approx(0.5, abs=0.01)
    assert np.mean(beta < 0) == pytest.approx(0.5, abs=0.01)
    for spread, share in [(0.95, 0.95**21 / 2), (1, 0.5), (1.05, 1 - 1.05**-21 / 2)]:
        assert np.mean(np.abs(beta) < spread) == pytest.approx(share, abs=0.01)


@pytest.mark.parametrize("x", [2.0, 2.1, 4.5, 6.0])
@pytest.mark.parametrize("u", [0.01, 0.3, 0.6, 0.99])
def test_mutation_is_the_textbook_formula(x, u):
    if u < 0.5:
        delta = (2 * u + (1 - 2 * u) * (1 - (x - 2) / 4) ** 21) ** (1 / 21) - 1
    else:
        delta = 1 - (2 * (1 - u) + (2 * u - 1) * (1 - (6 - x) / 4) ** 21) ** (1 / 21)
    mutated = variation.mutate(np.array([[x]]), np.array([[2 * u - 1]]), Space([(2, 6)]))
    assert mutated.item() == pytest.approx(x + 4 * delta)


def test_parents_come_from_the_vector_and_its_neighbours():
    optimizer = Optimizer([(0, 1)] * 5, 2, strategy="paper", seed=0)
    optimizer.ask_many()
    sweeps = []
    for _ in range(200):
        optimizer.ask_many()
        sweeps.append(optimizer.machine.learner.strategy.sweep)
    homes, slots = np.divmod(np.stack(sweeps)["slots"], 5)
    assert (homes[..., 0] == np.arange(75)).all()
    assert set(homes[:, 40, 1]) == set(range(37, 44))
    assert set(slots.ravel()) == {0, 1, 2, 3}
    assert np.mean(np.stack(sweeps)["mutation"] != 0) == pytest.approx(1 / 5, abs=0.01)


def test_offspring_come_from_the_population_as_it_is_now():
    problem = testbed.multi_polygon(4)
    optimizer = Optimizer(problem.bounds, 6, strategy="paper", seed=0)
    real, initial = optimizer.machine.learner.strategy, optimizer.ask_many()
    optimizer.tell_many(initial, problem(initial.x))
    for turn in [*range(62)] * 5:
        trial = optimizer.ask()
        draws = real.sweep[[turn]]
        first, second = real.population.slots.ravel()[draws["slots"][0]]["x"]
        child = variation.crossover(first, second, draws["crossover"], real.space)
        np.testing.assert_allclose(
            [trial.x], variation.mutate(child, draws["mutation"], real.space)
        )
        optimizer.tell(trial, problem(trial.x))


def test_batches_are_the_population_then_sweeps():
    problem = testbed.multi_polygon()
    optimizer = Optimizer(problem.bounds, 6, strategy="paper", population_size=300, budget=400)
    assert [len(optimizer.ask_many()) for _ in range(5)] == [248, 62, 62, 28, 0]
