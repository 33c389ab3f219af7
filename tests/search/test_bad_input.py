import numpy as np
import pytest

from asktell_mm import (
    AlreadyToldError,
    Choice,
    InputError,
    Integer,
    Optimizer,
    Real,
    UnknownTrialError,
)
from tests.support import BOX, state


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"variables": [(1, 0)]}, "x0.*reversed"),
        ({"variables": {"r": (0, np.inf)}}, "'r'.*finite"),
        ({"variables": [(np.nan, 1)]}, "finite"),
        ({"variables": [(0, 10**400)]}, "finite"),
        ({"variables": [("0", 1)]}, "must be a number"),
        ({"variables": (0, 1)}, r"must be \(low, high\)"),
        ({"variables": [(0, 1, 2)]}, r"must be \(low, high\)"),
        ({"variables": 3}, "list of"),
        ({"variables": []}, "number of variables"),
        ({"variables": [(0, 1)] * 10_001}, "number of variables"),
        ({"variables": [(1, 1)]}, "every variable is fixed"),
        ({"variables": {1: (0, 1)}}, "names must be"),
        ({"variables": {"f0": (0, 1)}}, "rename"),
        ({"objectives": 0}, "no objective"),
        ({"objectives": "cost"}, "a count, a list.*write {'cost': 'min'}"),
        ({"objectives": "max"}, "write {'cost': 'max'}"),
        ({"objectives": 10**9}, "number of objectives"),
        ({"objectives": ["min", "max"]}, "directions as a dict"),
        ({"variables": {"metal": ["tin", "zinc"]}}, "use Choice"),
        ({"objectives": ["a", "a"]}, "used twice"),
        ({"objectives": {"a": "min", "b": "Max"}}, "'b'.*did you mean 'max'"),
        ({"constraints": {"c": (2, 1)}}, "reversed"),
        ({"constraints": {"c": (None, None)}}, "no limit"),
        ({"constraints": {"c": 1}}, r"\(low, high\)"),
        ({"outputs": "heat"}, "list of names"),
        ({"outputs": ["x0"]}, "rename"),
        ({"outputs": ["a", "a"]}, "used twice"),
        ({"strategy": "papr"}, "did you mean 'paper'"),
        ({"scalarizer": "chebyshev"}, "did you mean 'tchebycheff'"),
        ({"budget": 0}, "budget"),
        ({"budget": 2.5}, "whole number"),
        ({"population_size": 7, "subpopulation_size": 4}, "at least 8"),
        ({"population_size": 10**6}, "population_size"),
        ({"subpopulation_size": 0}, "subpopulation_size"),
        ({"seed": -1}, "seed"),
        ({"seed": "one"}, "seed"),
    ],
)
def test_bad_settings(arguments, message):
    with pytest.raises(InputError, match=message):
        Optimizer(**{"variables": BOX, "objectives": 2} | arguments)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Real, (0, 1, True), "above 0"),
        (Integer, (0.5, 3), "whole"),
        (Integer, (3, 1), "reversed"),
        (Choice, ([],), "list of 1"),
        (Choice, ("abc",), "list of 1"),
        (Choice, (["a", "a"],), "repeat"),
        (Choice, ([object()],), "must be text"),
    ],
)
def test_bad_variables(kind, arguments, message):
    with pytest.raises(InputError, match=message):
        kind(*arguments)


GOOD = {"r": 0.5, "n": 2, "kind": "a"}


def build(seed):
    variables = {"r": (0, 1), "n": Integer(1, 3), "kind": Choice(["a", "b"])}
    return Optimizer(variables, ["cost", "mass"], constraints=["peak"], seed=seed)


@pytest.mark.parametrize(
    ("call", "arguments", "error", "message"),
    [
        ("tell", (0, [1, 2], [0]), AlreadyToldError, "already told"),
        ("fail", (0,), AlreadyToldError, "already told"),
        ("tell", (99, [1, 2], [0]), UnknownTrialError, "never asked"),
        ("tell", (-1, [1, 2], [0]), UnknownTrialError, "never asked"),
        ("tell", (build(2).ask_many(2)[1], [1, 2], [0]), UnknownTrialError, "another run"),
        ("tell", (True, [1, 2], [0]), InputError, "Trial or"),
        ("tell", (1.5, [1, 2], [0]), InputError, "Trial or"),
        ("tell", (1, [1, 2, 3], [0]), InputError, "expected 2 objective"),
        ("tell", (1, [[1, 2]], [0]), InputError, "shape"),
        ("tell", (1, ["1", "2"], [0]), InputError, "real numbers"),
        ("tell", (1, [1j, 2], [0]), InputError, "real numbers"),
        ("tell", (1, [1, 2], True), InputError, "real numbers"),
        ("tell", (1, None), InputError, r"use fail\(\)"),
        ("tell_many", (build(1).ask_many(3)[[1, 1]], np.ones((2, 2))), AlreadyToldError, "twice"),
        ("tell", (1, [1, 2]), InputError, "constraint 'peak'"),
        ("tell", (1, [1, 2], [0, 0]), InputError, "expected 1 constraint"),
        ("tell", (1, {"cost": 1, "mas": 2}, [0]), InputError, "did you mean 'mass'"),
        ("tell", (1, {"cost": 1, "peak": 0}), InputError, "no value.*'mass'"),
        ("tell_many", ([1, 0], np.ones((2, 2)), [0, 0]), AlreadyToldError, "trial 0"),
        ("tell_many", ([1, 1], np.ones((2, 2)), [0, 0]), AlreadyToldError, "twice"),
        ("tell_many", ([1, 9], np.ones((2, 2)), [0, 0]), UnknownTrialError, "trial 9"),
        ("tell_many", (build(2).ask_many(2)[1:], [[1, 2]], [0]), UnknownTrialError, "another"),
        ("tell_many", ([1, 2], np.ones((1, 2)), [0, 0]), InputError, "each of 2 trials"),
        ("tell_many", ([1, 2], [[1, 2], [3]], [0, 0]), InputError, "equal length"),
        ("tell_many", (1, [1, 2], [0]), InputError, "sequence"),
        ("add", (GOOD | {"r": 2}, [1, 2], [0]), InputError, "'r'"),
        ("add", (GOOD | {"n": 1.5}, [1, 2], [0]), InputError, "'n'.*whole"),
        ("add", (GOOD | {"kind": "c"}, [1, 2], [0]), InputError, "one of"),
        ("add", (GOOD | {"Kind": "a"}, [1, 2], [0]), InputError, "did you mean 'kind'"),
        ("add", ([0.5, 2, 2], [1, 2], [0]), InputError, "'kind'"),
        ("add", ([0.5, 2], [1, 2], [0]), InputError, "3 values"),
        ("add", (GOOD, [1], [0]), InputError, "expected 2"),
        ("enqueue", (GOOD | {"r": 2},), InputError, "'r'"),
        ("enqueue", ({"r": 0.5},), InputError, "no value for variable"),
        ("ask_many", (-1,), InputError, "n must"),
        ("ask_many", (10**12,), InputError, "n must"),
        ("result", (0,), InputError, "size"),
        ("result", (None, -0.1), InputError, "tolerance"),
    ],
)
def test_a_bad_call_changes_nothing(call, arguments, error, message):
    optimizer = build(1)
    optimizer.tell(optimizer.ask_many(3)[0], [1, 2], [0])
    before = state(optimizer)
    with pytest.raises(error, match=message):
        getattr(optimizer, call)(*arguments)
    assert state(optimizer) == before
