"""Whatever carries names is read by name, and pandas and NumPy values are ordinary input."""

import math
import sqlite3
from collections import namedtuple
from contextlib import closing
from dataclasses import make_dataclass
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from asktell_mm import Choice, InputError, Integer, Optimizer, Real, Study, run
from asktell_mm.evaluation.judging import read_answer
from asktell_mm.problem.outcomes import Answered
from tests.support import state

NAN = math.nan
GOALS = ["cost", "mass", "peak"]
VARIABLES = {"r": (0, 0.1), "n": Integer(1, 3), "kind": Choice(["a", "b", None])}
ROW = {"heat": 4, "note": "fine", "peak": -3, "kind": "b", "mass": 2, "n": 3, "cost": 1, "r": 0.1}


def record(**fields):
    return namedtuple("Record", fields)(*fields.values())


def frame(row, n=1):
    return pd.DataFrame([row] * n, index=range(7, 7 + n))


def database_row(row):
    with closing(sqlite3.connect(":memory:")) as db:
        db.row_factory = sqlite3.Row
        columns = ", ".join(f"? AS {name}" for name in row)
        return db.execute(f"SELECT {columns}", [*row.values()]).fetchone()


ROWS = {
    "mapping": MappingProxyType,
    "series": pd.Series,
    "frame": frame,
    "nullable": lambda row: frame(row).convert_dtypes(),
    "single precision": lambda row: frame(row).astype({"r": "float32"}).iloc[0],
    "named tuple": lambda row: record(**row),
    "itertuples": lambda row: next(frame(row).itertuples()),
    "dataclass": lambda row: make_dataclass("Row", row, slots=True)(**row),
    "namespace": lambda row: SimpleNamespace(**row),
    "structured": lambda row: frame(row).to_records(),
    "record": lambda row: frame(row).to_records()[0],
    "sqlite": database_row,
}


def build(variables=VARIABLES, objectives=GOALS[:2], **options):
    options = {"constraints": ["peak"], "outputs": ["heat"], "strategy": "paper"} | options
    optimizer = Optimizer(variables, objectives, seed=1, **options)
    optimizer.ask_many(3)
    return optimizer


def told(optimizer):
    return optimizer.machine.evaluations.table().values


def answer(given, names=GOALS, outputs=()):
    return read_answer(Answered(0, given), names, 2, outputs)


@pytest.mark.parametrize("form", ROWS)
def test_a_row_is_read_by_name_in_every_call(form):
    row, optimizer = ROWS[form](ROW), build()
    optimizer.tell(0, row)
    optimizer.tell(1, row, row, params=row)
    optimizer.tell_many([2], [row])
    optimizer.add(row, row)
    optimizer.enqueue(row)
    assert told(optimizer).tolist() == [[1, 2, -3, 4]] * 4
    assert optimizer.machine.evaluations.table().x[[1, 3]].tolist() == [[0.1, 3, 1]] * 2
    assert optimizer.ask().params == {"r": 0.1, "n": 3, "kind": "b"}
    assert answer(row, outputs=["heat"]) == ([1, 2, -3], [4], "")
    assert answer(([1, 2], row)) == answer((row, [-3])) == ([1, 2, -3], [], "")


@pytest.mark.parametrize(
    "form",
    [
        lambda table: table,
        lambda table: table.astype(object),
        lambda table: table.to_records(),
        lambda table: table.to_dict("list"),
        lambda table: record(**table),
        lambda table: list(table.itertuples()),
        lambda table: pd.Series(table.to_dict("records")),
    ],
)
@pytest.mark.parametrize("n", [1, 2])
def test_a_table_is_read_by_name(form, n):
    table = pd.DataFrame([ROW | {"id": 2, "heat": None}, ROW | {"id": 0, "cost": None}])
    table, optimizer = table.convert_dtypes()[:n], build()
    optimizer.tell_many(table["id"].astype(float), form(table))
    np.testing.assert_equal(told(optimizer), [[1, 2, -3, NAN], [NAN, 2, -3, 4]][:n])
    assert optimizer.failures == ({0: "cost is nan"} if n == 2 else {})


