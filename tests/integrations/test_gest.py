import copy
import pickle

import gest_api
import numpy as np
import pandas as pd
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

from asktell_mm import AlreadyToldError, InputError, UnknownTrialError
from asktell_mm.integrations.gest import Generator
from tests.integrations.problem import PROBLEM, assert_solved, simulate

TWO = {"f": "MINIMIZE", "g": "MINIMIZE"}
KNOWN = {"x": 1.5, "y": 0.0, "stages": 2, "offset": 10.0}


def evaluated(points):
    return [point | simulate(point) for point in points]


@pytest.mark.long
def test_finds_both_sets_with_results_in_reverse_order():
    generator = Generator(PROBLEM, budget=300, seed=1)
    assert isinstance(generator, gest_api.Generator)
    while points := generator.suggest():
        generator.ingest(evaluated(points)[::-1])
    generator.finalize()
    assert_solved(generator.result())
    assert len(generator.result(size=5)) == 5


def test_one_objective_has_the_optimum_that_is_nearly_as_good(strategy):
    vocs = VOCS(variables={"x": [-3, 3]}, objectives={"gain": "MAXIMIZE"})
    generator = Generator(vocs, budget=40, strategy=strategy, seed=1)
    points = [{"x": 1.0}, {"x": -1.0}]
    while points:
        gains = [-((abs(p["x"]) - 1) ** 2) - 0.001 * (p["x"] < 0) for p in points]
        generator.ingest([p | {"gain": gain} for p, gain in zip(points, gains, strict=True)])
        points = generator.suggest()
    assert generator.result().f.tolist() == [[0], [-0.001]]
    assert generator.result(tolerance=0).x.tolist() == [[1]]


def test_suggests_exactly_as_many_as_asked_even_beyond_the_budget(strategy):
    generator = Generator(PROBLEM, budget=10, strategy=strategy)
    points = [*generator.suggest(0), *generator.suggest(1), *generator.suggest(np.int64(99))]
    assert [point["_id"] for point in points] == list(range(100))
    kinds = {"x": float, "y": float, "stages": int, "offset": float, "_id": int}
    assert all({name: type(value) for name, value in p.items()} == kinds for p in points)


def test_discrete_values_keep_their_type_and_are_sorted():
    variables = {
        "metal": {"steel", "brass", "tin", None},
        "gauge": {0.5, 8, 2},
        "coated": {True, False},
        "turns": ContinuousVariable(domain=[0.5, 3.5], dtype="int"),
    }
    generator = Generator(VOCS(variables=variables, objectives=TWO), seed=1)
    points = generator.suggest(72)
    assert {point["turns"] for point in points} == {1, 2, 3}
    assert {type(point["coated"]) for point in points} == {bool}
    best = {"metal": "steel", "gauge": 8, "coated": True, "turns": 3}
    generator.ingest([best | {"f": 0, "g": 0}])
    assert generator.result().x.tolist() == [[1, 2, 1, 3]]


@pytest.mark.parametrize(
    ("limit", "feasible"),
    [(["LESS_THAN", 2], [1, 2]), (["GREATER_THAN", 2], [2, 3]), (["BOUNDS", 1.5, 2.5], [2])],
)
def test_constraints_can_limit_an_objective(limit, feasible):
    generator = Generator(VOCS(variables={"x": [0, 4]}, objectives=TWO, constraints={"f": limit}))
    generator.ingest([{"x": x, "f": x, "g": -x} for x in (1, 2, 3)])
    assert sorted(generator.result().x[:, 0]) == feasible


@pytest.mark.parametrize("name", ["cost", "size"])
@pytest.mark.parametrize("answer", [np.nan, -np.inf, None, "missing"])
def test_an_unusable_output_is_a_failure(name, answer):
    generator = Generator(PROBLEM)
    [point] = evaluated(generator.suggest(1))
    point[name] = answer
    generator.ingest([{key: value for key, value in point.items() if value != "missing"}])
    assert "all 1 evaluations failed" in generator.result().message


@pytest.mark.parametrize("mark", [{}, {"_id": None}, {"_id": np.nan}, {"_id": np.int64(-1)}])
def test_takes_points_from_elsewhere(mark):
    generator = Generator(PROBLEM)
    generator.suggest(1)
    generator.ingest(evaluated([KNOWN | mark]))
    assert generator.result().params == [{"x": 1.5, "y": 0.0, "stages": 2}]


def test_carries_on_from_an_earlier_run_with_its_ids_and_seed():
    history = evaluated(Generator(PROBLEM, seed=1).suggest(20))
    generator = Generator(PROBLEM, seed=1)
    generator.ingest(history)
    assert len(generator.result())
    points = generator.suggest(20)
    assert not {(p["x"], p["y"]) for p in points} & {(p["x"], p["y"]) for p in history}
    generator.ingest(evaluated(points))


