import contextlib
import random
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_mm import Choice, Command, InputError, Integer, Optimizer, Real, run
from asktell_mm.simulator.formats import with_exact_choices
from asktell_mm.simulator.placeholders import Text
from asktell_mm.simulator.rehearsal import rehearse

VALUES = {"x": 2.5, "n": 8, "width": 3.0, "metal": "steel", "on": True, "a:b c": 1, "alpha": 0.1}


def filled(text, values=VALUES):
    return Text(text, "deck", values, in_file=True).fill(values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[{{x:8.3f}}]", "[   2.500]"),
        ("{{ x : 6.1f }}|{{n:02d}}|{{n:.1f}}", "   2.5|08|8.0"),
        ("{{x:10.3E}}{{x:<5}}|{{x:+}}", " 2.500E+002.5  |+2.5"),
        ("{{metal:>6}}{{metal:6s}}|{{on}} {{on:d}}", " steelsteel |true 1"),
        ("{{2 * width}} {{2 * n}} {{width:d}}", "6.0 16 3"),
        ("{{1 - alpha - 0.8}} {{x / 3:6}}", "0.1 0.8333"),
        ("{{a:b c}} {{a:b c:03d}} {{`a:b c` + 1}}", "1 001 2"),
        ("{{'a:1' if on else 'b'}}", "a:1"),
        (r"\SI{{{2 * x}}} C:\run{{n}}", r"\SI{5.0} C:\run8"),
        (r"10^{{n+1}} out\case{{2*n}} {{max(n, 9)}}", r"10^9 out\case16 9"),
        ('{"a":{"b":{{n}}}}', '{"a":{"b":8}}'),
    ],
)
def test_formats_and_expressions(text, expected):
    assert filled(text) == expected


@pytest.mark.parametrize(
    "text",
    ["{{1, 2}, {3, 4}}", "{{1, 2}}", "{{x, n}, {1, 2}}", r"\frac{{\alpha}}{{x}^2}", r"{{\bf x}}",
     '{{"x": 1}}', '{"a": {"x": 1}}', "{{}}", "{{ }}", "{{1e5}}", "{{p + q}}", "{ {x} }",
     "{{n, 0}}", "{{a: x}}",
     r"\frac{{x^2}}{2}", r"\frac{1}{{x + 1}}", "{{2*x, n}}", "{{x -> 1}}",
     "{{x},\n{n}}",
     "{{x=1,n=2}}", "{{$x}}", "{{f[x]}}", "{{x,2*x}}", "{{t:5d}}", "{{x;n}}", "{{&x}}", "{{x_(1)}}",
     "{{.x}}", "{{#x}}{{/x}}", "{{x*scale}}", "{{x()}}", "{{x}", "{{widths[0]}}", "{{'x'}}"],
)  # fmt: skip
def test_other_braces_stay(text):
    assert filled(text) == text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{{widht}}", "did you mean 'width'"),
        ("{{x:4.3f}}", "2.500 overflows its 4"),
        ("{{metal:4}}", "overflows"),
        ("{{x:d}}", "not whole"),
        ("{{metal:.3f}}", "no number"),
        ("{{1 / (n - 8)}}", "for n = 8: it is inf"),
    ],
)
def test_what_cannot_be_filled(text, message):
    with pytest.raises(InputError, match=f"^deck: .*{message}"):
        filled(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{{widht:8.3f}}", "did you mean 'width'"),
        ("{{2 * Width}}", "did you mean 'width'"),
        ("{{x * heigth}}", "unknown name 'heigth'"),
        ("{{x:F8.3}}", "no format"),
        ("{{x:%8.3f}}", "no format"),
        ("{{x | round}}", "expected an operator"),
        ("{{x +}}", "at its end"),
        ("{{2x + n}}", "expected an operator"),
        ("{{x:.3f} 5", "closing brace"),
    ],
)
def test_a_slip_that_could_be_another_language_stays_and_is_the_first_warning(text, message):
    text = "".join(f"{{{{p={i}}}}} " for i in range(20)) + text
    first, *others = Text(text, "deck", VALUES).warnings({})
    assert filled(text) == text
    assert first.startswith("deck: ")
    assert message in first
    assert others[-1] == "deck: nor are 16 more such braces"


def test_a_choice_keeps_every_digit_and_gets_a_warning_if_those_are_many():
    gap = 1e-3 / 3
    text = Text("{{gap}} {{x}} {{gap:8}}", "deck", ["gap", "x"], in_file=True)
    values = with_exact_choices({"gap": gap, "x": gap}, [1, gap])
    assert text.fill(values) == "0.0003333333333333333 0.000333333333333333 0.000333"
    [warning] = text.warnings({"gap": Choice([1.0, gap]), "x": Real(0, 1)})
    assert "write {{gap:20}}" in warning
    assert list(text.warnings({"gap": Choice([1 / 3, "a text of more than 20 letters"])})) == []