@pytest.mark.parametrize(
    ("objectives", "given"),
    [
        (2, record(b=1, a=2)),
        (2, record(f1=1, f2=2)),
        (2, record(f1=2, f0=1)),
        (2, next(frame({"b": 1, "a": 2}).itertuples())),
        (["cost", "mass"], record(price=1, weight=2)),
        (["cost", "mass"], record(Cost=1, Mass=2)),
        (2, pd.Series([1, 2])),
        (2, pd.DataFrame([[1, 2]])),
        (2, [Decimal(1), Fraction(2)]),
        (2, [np.array(1.0), np.array([2])]),
        (2, (np.array([1.0]), np.array([2.0]))),
        (2, pd.array([1, 2], "Int64")),
    ],
)
def test_values_without_the_problems_names_go_by_position(objectives, given):
    optimizer = build(objectives=objectives, constraints=None, outputs=None)
    optimizer.tell(0, given)
    assert told(optimizer).tolist() == [[1, 2]]
    assert answer(given, optimizer.problem.goals.names) == ([1, 2], [], "")


@pytest.mark.parametrize(
    "given",
    [
        record(objectives=[1, 2], constraints=[3]),
        record(constraints=[3], objectives=[1, 2]),
        record(costs=[1, 2], peak=3),
        (record(mass=2, cost=1), record(stress=3)),
        (pd.Series([1, 2]), pd.Series([3])),
        ([1, 2], pd.Series({"stress": 3})),
    ],
)
def test_an_answer_can_be_objectives_and_constraints(given):
    assert answer(given) == ([1, 2, 3], [], "")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (record(mass=2, price=1, peak=0), "no .*'cost'.*gave 'mass', 'price'"),
        (record(Mass=2, Cost=1, Peak=0), "did you mean"),
        (record(mas=2, cost=1, peak=0), "did you mean 'mass'"),
        (pd.Series({"cost": 1, "mass": 2, "peek": 0}), "did you mean 'peak'"),
        (pd.Series([1, 2, 3, 0], ["cost", "cost", "mass", "peak"]), "twice"),
        (next(frame({"cost": 1, "m a": 2, "peak": 0}).itertuples()), "did you mean|iterrows"),
        ({"cost": np.timedelta64(1, "ns"), "mass": None, "peak": 0}, "real numbers"),
    ],
)
def test_names_that_fit_in_part_are_refused(given, message):
    optimizer = build()
    before = state(optimizer)
    with pytest.raises(InputError, match=message) as refusal:
        optimizer.tell_many([0, 1], [ROW, given])
    assert str(refusal.value).startswith("row 1: ")
    assert state(optimizer) == before
    assert pd.Series(answer(given)[2]).str.contains(message).item()


def test_a_named_tuple_whose_known_names_are_in_their_places_is_read_by_position():
    optimizer = build()
    optimizer.tell(0, record(cost=1, weight=2), [0])
    assert optimizer.result().f.tolist() == [[1, 2]]


def test_a_table_is_not_taken_for_one_design():
    with pytest.raises(InputError, match="a table of 2; give each row"):
        build().add(pd.DataFrame([ROW, ROW]), ROW)


def test_a_misspelt_output_does_not_vanish_without_a_word(caplog):
    given = {"cost": 1, "mass": 2, "peak": 0, "warmht": 4}
    with pytest.raises(InputError, match="unknown output 'warmht'; did you mean 'warmth'"):
        build(outputs=["warmth"]).tell(0, given)
    assert answer(given, outputs=["warmth"])[::2] == ([1, 2, 0], "")
    assert "did you mean 'warmth'" in caplog.text


def test_rows_whose_own_ids_are_in_another_order_are_refused():
    table = frame(ROW, 2).assign(id=[1, 0])
    for given in table, list(table.itertuples()):
        with pytest.raises(InputError, match="another order"):
            build().tell_many([0, 1], given)


@pytest.mark.parametrize(
    "gap", [None, pd.NA, pd.NaT, np.ma.masked, np.datetime64("NaT", "s"), Decimal("NaN")]
)
def test_a_gap_is_a_failure_or_the_choice_none(gap):
    optimizer = build()
    optimizer.tell(0, [gap, 2], [0])
    optimizer.fail(1, gap)
    optimizer.tell(2, ROW | {"heat": gap}, params={"kind": gap})
    assert optimizer.failures == {0: "cost is nan", 1: "no reason given"}
    assert optimizer.result().params[0]["kind"] is None
    np.testing.assert_equal(told(optimizer)[2], [1, 2, -3, NAN])
    np.testing.assert_equal(answer([gap, 2, 3, gap], outputs=["heat"]), ([NAN, 2, 3], [NAN], ""))


def test_masks_hold_in_rows_too():
    optimizer, table = build(), np.ma.array([[1, 2], [3, 4]], mask=[[0, 0], [0, 1]])
    optimizer.tell_many([0, 1], list(table), pd.Series([0, 0]))
    assert optimizer.failures == {1: "mass is nan"}


