"""Predictions, and the claims that rest on them."""

import re

import numpy as np
import pandas as pd
import pytest

from asktell_mm import Choice, InputError, Integer, Optimizer, Real
from asktell_mm.analysis import explanation, what_if
from asktell_mm.analysis.result import balanced_row
from asktell_mm.reporting.findings import findings
from asktell_mm.reporting.texts import freedom_text
from tests.analysis.surveys import columns, front, shares, surveyed
from tests.support import state


def wavy(x):
    height = np.sin(5 * x[:, 1] - 2) ** 2 + np.abs(x[:, 2] - 0.5) ** 1.5
    return np.column_stack([front(x[:, 0], height), np.cos(7 * x[:, 0] * x[:, 2]) - 2])


def wavy_survey(seed, **options):
    best = np.random.default_rng(seed).normal(columns(shares(seed, 40)[0], 0.4, 0.5), 0.03)
    return surveyed([(0, 1)] * 3, wavy, best.clip(0, 1), seed, 40, constraints=1, **options)


def test_nine_in_ten_fresh_designs_near_the_front_are_in_their_intervals():
    held = []
    for seed in range(6):
        result, rng = wavy_survey(seed).result(), np.random.default_rng(seed)
        x = rng.normal(result.x[rng.integers(len(result), size=200)], 0.04).clip(0, 1)
        names, mean, low, high = result.predict(x)
        assert names == ("f0", "f1", "g0")
        assert np.median(np.abs(mean - wavy(x))) < 0.01
        held.append((low <= wavy(x)) & (wavy(x) <= high))
    assert 0.85 < np.mean(held) < 0.97


def test_an_interval_widens_away_from_the_data():
    best = np.random.default_rng(0).uniform(0.3, 0.5, (50, 3))
    result = surveyed([(0, 1)] * 3, wavy, best, n_others=0, constraints=1).result()
    _, _, low, high = result.predict(columns(0.4, [0.4, 0.6, 0.9], 0.4))
    assert (np.diff(high - low, axis=0)[:, :2] > 0).all()


def test_with_noise_an_interval_holds_single_runs():
    rng = np.random.default_rng(0)
    optimizer = Optimizer([(0, 1)], 1, noisy=True)
    for x in rng.random(150):
        optimizer.add([x], rng.normal(x, 0.1))
    _, _, low, high = optimizer.result().predict([[0.1], [0.2]])
    assert high - low == pytest.approx(2 * 1.645 * 0.1, rel=0.3)


def test_designs_come_in_any_form_and_nothing_is_stored():
    optimizer = wavy_survey(1)
    before, result = state(optimizer), optimizer.result()
    expected = result.predict(result.x[:2]).mean
    np.testing.assert_allclose(expected, np.hstack([result.f, result.g])[:2], atol=0.01)
    for designs in result.params[:2], pd.DataFrame(result.params[:2]), result.to_pandas()[:2]:
        np.testing.assert_array_equal(result.predict(designs).mean, expected)
    for design in result.params[0], result.x[0], result.x[0].tolist():
        np.testing.assert_allclose(result.predict(design).mean, expected[:1], atol=1e-9)
    assert result.predict([]).mean.shape == (0, 3)
    assert state(optimizer) == before


@pytest.mark.parametrize(
    ("designs", "message"),
    [([[0, 0, 0], [0, 2, 0]], "design 1.*'x1'"), ([{"x0": 0}], "x1"), ("abc", "x"), (None, "x")],
)
def test_a_bad_design_is_named(designs, message):
    with pytest.raises(InputError, match=message):
        wavy_survey(1).result().predict(designs)


@pytest.mark.parametrize(("n", "value"), [(0, 1), (9, 1), (30, np.nan)])
def test_too_few_results_predict_nothing(n, value):
    optimizer = Optimizer([(0, 1)], 1)
    for x in np.linspace(0, 1, n):
        optimizer.add([x], x * value)
    with pytest.raises(InputError, match="needs 10 results"):
        optimizer.result().predict([0.5])


@pytest.mark.parametrize("unit", [1e-200, 1e200])
@pytest.mark.parametrize("spoilt", [np.nan, 1e30])
def test_units_failures_and_penalties_do_not_spoil_a_prediction(unit, spoilt):
    optimizer = Optimizer([(0, 1)], {"yield": "max"})
    for x in np.linspace(0, 1, 30):
        optimizer.add([x], unit * (x * x if x < 0.8 else -spoilt))
    assert optimizer.result().predict([0.5]).mean.item() / unit == pytest.approx(0.25, abs=0.01)


def words(result):
    row, names = balanced_row(result), result.problem.space.names
    return {name: what_if.freedom(result, row, k) for k, name in enumerate(names)}