def test_an_exponent_stays_in_a_tex_file():
    assert Text("e^{{-x}} {{-x}}", "deck.tex", VALUES).fill(VALUES) == "e^{{-x}} -2.5"


@given(st.floats(-1e100, 1e100), st.sampled_from([None, 10, 16]))
def test_a_number_fits_its_field_with_all_the_digits_that_it_can(x, width):
    text = filled(f"{{{{x:{width}}}}}" if width else "{{x}}", {"x": x})
    assert len(text) <= (room := width or 20)
    assert float(text) == pytest.approx(x, rel=10.0 ** (8 - room), abs=0)
    assert float(text) == x or len(repr(x)) > room


def test_an_argument_keeps_every_digit():
    assert (
        Text("{{x}}", "command", ["x"]).fill({"x": 7.851234567890123e-09})
        == "7.851234567890123e-09"
    )


def test_any_template_is_filled_or_refused():
    words = ["{{", "}}", "{{x", "{{n:", "{{metal:", "{{on:", *"{}:x08.3fdse<^+- #\\'\"`*\n"]
    rng, n_filled = random.Random(1), 0
    for _ in range(30_000):
        text = "".join(rng.choices(words, k=rng.randint(1, 5))) + "}}"
        with contextlib.suppress(InputError):
            n_filled += filled(text) != text
    assert n_filled > 500


def rehearsed(text, variable, rules=None):
    optimizer = Optimizer({"x": variable, "y": (0, 1)}, 2, rules=rules)
    return rehearse(Command(["{{python}}", text]), optimizer.problem)[1]


@pytest.mark.parametrize(
    ("text", "variable", "rule"),
    [
        ("{{x:5.3f}}", Real(0, 10), "x < 9.9"),
        ("{{x:5.3f}}", Real(-0.001, 1), "x > 0"),
        ("{{x:02d}}", Integer(0, 100), "x < 100"),
        ("{{1 / x}}", Real(0, 1), "x > 0"),
        ("{{sqrt(x - y)}}", Real(0, 1), "x >= y"),
        ("{{x:4}}", Choice([*map(str, range(999)), "large"]), "x != 'large'"),
    ],
)
def test_a_far_corner_is_refused_before_any_trial_unless_a_rule_excludes_it(text, variable, rule):
    with pytest.raises(InputError, match="cannot be filled for x = "):
        rehearsed(text, variable)
    assert rehearsed(text, variable, [rule]) == []


@pytest.mark.parametrize(
    ("text", "variable", "warns"),
    [
        ("{{x:.1f}}", Real(1, 10), True),
        ("{{x:.1f}}", Real(1, 10, step=0.25), True),
        ("{{x:.1f}}", Real(1, 10, step=0.5), False),
        ("{{x:8.3f}}", Real(1, 10), False),
        ("{{x:.3f}}", Real(1e-5, 1, log=True), True),
        ("{{x:.3e}}", Real(1e-5, 1, log=True), False),
        ("{{x:.3e}}", Real(1000, 1001), True),
        ("{{x:.3f}}", Real(7.85e-9, 7.85e-9), True),
        ("{{x / 1000:.3f}}", Integer(1, 50), False),
    ],
)
def test_rounding_that_is_more_than_a_trifle_gets_a_warning(text, variable, warns):
    assert ["a step" in warning for warning in rehearsed(text, variable)] == [True] * warns


def test_a_catalogue_that_mixes_whole_numbers_in_gets_a_warning_in_a_fixed_field():
    assert "decimal point" in rehearsed("{{x:8}}", Choice([1, 2.5]))[0]
    assert rehearsed("{{x:8}}", Choice([1.0, 2.5])) == rehearsed("{{x}}", Choice([1, 2.5])) == []


def test_a_design_that_cannot_be_written_fails_unsimulated(tmp_path):
    optimizer = Optimizer({"x": (0, 1)}, 2, budget=1)
    optimizer.enqueue([0.123])
    program = ["{{python}}", "-c", "open('ran', 'w')", "{{1 / (x - 0.123)}}"]
    run(optimizer, Command(program, here=tmp_path), progress=False)
    assert "cannot be filled for x = 0.123" in optimizer.failures[0]
    assert not Path(tmp_path, "trials/0/ran").exists()