def test_a_skipped_simulation_gives_its_constraints_by_name():
    values, _, reason = answer((pd.NA, record(sag=2, peak=1)), [*GOALS, "sag"])
    np.testing.assert_equal(values, [NAN, NAN, 1, 2])
    assert reason


def test_an_exception_is_a_reason():
    optimizer = build()
    optimizer.fail(0, ValueError("diverged"))
    optimizer.fail(1, TimeoutError())
    assert optimizer.failures == {0: "diverged", 1: "TimeoutError"}


@pytest.mark.parametrize("method", ["__array__", "keys"])
@pytest.mark.parametrize("error", [RuntimeError, TypeError])
def test_an_answer_that_cannot_be_converted_is_a_failure(method, error):
    def broken(*_, **__):
        raise error("on another device")

    answers = iter([[1, 2], type("Odd", (), {method: broken})(), (v for v in (1, 2))])
    optimizer = Optimizer([(0, 1)], 2, budget=3, strategy="paper")
    run(optimizer, lambda x: next(answers), progress=False)
    assert "on another device" in optimizer.failures[1]
    assert "generator" in optimizer.failures[2]


def test_ids_and_rows_as_tables_hold_them(tmp_path):
    with Study.open(tmp_path / "s.db", build()) as study:
        assert study.pending[np.array(1)] == study.pending[1.0] == study.pending[1]
        for one in 1.0, np.float32(1), np.array(1), pd.Series([1], dtype="Int64"), Decimal(1):
            study.tell(one, ROW)
            assert study.result().alternatives(one - one).tolist() == []
            study.reopen(one)
        study.tell_many(pd.Index([2.0, 0.0]), frame(ROW, 2))
        study.reopen(study.result().ids)
        for form in "itertuples", "single precision":
            study.add(ROW, ROW)
            study.withdraw(ROWS[form](ROW))
        assert (len(study.pending), len(study.result())) == (3, 0)


@pytest.mark.parametrize(
    "form",
    [
        *(pd.Series, pd.Index, pd.Categorical, np.array),
        lambda items: pd.Series(items * 2).unique(),
        lambda items: pd.Series(items, index=items),
        lambda items: dict.fromkeys(items).keys(),
    ],
)
def test_lists_of_names_and_choices(form):
    def described(form):
        variables = {"kind": Choice(form(["q", "p"])), "size": Choice(form([2, 1])), "r": (0, 1)}
        lists = {"constraints": ["peak"], "outputs": ["heat"], "rules": ["r < size"]}
        optimizer = build(
            variables, form(["mass", "cost"]), **{k: form(v) for k, v in lists.items()}
        )
        return repr(optimizer.problem.describe())

    assert described(form) == described(list)


def test_a_set_has_no_order():
    for call in (lambda: Choice({"a", "b"})), lambda: build(objectives={"a", "b"}):
        with pytest.raises(InputError, match="sort it"):
            call()


@pytest.mark.parametrize(
    "variables",
    [
        pd.DataFrame({"high": [1, 3], "low": [0, 2]}, index=["a", "b"]),
        pd.DataFrame({"a": [1, 0], "b": [2, 3]}).agg(["max", "min"]),
        SimpleNamespace(a=record(high=1, low=0), b=Real(Decimal(2), np.array([3]), np.False_)),
    ],
)
def test_a_problem_from_tables(variables):
    given = Optimizer(
        variables,
        pd.Series({"cost": np.str_("min"), "gain": "max"}),
        constraints=pd.DataFrame({"low": [None, 1], "high": [2, None]}, index=["c", "d"]),
        strategy=np.str_("paper"),
        budget=np.array(50.0),
        seed=np.float64(3),
    )
    expected = Optimizer(
        {"a": (0, 1), "b": (2, 3)},
        {"cost": "min", "gain": "max"},
        constraints={"c": (None, 2), "d": (1, None)},
        strategy="paper",
        budget=50,
        seed=3,
    )
    assert state(given) == state(expected)
    assert given.machine.identity == expected.machine.identity


def test_single_precision_means_the_nearest_bound_step_or_choice():
    tenth = np.float32(0.1)
    variables = {"a": (0.7, 1), "b": Real(100, 101, step=tenth), "c": Choice([0.1, 4.7e-9])}
    optimizer, design = build(variables), {"a": 0.7, "b": 100.3, "c": 4.7e-9}
    optimizer.enqueue(pd.Series(design, dtype="float32").to_dict())
    assert optimizer.ask().params == design
    for name in design:
        with pytest.raises(InputError, match=f"'{name}'"):
            optimizer.enqueue(design | {name: np.float32(design[name] * 0.99999)})
