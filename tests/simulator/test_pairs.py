import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_mm.simulator.last_words import last_words
from asktell_mm.simulator.reading import pairs, streams
from asktell_mm.simulator.reading.numbers import UnreadableError
from tests.simulator.readouts import read_all


def read(data, names=("cost",), chunk=2**16):
    return read_all(data, {name: {} for name in names}, chunk, names)


@pytest.mark.parametrize(
    "printed",
    [
        b"cost = 1500",
        b"starting\r\n  COST=1.5e3\r\ndone\r\n",
        b"10%\r50%\rcost = 1500\r",
        b"\xff\xfe junk \x80\n\xe9cost = +1500. euros \xb0\n",
        b"\xef\xbb\xbfcost = 1500",
        "chatter\r\ncost = 1500\r\n".encode("utf-16"),
        b" COST =   1.5D+03",
        b"cost = 0.15000+004",
        b"cost   =  1.500000e+03 targ=  2.302579e-04 trig=  1.053772e-05",
        b"mass=2, cost=1500, stress=3",
        b"mass=2;cost=1500;stress=3",
        b"cost = 1500kg",
        b"cost = ****\ncost = 1\ncost = 1500\n",
        b"cost = 1500\ntotal_cost = 1\ncosts = 2\nold cost = 3\nif cost == 4\nx.cost = 5",
        b'cost = 1500\ntime=3 delta cost = 1\nlevel=warn msg="using cost = 0"\nm="a cost = 2"',
        b"step = 1 mass = 2 cost = 1500 e2 = 4",
        b'{"cost": 1500}',
        b'log\n{\n  "Cost": 1.5e3,\n  "steps": [\n    {"cost": 1}\n  ]\n}\nbye',
        b'{"broken\n{"cost": "1500"}',
    ],
)
@pytest.mark.parametrize("chunk", [5, 2**16])
def test_what_simulators_print(printed, chunk):
    assert read(printed, chunk=chunk) == [1500]


@pytest.mark.parametrize(
    "value",
    ["********", "", "NaN", "-Infinity", "1,5", "4.7k", "2meg", "1/3", "1.5e", "1.2.3", "0x1F",
     "12-345", "1+2j", "1e999", "1_000", "12:30", "failed", "1.0-12", "1k5", "1.5E+", "1.5 E+03",
     "1.5 x 10^3", "0xff", "12\ufffd34"],
)  # fmt: skip
def test_an_unreadable_value_is_named_and_hides_earlier_ones(value):
    with pytest.raises(UnreadableError, match=r"^cost is "):
        read(f"cost = 1\ncost = {value}\n7\n".encode())


@pytest.mark.parametrize("value", [None, True, [1], {"a": 1}, "cheap", float("nan")])
def test_json_that_is_no_number(value):
    with pytest.raises(UnreadableError, match=r"^cost is "):
        read(json.dumps({"cost": value}).encode())


@pytest.mark.parametrize("last", [b'{"cost": nan}', b'{"a": 1, "cost": 2.}', b'{"cost": 1.2'])
def test_broken_json_hides_earlier_values(last):
    with pytest.raises(UnreadableError, match=r"^cost is "):
        read(b'{"cost": 1}\n' + last)


def test_the_last_words_skip_a_backtrace():
    tail = streams.Tail()
    tail.feed(b"runtime error: EOF\n\nError termination. Backtrace:\n")
    tail.feed(b"#0  0x7f3a in ???\n\tat ../csu/libc-start.c:360\n" * 9)
    assert last_words(tail, streams.Tail(), has_crashed=True) == "runtime error: EOF"


def test_a_name_inside_a_sentence_is_not_taken():
    with pytest.raises(UnreadableError, match=r"no value for 'cost'.*must start a line"):
        read(b"warning: cost = 0 assumed\nmass = 1", ["cost", "mass"])


def test_odd_names():
    names = ["R", "r", "v(out)", "Δ größe", "r"]
    assert read("r = 2\nR = 1\nV(OUT) = 3\nδ Größe = 4".encode(), names) == [1, 2, 3, 4, 2]


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["e", "D", "q"]))
def test_no_digit_is_lost(number, letter):
    assert read(f"cost = {number:.17e}".replace("e", letter).encode()) == [number]


@given(st.integers(0, 300), st.integers(0, 300), st.integers(1, 50))
def test_a_value_is_found_wherever_the_blocks_are_cut(before, after, chunk):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pairs, "MAX_LINE", 50)
        data = b"x" * before + b'\na = 123.5\n{\n"b": 45}\n' + b"y" * after + b"ya = 9"
        assert read(data, ["a", "b"], chunk) == [123.5, 45]
