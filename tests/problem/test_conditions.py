"""Variables that are used only `when` a condition holds."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from asktell_mm import Choice, InputError, Integer, Optimizer, Real
from asktell_mm.model.features import Features
from tests.support import LOOP, adaptive_is_long, loop, state

NESTED = {  # children first, since their order must not matter
    "speed": Integer(1, 4, when="fan != 'axial'"),
    "fins": Integer(2, 6, step=2, when="cooling == 'passive' or speed < 3"),
    "fan": Choice(["radial", "axial", "cross"], when="cooling == 'air'"),
    "cooling": Choice(["none", "passive", "air"]),
}
EVERY_NESTED = {
    (1, 2, "radial", "none"),
    *product([1], [2, 4, 6], ["radial"], ["passive"]),
    (1, 2, "axial", "air"),
    *product([1, 2], [2, 4, 6], ["radial", "cross"], ["air"]),
    *product([3, 4], [2], ["radial", "cross"], ["air"]),
}
PI = {"kind": "PI", "gain": 0.5, "lead": 0.1, "filter": "none"}


@adaptive_is_long
@pytest.mark.parametrize("rules", [[], ["speed + fins <= 6"]])
def test_nested_conditions_leave_each_design_once(strategy, rules):
    optimizer, asked = Optimizer(NESTED, 2, rules=rules, strategy=strategy, budget=99), []
    while not optimizer.done:
        for trial in optimizer.ask_many():
            asked.append(tuple(trial.params.values()))
            optimizer.tell(trial, [trial.x.sum(), -trial.x[0]])
    assert sorted(asked) == sorted(d for d in EVERY_NESTED if not rules or d[0] + d[1] <= 6)


def test_a_space_is_counted_without_its_unused_values():
    sizes = {name: Integer(1, 40, when=f"shape == '{name}'") for name in "abcdef"}
    optimizer = Optimizer({**sizes, "shape": Choice(list(sizes))}, 2)
    assert optimizer.problem.region.size == 6 * 40


@adaptive_is_long
def test_a_continuous_threshold_decides_and_nothing_repeats(strategy):
    variables = {"load": (0, 1), "boost": Real(2, 3, when="load > 0.5")}
    optimizer, designs = Optimizer(variables, 2, strategy=strategy, budget=25, seed=0), []
    while not optimizer.done:
        trial = optimizer.ask()
        designs.append(tuple(trial.x))
        optimizer.tell(trial, [trial.x[0], trial.x[1] - trial.x[0]])
    assert len(set(designs)) == 25
    assert {boost for load, boost in designs if load <= 0.5} == {2}
    assert len({boost for load, boost in designs if load > 0.5}) > 1


def test_the_model_sees_no_distance_in_unused_variables():
    features = Features(Optimizer(LOOP, 2).problem.space)
    pi, other_pi, pid, other_pid = features(
        np.array([[kind, 0.3, *rest] for kind in (0.25, 0.75) for rest in ([0, 0.1], [1, 0.9])])
    )
    assert (pi == other_pi).all()
    assert (pid != other_pid).sum() == 3


@pytest.mark.parametrize("junk", [1.5, -7, np.nan, None, "", "n/a"])
def test_an_unused_variable_may_be_given_as_anything(junk):
    optimizer = Optimizer(LOOP, 2)
    optimizer.add(PI | {"lead": junk, "filter": junk}, [1, 2])
    optimizer.add({"kind": "PI", "gain": 0.5}, [1, 2])
    optimizer.add([0, 0.5, np.nan, 9], [1, 2])
    optimizer.enqueue(PI | {"lead": junk})
    trial = optimizer.ask()
    assert trial.params == PI
    optimizer.tell(trial, [1, 2], params=PI | {"lead": junk})
    result = optimizer.result()
    assert (result.params, result.n_measurements.tolist()) == ([PI], [4])


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (PI | {"kind": "PID", "lead": 7}, "variable 'lead' must be"),
        ({"kind": "PID", "gain": 0.5}, "no value for variable 'lead', 'filter'"),
        ({"gain": 0.5}, "no value for variable 'kind'"),
        (PI | {"kind": "P"}, "variable 'kind' must be one of"),
        ([5, 0.5, 1, 0], "variable 'kind' must be"),
    ],
)
def test_a_used_variable_is_checked(design, message):
    with pytest.raises(InputError, match=message):
        Optimizer(LOOP, 2).add(design, [1, 2])


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ("b > 0.5", "circle: whether '.' is used depends on '.', which depends on '.'; take"),
        ("a > 0.5", "circle: whether 'a' is used depends on 'a'"),
        ("knid == 'PI'", "variable 'a': when .*did you mean 'kind'"),
        ("kind == 'PIDD'", "did you mean 'PID'"),
        ("c + 1", "no condition; compare two values"),
        ("c == 0.5", "c is continuous.*give c a step"),
        ("", "when must be a condition in quotes"),
        (True, "when must be a condition in quotes"),
    ],
)
def test_a_wrong_condition_is_refused(when, message):
    others = {"b": Real(0, 1, when="a > 0.5"), "c": (0, 1), "kind": LOOP["kind"]}
    with pytest.raises(InputError, match=message):
        Optimizer({"a": Real(0, 1, when=when), **others}, 2)


def test_a_rule_may_not_limit_designs_by_a_value_that_they_do_not_use():
    with pytest.raises(InputError, match=r"do not use lead, which is then 0\.1") as refusal:
        Optimizer(LOOP, 2, rules=["lead >= gain"])
    advised = "(lead >= gain) if kind == 'PID' else true"
    assert advised in str(refusal.value)
    x = (
        Optimizer(LOOP, 2, rules=[advised, "lead + gain <= 1.5"], strategy="paper", seed=0)
        .ask_many(100)
        .x
    )
    kind, gain, lead, _ = x.T
    assert (lead >= gain)[kind == 1].all()
    assert (lead + gain <= 1.5).all()
    assert set(lead[kind == 0]) == {0.1}
    assert gain[kind == 0].max() > 0.5


@adaptive_is_long
def test_a_checkpoint_goes_on_as_if_unbroken(strategy, tmp_path):
    first = Optimizer(LOOP, 2, strategy=strategy, budget=50, seed=0)

    def advance(optimizer, n):
        for _ in range(n):
            trial = optimizer.ask()
            optimizer.tell(trial, loop(trial.params))
        return state(optimizer)

    advance(first, 12)
    first.save(tmp_path / "saved")
    assert advance(Optimizer.load(tmp_path / "saved"), 4) == advance(first, 4)


def test_the_spacing_of_a_condition_is_no_change():
    def changes(when):
        other = Optimizer(LOOP | {"lead": replace(LOOP["lead"], when=when)}, 2)
        return Optimizer(LOOP, 2).problem.differences(other.problem)

    assert changes('kind=="PID"') == []
    assert changes(None) == [
        "variable 'lead' was 0.1 to 2.0 when kind == 'PID' and is now 0.1 to 2.0"
    ]