def test_takes_points_that_were_stored_in_single_precision():
    generator = Generator(VOCS(variables={"x": [0, 0.1]}, objectives=TWO))
    points = [{"x": 0.1, "_id": -1}, *generator.suggest(3)]
    points = [point | {"f": point["x"], "g": -point["x"]} for point in points]
    generator.ingest([{name: np.float32(value) for name, value in p.items()} for p in points])
    assert len(generator.result()) == 4


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"_id": 7}, UnknownTrialError, "never asked"),
        ({"_id": 0.5}, InputError, "_id must be a whole number"),
        ({"x": 0.25}, InputError, "came back with 0.25"),
        ({"cost": "low"}, InputError, "'cost' must be real numbers"),
        ({"cost": [1, 2]}, InputError, "'cost' must be one number"),
        ({"_id": None, "x": 4.0}, InputError, "variable 'x'"),
        ({"_id": None, "stages": 5}, InputError, "variable 'stages'"),
    ],
)
def test_a_bad_result_changes_nothing(change, error, message):
    generator = Generator(PROBLEM, seed=1)
    first, second = evaluated(generator.suggest(2))
    with pytest.raises(error, match=message):
        generator.ingest([first, *evaluated([KNOWN]), second | change])
    assert "no result has been told" in generator.result().message
    generator.ingest([first, second])
    with pytest.raises(AlreadyToldError):
        generator.ingest([first])


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"objectives": {}}, {}, "no objective"),
        ({"objectives": TWO | {"h": "EXPLORE"}}, {}, "'h' must be MINIMIZE or MAXIMIZE"),
        ({"variables": {"t": "CONTEXTUAL"}}, {}, "'t': contextual"),
        ({"variables": {"t": [0, np.inf]}}, {}, "'t': high must be finite"),
        ({"variables": {"t": ContinuousVariable(domain=[0, 1], dtype=(3,))}}, {}, "'t': arrays"),
        ({}, {"strategy": "papr"}, "did you mean 'paper'"),
        ({}, {"constraints": 1}, "in the VOCS"),
    ],
)
def test_refuses_what_it_cannot_search(fields, options, message):
    with pytest.raises(InputError, match=message):
        Generator(VOCS(**{"variables": {"x": [0, 1]}, "objectives": TWO} | fields), **options)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))])
def test_a_copy_carries_on_exactly(clone):
    generator = Generator(PROBLEM, budget=200, seed=1)
    generator.ingest(evaluated(generator.suggest(20)))
    out = evaluated(generator.suggest(5))
    twin = clone(generator)
    for each in generator, twin:
        each.ingest(out)
    assert twin.suggest(5) == generator.suggest(5)


def test_observables_can_be_recorded():
    vocs = VOCS(variables={"x": [0, 1]}, objectives={"a": "MINIMIZE", "b": "MAXIMIZE"})
    generator = Generator(vocs, outputs=["heat"])
    points = generator.suggest(3)
    generator.ingest([p | dict.fromkeys(["a", "b", "heat"], p["x"]) for p in points])
    result = generator.result()
    assert result.outputs["heat"].tolist() == [points[i]["x"] for i in result.ids]
    assert len(result) == 3


def test_numbers_are_ordered_and_rules_hold():
    variables = {"pipe": {101.6, 25.4, 50.8}, "metal": {"steel", "tin"}, "x": [0, 1]}
    generator = Generator(VOCS(variables=variables, objectives=TWO), rules=["pipe * x <= 10"])
    space = generator.result().problem.space
    assert [space.variables[name].ordered for name in ("pipe", "metal")] == [True, False]
    points = [point | {"f": 1, "g": 1} for point in generator.suggest(30)]
    assert all(point["pipe"] * point["x"] <= 10 for point in points)
    with pytest.raises(InputError, match="breaks the rule"):
        generator.ingest([*points, points[0] | {"_id": None, "x": 1.0}])
    assert not len(generator.result())


@pytest.mark.parametrize("form", [lambda table: table, lambda table: table.to_records()])
def test_ingests_a_table_with_gaps(form):
    vocs = VOCS(variables={"x": [0, 1]}, objectives={"a": "MINIMIZE", "b": "MINIMIZE"})
    generator = Generator(vocs, strategy="paper")
    points = [*generator.suggest(2), {"x": 0.5}]
    table = pd.DataFrame(points).assign(b=[1, None, 2], a=[4, 0, 3]).convert_dtypes()
    generator.ingest(form(table))
    result = generator.result()
    assert dict(zip(result.ids, result.f.tolist(), strict=True)) == {0: [4, 1], -1: [3, 2]}
