"""The entries of [outputs], but for the plain `name = value`."""

import contextlib
import itertools
import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_mm import InputError
from asktell_mm.simulator.reading import patterns, series, streams
from asktell_mm.simulator.reading.numbers import UnreadableError
from tests.simulator.layouts import TAKES
from tests.simulator.readouts import in_chunks, read_all, read_one, readout_of

STEPS = "u for step 1\nn u\n1 1\n2 2\n\nu for step 2\nn u\n1 4\n2 8\n"
NODES = """\
  Pressure units ...... 3
  Node Results:
  ----------------------------------------------
                     Demand      Head  Pressure
  Node                 m3/h         m    METERS
  ----------------------------------------------
  {}2                 100.00    203.25     53.25
  {}3                 100.00    190.46     30.46
  {}1               -1120.00    210.00      0.00  Reservoir

  1 2 3 4
"""


@pytest.mark.parametrize(
    ("text", "source", "expected"),
    [
        ("t,Cd\n1,0.5\n2,0.25\n", {"column": "Cd"}, 0.25),
        ('\ufeffMy run\r\n\r\n "t",  "CD" ,\r\n1, 5D-1,\r\n\r\n2, 1,\r\n', {"column": "cd"}, 1),
        ("t;Cd [-]\n1;0,5\n", {"column": "Cd"}, 0.5),
        ("Cd,CD\n1,2\n", {"column": "CD"}, 2),
        ('when,case,Cd\n2026-01-01 10:00,"a, b",3\n', {"column": "Cd"}, 3),
        ("when,case,Cd\nMon,a,3\nTue,b,4\n", {"column": 3}, 4),
        ("t,Cd\n1,2\n# restart\nt,Cd\n2,3\n", {"column": "Cd", "take": "sum"}, 5),
        ("# Cd : drag\n# Time\tCd\tCl\n1\t2\t3\n", {"column": "Cd"}, 2),
        ("Time (s) Force (N)\n1 2\n", {"column": "Force"}, 2),
        ("| it | drag force |\n+----+----+\n| 1 | 2 |\n", {"column": "drag force"}, 2),
        ("1 2\n\na b\n3 4\n", {"column": "b"}, 4),
        ("0.1\t(1 2 3)\n", {"column": 4}, 3),
        ("1 1 Reynolds number fixed\n\n5 6\n", {"column": 1}, 5),
        ("year 2020 2021\n1 2 3\n", {"column": 2}, 2),
        ("LOAD CASE 1 2 3\n\n1 2 3\n", {"column": 3}, 3),
        ("2\n5 6\n7 8\n", {"column": 1, "take": "sum"}, 12),
        ("1 2\n3 4\nTOTAL 6\n", {"column": 2, "take": "sum"}, 6),
        ("Depth\n*****\n1 2\n****\n", {"after": "Depth", "column": 1}, 1),
        *[
            (f"Run\nt Cd\n----\n1 2\n2 4\n{gap}\n3 1\n", {**source, "take": "sum"}, 7)
            for gap in (
                "t Cd",
                "\f\nt Cd\n----",
                "\f\nPage 2\nRun (continued)\nt Cd",
                "Warning: cut",
            )
            for source in ({"column": "Cd"}, {"column": 2}, {"after": "Run", "column": 2})
        ],
        *[
            (STEPS, {"take": "sum", "tables": tables, **source}, total)
            for tables, total in (("first", 3), ("last", 12), ("all", 15))
            for source in ({"after": "u for", "column": 2}, {"column": "u"})
        ],
        ("a,5\n\n,\nb,4\nc,3", {"column": 2, "take": "max"}, 5),
        ("t,case,F\n1,a &amp; b,5\n2,c,4", {"column": "F", "take": "max"}, 5),
        ("rc\ni vdb\n1 2\n\f\nrc\ni vr\n1 9", {"column": "vdb"}, 2),
        ("CASE 1\nn s\n1 2\n\f\nCASE 2\nn s\n1 9", {"after": "CASE 1", "column": 2}, 2),
        ("n s\n1 2\n\nn u\n1 9", {"column": "s", "tables": "last"}, 2),
        ("S\n1 2\n\nInformation on timing\n1 70", {"after": "S", "column": 2}, 2),
        ("a b c\n4 5 6\n\n3 iterations performed\n", {"column": "a"}, 4),
        ("id m cost\nE1 2 1\ntime = 12.5", {"column": "cost"}, 1),
        ("part m\nwing 2\ntail 3\nMaximum 3\nTime: 12", {"column": "m", "take": "sum"}, 5),
        ("case,drag\nbaseline,9\n1,3", {"column": "drag", "take": "max"}, 9),
        ("id q h\n1 3 1\nOUT 9 1", {"column": "q", "take": "max"}, 9),
        *[
            (
                f"part{gap}m\nleft wing{gap}2\ntail{gap}3\nnose cone{gap}4",
                {"column": "m", "take": "sum"},
                9,
            )
            for gap in ("\t", " | ", "   ")
        ],
        ("a\tb\tc\td\n1\t\t2\t5", {"column": 3}, 2),
        ("it res\n1 5\n2 4\nWriting a file\n3 1", {"column": "res"}, 1),
        ("# Probe 0 (0.1 0.2 0)\n1 2\n# restart\n2 3", {"column": 2}, 3),
        ("[[1. 2.]\n [3. 4.]]", {"column": 2}, 4),
        ("mass = 12.5\n*** mass is fine ***", {"pattern": r"mass\D*([\d.]+)"}, 12.5),
        ("max stress: 1, a: 1 kg  y: 3", {}, 3),
        ("t Cd\n0 0.9\n\n1 0.5\n", {"column": "Cd"}, 0.5),
        ("1 2\n\n3 4\n", {"column": 2}, 2),
        ("1 2\nstep 2\n3 4\n", {"column": 2}, 2),
        ("t,Cd\n1,2\n\n# temperatures\n1,300", {"column": "Cd"}, 2),
        ("1 5\nJ3 9\n4 7", {"column": 2, "take": "max"}, 9),
        ("Part,Mass\nweb,5\nflange,6\nTotal,11", {"column": "Mass", "take": "sum"}, 11),
        ("t Cd\n(s) (1)\n1 0.5\n2 0.4", {"column": "Cd", "take": "max"}, 0.5),
        ("x,100,200\n1,0.5,0.6\n", {"column": 2, "take": "max"}, 0.5),
        ("1 3 *\n2 4\n3 9 <--", {"column": 2, "take": "sum"}, 16),
        ("      Head  Pressure\nJ1  100.00-300294.94\n", {"column": "Pressure"}, -300294.94),
        ("time  0.1\n1 2", {"after": "time 0.1", "column": 2}, 2),
        ("y = 1\n\x1b[1;32my = \u22122\x1b[0m\n", {}, -2),
        ("res: 1 y: 1\nres: nan y: 2", {}, 2),
        ("Re = 0.500 e 6", {"pattern": r"Re = (\S+) e (\S+)", "value": "c1 * 10^c2"}, 5e5),
        ("1,2,3", {"pattern": r"^(\d+)"}, 1),
        ("0.1\n0.2", {"column": 1, "take": "sum"}, 0.3),
        ("pump 1 2\n", {"column": 3}, 2),
        ("s 1\n1 2\n\ns 2\n3 4\n", {"after": "s", "column": 2}, 2),
        ("1.0E+00-2.5E+00 1.0-120\n", {"value": "c2 * c3"}, -2.5e-120),
        ("1 NaN\n2 ****\n3 4\n", {"column": 2}, 4),
        ("1  2  LIN  3\n4  5       6\n7  8  LIN  1\n", {"column": 4, "take": "max"}, 6),
        *[
            (NODES.format(*[label] * 3), {"take": "min", **source}, 30.46)
            for label in " J"
            for source in ({"column": "Pressure"}, {"after": "Node Results", "column": 4})
        ],
        ("CL = 1\na = 2 CL =-0.5D0, b\n", {"pattern": r"CL =\s*(\S+)"}, -0.5),
        ("CL = 1\nCL = -2\n", {"pattern": r"CL = ([\d.]+)"}, -2),
        ("v=1 v=2\nv=4", {"pattern": r"v=(\d)", "take": "sum"}, 7),
        ("3 of 4", {"pattern": r"(\d) of (\d)", "value": "c1 / c2"}, 0.75),
        ("12345678", {"pattern": r"^.{4}(.{4})"}, 5678),
        ("y = 1\nstep 2\ny = 2\ny = 3", {"after": "step 2", "take": "first"}, 2),
        ("y = 1\ny = 5\ny = 3", {"take": "max"}, 5),
        ("y: 1\n  y : 2 kg\n", {}, 2),
        ("Y: 1\n  Y : 2 kg\n", {}, 2),
        ("y: 1\n  Y : 2 kg\n", {}, 1),
        ("y [kg m] = 2", {}, 2),
        ("step: 1, t [s]: 2, y (N): 3, z: 4", {}, 3),
        ("y = 1\ny: 2\ny [g] = 3\n", {}, 1),
        ('y: 2\n{"y": 1}\ny: 3\n', {}, 1),
        ("y: 1\nwarning: y: 2\ny[1] = 3\ny(max) = 4\nmy y: 5", {}, 1),
    ],
    ids=lambda value: ascii(value)[:30],
)
@pytest.mark.parametrize("chunk", [1, 2**16])
def test_what_is_read(text, source, expected, chunk):
    assert read_one(text, chunk, **source) == expected


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        *[
            (f"1 2\n2 {cell}\n3 4\n", {"column": 2, "take": "max"}, "line 2")
            for cell in (
                "********",
                "NaN",
                "-Infinity",
                "n/a",
                "",
                "1.#INF",
                "5 6",
                "-nan(ind)",
                "-1.#IND",
                "5 odd",
            )
        ],
        ("Cd\n0.5\nNA", {"column": "Cd"}, "'NA'"),
        ("1 0.5 1\n3-1000 1", {"column": 2}, "line 2 has 2"),
        ("n  F\na  1,234.5\nb  2,234.5", {"column": "F"}, "'2,234.5'"),
        (
            "u for step 1\n1 2\n\nu for step 2\n",
            {"after": "u for", "column": 1, "tables": "last"},
            "no table",
        ),
        *[
            (f"y is {text}", {"pattern": r"y.{4}([-\d.]+)"}, "part of a number")
            for text in (
                "12,345.6",
                "1,5",
                "4.7k",
                "-1.#IND00",
                "1.5 E+03",
                "1.5 x 10^3",
                "1.0 e 6",
            )
        ],
        ("part,m\nwing,2\nTotal pressure probe,3\ntail,4", {"column": "m"}, "rows follow"),
        ("part m\nwing 2\nnose cone 3\ntail 4", {"column": "m"}, "rows follow"),
        ("y: 3 bad rows", {}, "not a plain"),
        ("y: 12 345", {}, "not a plain"),
        ("1,2\n2,\n", {"column": 2}, "y is ''"),
        ("1 2 3\n2 3", {"column": 2}, "line 2 has 2"),
        ("1 2\n3 4\n\n1 2 3\n", {"column": 3}, "needs column 3"),
        ("volume\n\n************\n\n1 2\n", {"after": "volume", "column": 1}, "not a plain"),
        ("1,5 2,5\n", {"column": 1}, "'1,5'"),
        ("t,Cd\n1,5,2,5\n", {"column": "Cd"}, "cannot be told"),
        ("a b\n1 2 3\n", {"column": "b"}, "cannot be told"),
        ("Cd,Cd\n1,2\n", {"column": "Cd"}, "cannot be told"),
        ("1\n-1\n", {"value": "sqrt(c1)", "take": "max"}, "nan for line 2"),
        ("1e308\n1e308\n", {"column": 1, "take": "sum"}, "too large"),
        ("CL = 1.5E+03", {"pattern": r"CL = ([\d.]+)"}, "part of a number"),
        ("CL = 1.5", {"pattern": r"CL = (\d+)"}, "part of a number"),
        ("CL = 12.5", {"pattern": r"CL.*(\d+\.\d+)"}, "part of a number"),
        ("CL = -2.5", {"pattern": r"CL\D*([\d.]+)"}, "part of a number"),
        ("CL = 1.5\nCL = NaN", {"pattern": r"CL = ([\d.]+)"}, "'NaN'"),
        ("CL = 1.5\nCL = *****", {"pattern": r"CL = (\d+\.\d+)"}, "not a plain"),
        ("y: 3 nodes are not connected", {}, "not a plain"),
        ("y [kg] = 1\ny [lb] = 2.2", {}, r"y\[kg\] and as y\[lb\]"),
        ("a\n CL is 3\nb", {"pattern": r"CL =\s*(\S+)"}, "closest line is: CL is 3"),
        ("x\nStresses\n1\nend", {"after": "stresses", "column": 1}, "closest line is: Stresses"),
        ("run\nt,drag\n1,2\n", {"column": "dreg"}, "closest line is: t,drag"),
        ("", {"column": 1}, "is empty"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_what_would_be_a_wrong_number_fails(text, source, message):
    with pytest.raises(UnreadableError, match=message):
        read_one(text, **source)


@pytest.mark.parametrize(
    ("text", "source", "note"),
    [
        (STEPS, {"after": "u for", "column": 2}, "another table, from line 6"),
        (STEPS, {"column": "u"}, "another table, from line 8"),
        (NODES.format(*"   "), {"column": "Pressure"}, "line 9 is taken for a footer"),
    ],
)
def test_rows_that_are_left_out_are_pointed_out(text, source, note):
    assert note in readout_of([text.encode()], {"y": source}).readings["y"].note


def test_several_files_and_values_derived_in_any_order(tmp_path):
    (tmp_path / "a.csv").write_text("t,F\n1,6\n2,8\n", "utf-16")
    outputs = {
        "ratio": {"value": "stress / c1"},
        "stress": {"file": "a.csv", "value": "c2 / area", "take": "max"},
        "area": {},
    }
    assert read_all("area = 2", outputs, params={"c1": 8}, folder=tmp_path) == [0.5, 4, 2]
    with pytest.raises(
        UnreadableError, match=r"ratio = stress / c1 is inf for stress = 4.0, c1 = 0"
    ):
        read_all("area = 2", outputs, params={"c1": 0}, folder=tmp_path)
    with pytest.raises(UnreadableError, match=r"wrote no b.csv; there is 'a.csv'"):
        read_all("", {"y": {"file": "b.csv"}}, folder=tmp_path)
    with pytest.raises(UnreadableError, match=r"'y' in a.csv.*closest line is: t,F"):
        read_all("", {"y": {"file": "a.csv", "column": "Fx"}}, folder=tmp_path)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"pattern": "*ERROR"}, "no regular expression"),
        ({"pattern": r"(\d) (\d)"}, "2 groups"),
        ({"pattern": r"(\d)", "value": "c2"}, "more groups"),
        ({"pattern": r"a\n(\d)"}, "one line at a time"),
        ({"pattern": "((a{999}){999}){999}"}, "repeats too much"),
        ({"pattern": "a" * 1001}, "up to 1,000"),
        ({"column": 0}, "from 1"),
        ({"column": 1, "value": "2 * c1"}, "excludes"),
        ({"file": "out", "value": "z"}, "uses no cell"),
        ({"file": "../out"}, "inside the trial's folder"),
        ({"take": "maximum"}, "did you mean 'max'"),
        ({"value": "2 * y"}, "y needs y"),
        ({"value": "zz"}, "did you mean 'z'"),
        ({"tables": "all"}, "tables is for a column"),
        ({"column": 1, "tables": "al"}, "did you mean 'all'"),
    ],
)
def test_mistakes(source, message):
    with pytest.raises(InputError, match=message):
        read_all("", {"y": source, "z": {}})


