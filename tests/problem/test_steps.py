"""Steps, ordered choices, and spaces that get used up."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_mm import Choice, InputError, Integer, Optimizer, Real, Study, run
from tests.support import adaptive_is_long, step, sweep

SIZES = [25.4, 50.8, 76.2, 101.6, 152.4, 203.2, 254, 304.8]


def opposed(x):
    return np.stack([x[..., 0], -x[..., 0]], axis=-1)


def all_values(variable, **options):
    optimizer = Optimizer([variable], 2, seed=1, **options)
    return sorted(
        trial.params["x0"] for trial in optimizer.ask_many(int(optimizer.machine.n_fresh))
    )


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Real(0, 0.4, step=0.1), [0.0, 0.1, 0.2, 0.3, 0.4]),
        (Real(-0.3, 0.35, step=0.3), [-0.3, 0.0, 0.3]),
        (Real(0, 1, step=1 / 3), [0.0, 0.33333333333333, 0.66666666666667, 1.0]),
        (Real(0.1, 3.1, log=True, step=1), [0.1, 1.1, 2.1, 3.1]),
        (Real(1e-30, 3e-30, step=1e-30), [1e-30, 2e-30, 3e-30]),
        (Integer(-3, 10, step=5), [-3, 2, 7]),
        (Integer(1, 9, log=True, step=4), [1, 5, 9]),
    ],
)
def test_the_values_of_a_step(variable, values, strategy):
    assert list(map(repr, all_values(variable, strategy=strategy))) == list(map(repr, values))


@given(st.integers(-9999, 9999), st.integers(1, 999), st.integers(1, 20), st.integers(-30, 30))
def test_values_are_as_a_person_writes_them(low, size, n, exponent):
    written = [float(Decimal(low + k * size).scaleb(exponent)) for k in range(n + 1)]
    variable = Real(written[0], written[-1], step=float(Decimal(size).scaleb(exponent)))
    assert all_values(variable) == written


@pytest.mark.parametrize(
    ("kind", "step", "message"),
    [
        (Real, 0, "above 0"),
        (Real, "1", "must be a number"),
        (Real, 20, "larger than the range"),
        (Real, 1e-14, "too fine"),
        (Integer, 0.5, "whole number"),
    ],
)
def test_a_wrong_step(kind, step, message):
    with pytest.raises(InputError, match=message):
        kind(0, 10, step=step)


def test_a_given_design_must_be_on_a_step_but_for_rounding():
    optimizer = Optimizer([Real(0, 0.3, step=0.1), Integer(0, 9, step=3)], 2)
    optimizer.enqueue([0.1 + 0.2, 6])
    assert optimizer.ask().params == {"x0": 0.3, "x1": 6}
    for x in [0.25, 6], [0.2, 5], [0.4, 6]:
        with pytest.raises(InputError, match="in steps of"):
            optimizer.add(x, [1, 2])


@pytest.mark.parametrize(
    ("choices", "ordered"),
    [(SIZES, True), ([3, 2, 0.5], True), ([1, 3, 2], False), (["a", "b"], False),
     ([False, True], False), ([None, 1], False)],
)  # fmt: skip
def test_which_choices_are_ordered_by_default(choices, ordered):
    assert Choice(choices).ordered is ordered
    assert Choice(choices, ordered=not ordered).ordered is not ordered


@adaptive_is_long
def test_a_catalogue_is_searched_and_grouped_as_whole_numbers_are(strategy):
    def result_with(variable):
        optimizer = Optimizer([variable, (0, 1)], 2, budget=200, seed=1, strategy=strategy)
        result = sweep(optimizer, lambda x: opposed(x.sum(axis=1, keepdims=True))).result()
        return result.x.tolist(), result.niche.tolist()

    whole = result_with(Integer(0, len(SIZES) - 1))
    assert result_with(Choice(SIZES)) == whole
    assert result_with(Choice(list("abcdefgh"), ordered=True)) == whole
    assert result_with(Choice(SIZES, ordered=False)) != whole


def test_a_space_that_is_used_up_is_done_and_says_so(strategy, caplog):
    variables = [Real(0, 1, step=0.25), Choice(["a", "b"])]
    optimizer = Optimizer(variables, 2, budget=99, seed=1, strategy=strategy)
    trials = optimizer.ask_many()
    trials = [*trials, *optimizer.ask_many()]
    assert (len(trials), len(optimizer.ask_many()), optimizer.done) == (10, 0, False)
    optimizer.tell_many(trials, [opposed(trial.x) for trial in trials])
    assert optimizer.done
    assert len(optimizer.result()) == 10
    assert "all 10 possible designs" in optimizer.result().message

    optimizer.enqueue(trials[0].x)
    assert not optimizer.done
    step(optimizer, opposed, 1)
    assert (optimizer.done, caplog.text) == (True, "")
    step(optimizer, opposed, 3)
    assert caplog.text.count("now repeat") == 1


@pytest.mark.parametrize("budget", [None, 50])
def test_a_run_finishes_with_the_space_and_goes_on_in_a_finer_one(budget, tmp_path):
    for size, n in (0.5, 3), (0.25, 5), (1, 5):
        optimizer = Optimizer([Real(0, 1, step=size)], 2, budget=budget)
        with Study.open(tmp_path / "study.db", optimizer, revise=True) as study:
            assert len(run(study, opposed, parallel=4, progress=False)) == 1 + 1 / size
            assert len({row.params["x0"] for row in study.history()}) == study.n_evaluated == n