def test_a_variable_is_free_only_as_far_as_it_can_change_alone():
    """The two sizes can take any value, but only together."""

    def evaluate(x):
        along, a, b, wall, _, metal = x.T
        height = 30 * (a - b) ** 2 + (metal == 2)
        return np.column_stack([front(along, height), 0.7 - wall])

    along, size = shares(1, 60)
    variables = dict.fromkeys(["along", "a", "b", "wall", "paint"], (0, 1))
    variables["metal"] = Choice(["tin", "zinc", "lead"])
    best = columns(along, size, size, 0.9, size[::-1], np.arange(60) % 2)
    result = surveyed(variables, evaluate, best, constraints=1).result()
    found = words(result)
    assert found["a"].word == found["b"].word == "pinned"
    own, *too_far = map(float, re.findall(r"[\d.]+", freedom_text(result, 1, found["a"])))
    assert np.abs(np.subtract(too_far, own)) == pytest.approx(0.1, abs=0.001)
    assert too_far
    assert (found["paint"].word, *found["paint"].values) == ("free", 0, 1)
    assert (found["metal"].word, *found["metal"].values) == ("free", 0, 1)
    assert found["wall"].word == "limited"
    assert 0.7 <= found["wall"].values[0] <= 0.8


@pytest.mark.parametrize("beyond", ["fails", "breaks a rule", "was never tried"])
def test_no_variable_is_free_where_no_design_has_worked(beyond):
    def evaluate(x):
        return np.where(x[:, 1:] > 70, np.nan, front(x[:, 0], 0 * x[:, 0]))

    along, other = shares(1, 60)
    best = columns(along, (70 * other).round())
    rules, n_others = ["x1 <= 70"] * ("rule" in beyond), 100 * ("never" not in beyond)
    result = surveyed([(0, 1), Integer(0, 100)], evaluate, best, 1, n_others, rules=rules).result()
    word, (low, high), _ = words(result)["x1"]
    assert word == "free"
    assert low <= 5 < 60 <= high <= 70 + 5 * ("never" in beyond)
    assert not what_if.hardly_matter(result).any()


@pytest.mark.parametrize("seed", range(3))
def test_a_variable_that_matters_for_a_rare_choice_does_not_hardly_matter(seed):
    def evaluate(x):
        is_pid, gain, _, n = x.T
        return columns(np.where(is_pid, 2.4 / gain, 2.3 / gain**0.55), gain * (1 + is_pid * n))

    rng = np.random.default_rng(seed)
    pi = columns(0, *rng.uniform([0.2, 0, 2], [1.05, 1, 20], (70, 3)).T)
    pid = columns(1, [1.3, 2, 2.2, 2.5], 0.6, [13.2, 13.6, 13.9, 13.9])
    poor = columns(1, *rng.uniform([0.2, 0, 2], [0.9, 1, 20], (10, 3)).T)
    variables = [Choice(["PI", "PID"]), Real(0.2, 3), (0, 1), (2, 20)]
    result = surveyed(variables, evaluate, np.vstack([pi, pid, poor]), n_others=0).result()
    assert not what_if.hardly_matter(result)[3]


def test_a_limit_that_costs_nothing_is_not_said_to_bind():
    along, other = shares(1, 60)

    def evaluate(x):
        return np.column_stack([front(x[:, 0], 0 * x[:, 0]), x[:, 1] - 0.5])

    best = columns(along, np.minimum(other, 0.5))
    result = surveyed([(0, 1)] * 2, evaluate, [*best, (0, 0), (1, 0)], constraints=1).result()
    assert explanation.binding(result).any()
    assert "bind" not in " ".join(findings(result, None))


@pytest.mark.parametrize(("reach", "least", "most"), [(1, 0.9, 1), (0.5, 0.3, 0.7)])
def test_a_limit_binds_wherever_it_holds_the_front_back_though_designs_stop_short(
    reach, least, most
):
    optimizer = Optimizer([(0, 1)] * 2, 2, constraints=1)
    for along in np.linspace(0, 1, 30):
        for size in 0, 0.45 + 0.05 * (along == 0), 0.7:
            loss = 0.5 * abs(size - (0.7 if along <= reach else 0.45))
            loss += 0.125 * (along > reach)
            optimizer.add([along, size], [along + loss, 1 - along + loss], [size - 0.5])
    [share], _ = explanation.binding_on_front(optimizer.result())
    assert least <= share <= most


def test_a_limit_with_huge_margins_elsewhere_is_not_said_to_be_reached():
    """As with buckling, whose load grows with the cube of a size."""
    optimizer = Optimizer([(0.01, 1), (0, 1)], 2, constraints=1)
    for size, waste in np.random.default_rng(0).random((200, 2)) * 0.99 + [0.01, 0]:
        for spare in waste, 0:
            if size > 0.2 or spare > 0.5:
                costs = size + spare, 1 - size + spare
                optimizer.add([size, spare], costs, [1 - (10 * size) ** 3])
    result = optimizer.result()
    assert result.g.max() < -6
    assert not explanation.binding(result).any()