@given(
    st.lists(st.tuples(*[st.floats(-1e90, 1e90)] * 3), min_size=1, max_size=12),
    st.sampled_from([" ", "\t", ",", ", ", ";", " | "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["e", "D"]),
    st.sampled_from(list(TAKES)),
    st.integers(1, 99),
)
def test_any_table_in_any_pieces(rows, separator, newline, letter, take, chunk):
    lines = [separator.join(f"{v:.17e}".replace("e", letter) for v in row) for row in rows]
    text = newline.join(["1 2 3", "", "results", separator.join("abc"), *lines, "", "end", "7 8 9"])
    sources = {"name": {"column": "b"}, "number": {"column": 2}, "cell": {"value": "c2"}}
    outputs = {name: s | {"after": "results", "take": take} for name, s in sources.items()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(series, "BATCH", 5)
        readout = readout_of(in_chunks(text, chunk), outputs)
    column = [row[1] for row in rows]
    leeway = 1e-14 * max(map(abs, column)) * (take in ("sum", "mean"))
    for name in outputs:
        value, line, *_ = readout.readings[name]
        assert value == pytest.approx(TAKES[take](column), rel=0, abs=leeway)
        assert line.text == text.split(newline)[line.number - 1]


def test_any_output_is_read_or_named_and_the_pieces_do_not_matter():
    words = ["1", "2.5", "-3e2", "NaN", "****", "y", "b", "y = ", "y: ", "[m]", '{"y":', "TOTAL"]
    words += [*[" ", "\n"] * 6, *'\f,;\t"#(|\r\0é', "1,5", "  "]
    sources = [
        {},
        {"column": 2},
        {"column": "b"},
        {"value": "c1 / c2"},
        {"pattern": r"y\W+([\d.]+)"},
    ]
    rng, n_read = random.Random(1), 0
    for _ in range(4000):
        text = "".join(rng.choices(words, k=rng.randint(1, 40)))
        source = rng.choice(sources) | rng.choice([{}, {"after": "b"}, {"take": "max"}])
        source |= {"tables": rng.choice(["first", "last", "all"])} if "column" in source else {}
        whole, pieces = (readout_of(in_chunks(text, n), {"y": source}) for n in (999, 3))
        assert (whole.readings, whole.flaws) == (pieces.readings, pieces.flaws)
        assert len(whole.readings) + len(whole.flaws) == 1
        n_read += len(whole.readings)
    assert n_read > 100


@pytest.mark.long
@pytest.mark.parametrize(
    ("source", "chatter"),
    [
        ({}, b"step = 1, y falls\n".ljust(1024)),
        ({}, b"#"),
        ({"after": "never"}, b"#"),
        ({"pattern": r"y = (\S+)", "take": "sum"}, b"y = 1 ".ljust(2047, b"#") + b"\n"),
        ({"pattern": r"y = (\S+)"}, b"#"),
        ({"value": "c1 + c2", "take": "mean"}, b"1 2 ".ljust(8191, b"x") + b"\n"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_long_output_does_not_fill_memory(source, chatter):
    chunks = itertools.repeat(chatter * (2**16 // len(chatter)), 500)
    tracemalloc.start()
    readout_of(chunks, {"y": source})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16e6  # of 33 MB


@pytest.mark.parametrize("source", [{"column": 1}, {"pattern": r"(\d+)"}])
def test_a_line_over_the_limit_is_not_cut_short(source):
    with pytest.raises(UnreadableError, match="over the limit"):
        read_one(b"1\n" + b" " * 3 * streams.MAX_LINE + b"2\n", **source)


@pytest.mark.parametrize("pattern", [r"(\d+)", r"(\d+) kg", r"(?:y =)?(\d+)", r"=?(\d+)"])
def test_lines_padded_with_blanks_do_not_make_a_plain_pattern_slow(pattern):
    assert read_one(("title" + " " * 2000 + "\n") * 20 + "7 kg\n", pattern=pattern) == 7


def test_a_pattern_that_would_take_for_ever_gives_up(monkeypatch):
    monkeypatch.setattr(patterns, "PATIENCE", 0.05)
    with pytest.raises(UnreadableError, match="takes too long"):
        read_one("a" * 200 + "!", pattern=r"(?:a|aa)+(\b)$")


def test_any_pattern_is_used_or_refused():
    parts = [*r"()[]{}|*+?.^$\-,", "(?", "P<n>", r"\d", r"\S", "1", "y", "=", "i", "<", ":", "e<=1"]
    rng, n_read = random.Random(1), 0
    for _ in range(4000):
        with contextlib.suppress(InputError, UnreadableError):
            read_one("y=1\ny=-1 NaN\n1", pattern="".join(rng.choices(parts, k=rng.randint(1, 6))))
            n_read += 1
    assert n_read > 20
