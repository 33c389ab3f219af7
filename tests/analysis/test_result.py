import csv
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from asktell_mm import Choice, InputError, Optimizer, testbed
from tests.support import BOX, mirrored, solve, sweep

# A long run crowds the sets, outlasts the model's memory and fills the archive.
runs = pytest.mark.parametrize(
    ("strategy", "budget"),
    [
        ("paper", 30_000),
        pytest.param("adaptive", 800, marks=pytest.mark.long),
        pytest.param("adaptive", 30_000, marks=pytest.mark.long),
    ],
)


def zdt1(x):
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])


def told(designs, evaluate=mirrored, variables=BOX):
    """An optimizer that keeps all of these designs."""
    optimizer = Optimizer(variables, 2, strategy="paper", population_size=2000, seed=1)
    for x in np.array(designs, dtype=float):
        optimizer.add(x, evaluate(x))
    return optimizer


def segment(start, stop, n=20, height=0.0):
    return [(x, height) for x in np.linspace(start, stop, n)]


@pytest.mark.parametrize("problem", [testbed.sym_part(), testbed.multi_polygon(4)], ids=["9", "4"])
@runs
def test_a_niche_for_each_pareto_set(strategy, budget, problem):
    result = solve(problem, strategy=strategy, budget=budget, seed=1).result()
    assert result.n_niches == len(set(result.niche)) == problem.n_sets
    assert np.mean([len(result.alternatives(i, within=0.2)) for i in range(len(result))]) > 2


@runs
def test_one_niche_on_zdt1(strategy, budget):
    optimizer = Optimizer([(0, 1)] * 30, 2, strategy=strategy, budget=budget, seed=1)
    result = sweep(optimizer, zdt1).result()
    assert set(result.niche) == {0}
    assert len(result.alternatives(0)) == 0


def test_sets_that_touch_are_still_alternatives():
    def folded(x):
        return np.array([abs(x[0]), 1 - np.sqrt(abs(x[0]))])

    result = told(segment(-1, 1, 60), folded).result()
    assert all(len(result.alternatives(i)) for i in np.flatnonzero(result.f[:, 0] > 0.7))


def test_the_two_curves_of_ssuf1_are_alternatives_to_each_other():
    problem = testbed.ssuf1()
    designs = np.random.default_rng(0).permutation(problem.pareto_set())[:400]
    result = told(designs, problem, problem.bounds).result()
    sides = np.sign(result.x[:, 0] - 2)  # they meet at 2
    for row in np.flatnonzero(np.abs(result.x[:, 0] - 2) > 0.5):
        assert -sides[row] in sides[result.alternatives(row)]


def test_distant_regions_are_niches_though_their_trade_offs_differ():
    result = told(segment(1, 1.4) + segment(-1.6, -2)).result()
    assert result.n_niches == 2
    assert len(result.alternatives(0)) == 0


def test_a_lone_equivalent_design_is_a_niche():
    result = told([*segment(1, 2), (-1.5, 0)]).result()
    assert result.niche.tolist() == [0] * 20 + [1]
    [twin] = result.alternatives(-1)
    assert result.x[twin, 0] == pytest.approx(1.5, abs=0.03)
    assert len(result.alternatives(-1, within=0.001)) == 0


@pytest.mark.parametrize("n", [1, 2, 4])
def test_a_few_designs_beside_a_set_belong_to_it(n):
    def slanted(x):
        return mirrored(x @ [[1, 0], [2, 0]])

    fringe = segment(1.3, 1.34, n, height=0.18)
    result = told(segment(1, 2, 40) + segment(-1, -2, 40) + fringe, slanted).result()
    assert np.bincount(result.niche).tolist() == [40 + n, 40]


@pytest.mark.parametrize("n", [4, 20])
def test_equally_good_choices_are_alternatives(n):
    variables = {"size": (1, 2), "metal": Choice(["tin", "zinc", "lead"])}
    designs = [(x, metal) for x, _ in segment(1, 2, n) for metal in range(3)]
    result = told(designs, lambda x: mirrored(x * [1, 0]), variables).result()
    others = [result.params[i]["metal"] for i in result.alternatives(0)]
    assert sorted([result.params[0]["metal"], *others]) == ["lead", "tin", "zinc"]


