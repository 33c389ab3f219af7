import contextlib
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_mm import Choice, InputError, Real
from asktell_mm.expressions.expression import Expression
from asktell_mm.space.formulas import check_texts

VALUES = {"x": 2.5, "n": 3, "metal": "steel", "lambda": 2, "wall t": 0.1, "µ": 4, "gone": math.nan}


def value_of(source):
    return Expression(source, VALUES).plain_value(VALUES)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("1 + 2 * n", 7),
        ("2 * x", 5.0),
        ("6 / n", 2.0),
        ("7 // 2 + 7 % 2", 4),
        ("-n^2 + 2**-1", -8.5),
        ("2^3^2", 512),
        ("1 - 0.9 - `wall t`", 0.0),
        ("`wall t` + 0.2", 0.3),
        ("`wall t` + 0.2 <= 0.3", True),
        ("1000000000000000 - 999999999999999", 1),
        ("300.3 - 300.2", 0.1),
        ("3 * `wall t`", 0.3),
        ("floor(0.7 / 0.1) + int(0.58 * 100) + ceil(0.14 * 100)", 79),
        ("0.7 // 0.1 + 0.6 % 0.2", 7.0),
        ("999999999999999 // 1000 + 999999999999999 % 1000", 10**12 + 998),
        ("lambda * µ", 8),
        ("1 < x <= 2.5 and not n == 4", True),
        ("metal == 'brass' or metal not in ['steel']", False),
        ("1 if n < 0 else 2 if n < 5 else 3", 2),
        ("'thick' if x > 2 else 'thin'", "thick"),
        ('lookup(metal, ["brass", "steel"], [8.5, 7.0,])', 7.0),
        ("lookup(n, [3, 4], ['M3', 'M4'])", "M3"),
        ("floor(x) + round(x) + max(n, 1, 2)", 7),
        ("round(x / 3, 2)", 0.83),
        ("degrees(atan2(1, 1)) + hypot(3, 4) + cos(pi)", 49.0),
        ("n > 4 and gone > 1", False),
        (" + ".join(["n"] * 2000), 6000),
    ],
    ids=lambda value: str(value)[:40],
)
def test_values_and_their_types(source, expected):
    assert (value_of(source), type(value_of(source))) == (expected, type(expected))


@pytest.mark.parametrize(
    "source",
    ["gone > 1", "not gone > 1", "gone != 1", "1 if gone else 0", "max(gone, 1)", "1 ^ gone",
     "sqrt(-x)", "lookup(n, [1], [2])", "lookup(gone, [1], [2])", "gone in [1]", "metal * 2"],
)  # fmt: skip
def test_what_is_not_known_never_becomes_a_number(source):
    assert math.isnan(value_of(source))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("", "at its end"),
        ("x +", "at its end"),
        ("2 x", "expected an operator at 'x'"),
        ("x = 1", "write =="),
        ("x > 1 && n > 1", "write and"),
        ("X", "did you mean 'x'"),
        ("wall t * 2", "backticks: `wall t`"),
        ("sqr(x)", "did you mean 'sqrt'"),
        ("sqrt(x, n)", "sqrt takes 1"),
        ("lookup(n, [1, 2], [1])", "2 keys and 1 values"),
        ("x.real", "expected an operator"),
        ("__import__('os')", "unknown function"),
        ("x" + " " * 10_000, "over the limit"),
        *[(part * 40 + "x", "nested") for part in ("(", "-", "not ", "abs(", "x^", "x in [")],
    ],
    ids=lambda text: text[:20],
)
def test_mistakes(source, message):
    with pytest.raises(InputError, match=message):
        Expression(source, VALUES)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("metal * 2 > x", "is text"),
        ("metal < 'z'", "is text"),
        ("'stel' != metal", "did you mean 'steel'"),
        ("metal in ['steel', 'gold']", "unknown choice"),
        ("x == 'a'", "never"),
    ],
)
def test_mistakes_with_texts(source, message):
    variables = {"metal": Choice(["steel", "brass"]), "x": Real(0, 1)}
    with pytest.raises(InputError, match=message):
        check_texts(Expression(source, variables), variables)


def joined(parts):
    signs = st.sampled_from(["+", "-", "*", "<", ">=", "==", "!="])
    return st.one_of(
        st.builds("{} {} {}".format, parts, signs, parts),
        st.builds("({})".format, parts),
        st.builds("-{}".format, parts),
        st.builds("({} if {} else {})".format, parts, parts, parts),
        st.builds("(not {} or {} > 0 and {} < 3)".format, parts, parts, parts),
        st.builds("min({}, abs({}))".format, parts, parts),
        st.builds("({} // 3 % 4)".format, parts),
    )


@given(st.recursive(st.sampled_from(["a", "b", "2", "7"]), joined, max_leaves=10))
def test_whole_numbers_agree_with_python_singly_and_in_arrays(source):
    rows = [{"a": a, "b": b} for a in (-3, 0, 2) for b in (-1, 0, 5)]
    expected = [eval(source, {}, row) for row in rows]
    expression = Expression(source, rows[0])
    columns = {name: np.array([row[name] for row in rows], dtype=float) for name in "ab"}
    assert [expression.plain_value(row) for row in rows] == expected
    assert np.broadcast_to(expression(columns), len(rows)).tolist() == expected


def test_any_text_gives_a_value_or_a_clear_error():
    words = "x n metal gone 1 0 1e999 .5 'a' null true + - * / // % ^ < == != and or not if else in"
    words = [*words.split(), *"()[],", "max(", "round(", "lookup(", "`", '"', "é", "٣", "\0", "\n"]
    rng, n_values = random.Random(1), 0
    for _ in range(30_000):
        with contextlib.suppress(InputError):
            value = value_of(" ".join(rng.choices(words, k=rng.randint(1, 6))))
            assert isinstance(value, float | int | str | None)
            n_values += 1
    assert n_values > 1000