def test_tolerance_adds_separate_designs_but_not_worse_neighbours():
    neighbours, separate = segment(1, 2, height=0.1), segment(-1, -2, height=0.1)
    optimizer = told(segment(1, 2) + neighbours + separate)
    assert len(optimizer.result()) == len(optimizer.result(tolerance=0.005)) == 20
    result = optimizer.result(tolerance=0.02)
    assert sorted(map(tuple, result.x)) == sorted(segment(1, 2) + separate)


def test_tolerance_works_when_the_front_is_one_point():
    optimizer = told(
        [*segment(1, 1.1, 5), *segment(-1, -1.1, 5, 0.1), *segment(2, 3)],
        lambda x: mirrored(x)[[0, 0]],
    )
    assert len(optimizer.result()) == 1
    assert sorted(optimizer.result(tolerance=0.02).x.tolist()) == [[-1, 0.1], [1, 0]]


def test_size_spreads_over_niches_and_keeps_the_extremes():
    result = told(segment(1, 2, 150) + segment(-1, -2, 50)).result(size=12)
    assert len(result) == 12
    assert np.bincount(result.niche).min() >= 5
    assert result.f.min(axis=0).tolist() == [0, 0]


def test_an_empty_result_says_why(strategy):
    optimizer = Optimizer(BOX, 2, constraints={"peak": (None, 1)}, strategy=strategy)
    result = optimizer.result()
    assert (result.x.shape, result.f.shape, result.params) == ((0, 2), (0, 2), [])
    assert "no result has been told" in str(result)
    with pytest.raises(InputError, match="no rows"):
        result.alternatives(0)
    optimizer.fail(optimizer.ask())
    assert "failed" in optimizer.result().message
    optimizer.tell(optimizer.ask(), [0, 0], [3])
    assert len(optimizer.result()) == 0
    assert "no feasible design found; the closest one misses peak by 2" in str(optimizer.result())


def test_csv_has_full_precision_and_no_formulas(tmp_path):
    variables = {"niche": (-1, 1), "=name": Choice(["=1+1", "µ,\n"])}
    optimizer = Optimizer(variables, ["a", "b"], constraints=["b", "c"])
    optimizer.add({"niche": -1 / 3, "=name": "=1+1"}, {"a": 1, "b": -1, "c": 0})
    optimizer.add({"niche": 0.5, "=name": "µ,\n"}, {"a": 2, "b": -2, "c": -1})
    optimizer.result().to_csv(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["niche_", "niche", "'=name", "a", "b", "c", "id"],
            ["0", repr(-1 / 3), "'=1+1", "1.0", "-1.0", "0.0", "-1"],
            ["0", "0.5", "µ,\n", "2.0", "-2.0", "-1.0", "-1"],
        ]


def test_a_frame_and_a_notebook_table_have_the_columns_of_the_csv(tmp_path):
    optimizer = Optimizer({"<b>": Choice(["<i>", "tin"]), "x": (0, 1)}, 2, outputs=["heat"])
    for x in np.linspace(0, 1, 50):
        optimizer.add(
            {"<b>": "<i>", "x": x}, {"f0": 2e6 * x, "f1": -x} | ({"heat": 1} if x else {})
        )
    result = optimizer.result()
    result.to_csv(tmp_path / "out.csv")
    pd.testing.assert_frame_equal(result.to_pandas(), pd.read_csv(tmp_path / "out.csv"))

    table = ElementTree.fromstring(result._repr_html_())
    header, *rows = [[cell.text for cell in row] for row in table.iter("tr")]
    assert header == ["row", *result.to_pandas()]
    assert rows[-1] == ["49", "0", "<i>", "1", "2,000,000", "-1", "1", "-1"]
    assert table.findtext("caption") == f"{result.message}; {len(rows)} of 50 rows are shown"
    assert Optimizer(BOX, 2).result().to_pandas().shape == (0, 6)
    assert "no result has been told" in Optimizer(BOX, 2).result()._repr_html_()
