"""`until`, `row`, `default` and stacked titles; and what is refused for having two readings."""

import pytest

from asktell_mm import InputError
from asktell_mm.simulator.reading.numbers import UnreadableError
from tests.simulator.readouts import read_one, readout_of

REPORT = """\
  Spill loss ....... 0.500 0.250

  ************
  Spill report
  ************

  Nothing spilled.

  ***********
  Link report
  ***********

  ----------------------------------------------------------
                    Maximum  Time of Max   Maximum      Max/
                     |Flow|   Occurrence   |Veloc|      Full
  Link     Type         CMS  days hr:min     m/sec     Depth
  ----------------------------------------------------------
{}

  *************
  Outlet report
  *************

              Avg       Max     Total
             Flow      Flow    Volume
  Name        CMS       CMS  10^6 ltr
  -----------------------------------
  OR1       0.097     0.231     4.116
  OR10      0.003     0.100     1.000
  -----------------------------------
  System    0.100     0.300     5.116
"""
PIPE = "  C1       CONDUIT    0.410     0  00:40      2.58      1.00"
ORIFICE = "  OR1      ORIFICE    0.225     0  01:06                0.75"
SWMM, ORIFICE_FIRST = REPORT.format(f"{PIPE}\n{ORIFICE}"), REPORT.format(f"{ORIFICE}\n{PIPE}")
SPILLS = {"after": "Spill report", "until": "Link report"}
LINKS, OUTLETS = {"after": "Link report"}, {"after": "Outlet report"}
VELOCITY = LINKS | {"column": "Maximum Veloc"}
CASES = "Case A\n======\ny = 1\n\nCase B\n======\ny = 2\n"
SPLIT = " STRESSES\n node   s\n  1  10.0\n  2  20.0\n\n  3  90.0\n  4  40.0\nEND\n"
FRAME = "   mass  sag  von Mises\n0  10.5  0.1      100.0\n1  11.5  0.2      250.0\n"
RUNOFF = """\
             Total     Total  Runoff
            Runoff    Runoff   Coeff
  Name          mm  10^6 ltr
  S1         60.48      2.42   0.806
"""
TOUCHING = "  NODE       X    TEMP  STRESS\n"
SHAKE = "Step T P\n 0 3.0 1.0\n 100 4.0 1.1\nSHAKE stats\nBond:  1 0.9 1e-6\n {} 5.0 1.2\nLoop time"


@pytest.mark.parametrize(
    ("text", "source", "expected"),
    [
        (SWMM, LINKS | {"row": "OR1", "column": 3}, 0.225),
        (SWMM, LINKS | {"row": "OR1", "column": 7}, 0.75),
        (SWMM, LINKS | {"row": "C1", "value": "c3 * c7"}, 0.41),
        (SWMM, LINKS | {"column": "Maximum Flow", "take": "max"}, 0.41),
        (SWMM, LINKS | {"row": "OR1", "column": "Max/Full Depth"}, 0.75),
        (ORIFICE_FIRST, LINKS | {"row": "C1", "column": "Maximum Veloc"}, 2.58),
        (ORIFICE_FIRST, LINKS | {"column": "Depth", "take": "sum"}, 1.75),
        (ORIFICE_FIRST.replace("OR1 ", "17  "), LINKS | {"column": "Depth", "take": "sum"}, 1.75),
        (SWMM, OUTLETS | {"row": "OR1", "column": "Max Flow"}, 0.231),
        (SWMM, OUTLETS | {"row": "System", "column": "total volume"}, 5.116),
        (SWMM, OUTLETS | {"column": "Volume", "tables": "first", "take": "sum"}, 5.116),
        (SWMM, OUTLETS | {"column": 3, "take": "first"}, 0.231),
        (SWMM, OUTLETS | {"row": "OR1", "pattern": r"(\S+)$"}, 4.116),
        (SWMM, OUTLETS | {"row": "OR2", "column": "Max Flow", "default": -1}, -1),
        (SWMM, {"row": "Spill loss", "column": 3}, 0.25),
        (SWMM, {"row": "OR1", "column": "Avg Flow"}, 0.097),
        (SWMM, LINKS | {"until": "Outlet report", "pattern": r"OR1\s+\S+\s+(\S+)"}, 0.225),
        *[
            (SWMM, SPILLS | {"default": 7} | source, 7)
            for source in ({}, {"column": 3}, {"column": "CMS"}, {"pattern": r"OR1\D+(\S+)"})
        ],
        ("id a\n12 1\n13 2\n14 3", {"row": 13, "column": "a"}, 2),
        ("part,m\nwing,2\nwing tip,3\nTotal,5", {"row": "wing", "column": "m"}, 2),
        ("part,m\nwing,2\nwing tip,3\nTotal,5", {"row": "Total", "column": "m"}, 5),
        ("n s\nA 1\nB 2\n\nn s\nA 3\nB 4", {"row": "A", "column": "s", "tables": "last"}, 3),
        (CASES, {"after": "Case A", "until": "Case"}, 1),
        (CASES, {"until": "Case B"}, 1),
        (CASES.replace("y = 2", "y = 1"), {"after": "Case A"}, 1),
        (SPLIT, {"after": "STRESSES", "column": "s", "take": "min"}, 10),
        (SPLIT, {"after": "STRESSES", "column": "s", "take": "max", "until": "END"}, 90),
        (SPLIT, {"after": "STRESSES", "column": "s", "take": "max", "tables": "all"}, 90),
        (SPLIT, {"after": "STRESSES", "column": "s", "take": "max", "tables": "first"}, 20),
        (
            "R\n| e | s |\n+===+===+\n| 1 | 5 |\n+---+---+\n| 7 | 9 |",
            {"after": "R", "column": "s"},
            9,
        ),
        (SHAKE.format(200), {"column": "T"}, 5),
        (SHAKE.format(170), {"column": "T", "until": "Loop time"}, 5),
        (RUNOFF, {"column": "Total Runoff 10^6 ltr"}, 2.42),
        ("id     a    b    c\n17   1.5  2.5  3.5\nPOND 4.5       6.5\n", {"column": "c"}, 6.5),
        (FRAME, {"column": "mass"}, 11.5),
        (FRAME, {"column": "von Mises"}, 250),
        ("  mass sag von Mises\n1 10.5 0.1       100\n", {"column": "sag"}, 0.1),
        ("# t x y\n1 2 300", {"column": "x"}, 2),
        ("y = 300\nY = 0.5", {}, 300),
        ("y: 300\nY = 0.5", {}, 300),
        ("T= 1.5\nT=-2.5\nT= 3.5", {"pattern": r"T=\s+(\S+)"}, 3.5),
    ],
    ids=lambda value: ascii(value)[-40:],
)
@pytest.mark.parametrize("chunk", [1, 2**16])
def test_what_is_read(text, source, expected, chunk):
    assert read_one(text, chunk, **source) == expected


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        *[
            (SWMM, {"after": "Spill report"} | source | more, "`until`")
            for source in ({"column": 3}, {"column": "CMS"}, {"pattern": r"C1\D+(\S+)"})
            for more in ({}, {"default": 0}, {"until": "Lnk report"})
        ],
        (SWMM, LINKS | {"pattern": r"OR1\s+\S+\s+(\S+)"}, "`until`"),
        (SWMM, LINKS | {"row": "OR10", "column": 3}, "`until`"),
        (RUNOFF, {"column": "Total Runoff"}, "`column`.*'Total Runoff mm' or 'Total Runoff 10"),
        (CASES, {"after": "Case A"}, "`until`"),
        ("--- spills ---\n--- tanks ---\ny = 2.5\n", {"after": "spills"}, "`until`"),
        ("\nF at 1\n\nU at 1\n\nF at 2\n\n 1 2.5\n", {"after": "F at", "column": 2}, "`until`"),
        (ORIFICE_FIRST, VELOCITY | {"row": "OR1", "until": "Outlet", "default": 0}, "no row"),
        ("x = [](0x0)\nz =\n\n 1 2\n", {"after": "x =", "column": 1}, "`until`"),
        ("X = 3\nz =\n 1 2\n", {"after": "X =", "column": 1}, "`until`"),
        (TOUCHING + "     14876.330 643.062  49.991\n", {"column": 2}, "`column`"),
        (TOUCHING + "     1   0.2471061.536 -47.067\n", {"column": 3}, "`column`"),
        (SWMM, OUTLETS | {"column": "Max Flow"}, r"\(0.1 or 0.3\).*`row`"),
        (SWMM, OUTLETS | {"column": "Flow"}, "`column`.*'Avg Flow CMS' or 'Max Flow CMS'"),
        (SWMM, OUTLETS | {"column": "Max Flw", "default": 0}, "no table has the column"),
        (SWMM, {"after": "Pump report", "column": 2, "default": 0}, "no line holds"),
        (SWMM, SPILLS | {"file": "absent.rpt", "column": 2, "default": 0}, "wrote no"),
        (SWMM, OUTLETS | {"row": "OR", "column": 2}, "no table has the row 'OR'"),
        (SWMM, SPILLS | {"column": "Spill loss"}, "closest line is: Spill report"),
        (SWMM, LINKS | {"row": "OR1", "column": "Maximum Veloc"}, "y is ''"),
        (ORIFICE_FIRST, LINKS | {"row": "OR1", "column": 6}, "`column`"),
        (SPLIT, {"after": "STRESSES", "column": "s", "take": "max"}, r"\(20 or 90\).*`tables`"),
        (SHAKE.format(170), {"column": "T"}, "`until`"),
        ("     a\n0    1\n..  ..\n99   2", {"column": "a", "take": "max"}, "left out"),
        ("   a  ...  z\n0  1  ...  2\n1  3  ...  4", {"column": 4}, "`column`"),
        *[
            (f"v =\n\n   {factor}\n\n   1.5   2.5\n", {"after": "v ="} | source, "common factor")
            for factor in ("1.0e+03 *", "Common scale factor is 1000")
            for source in ({"column": 1}, {"column": 2}, {"pattern": r"(2\.\d+)"})
        ],
        *[
            (f"y = {number}", source, "not a plain|part of a number")
            for number in ("1.5 + 2.0i", "1.5 - 2e-3j", "1.5+2i", "1.5 + j2", "1.0e+03 *\n 1.5")
            for source in ({}, {"pattern": r"y = (\S+)"}, {"pattern": r"y = ([\d.]+)"})
        ],
        ("p =\n  1.5 + 2.0i  3.0 - 1.0i\n", {"after": "p =", "column": 1}, "not a plain"),
        ("T=   1.500\nT=********", {"pattern": r"T=\s+(\S+)"}, "not a plain"),
        ("   1.500 = sum\n******** = sum", {"pattern": r"([\d.]+) = sum"}, "not a plain"),
        ("T= 999.5\nT=1000.5", {"pattern": r"T=\s+(\S+)"}, "`pattern`"),
        ("s = 0.5 m\ns = 1.5e-05 m", {"pattern": r"s = ([\d.]+) m"}, "`pattern`"),
        ("s = 0.5 m\ns = 2 m", {"pattern": r"s = (\d+\.\d+) m"}, "`pattern`"),
    ],
    ids=lambda value: ascii(value)[-40:],
)
def test_what_is_refused_names_what_decides(text, source, message):
    with pytest.raises(UnreadableError, match=message):
        read_one(text, **source)


def test_two_spellings_of_which_neither_is_the_name_s_own_are_refused():
    readout = readout_of([b"Cltot = 1\nCLtot = 2"], {"cltot": {}})
    assert "as Cltot and as CLtot" in readout.flaws["cltot"]


def test_an_until_that_is_nowhere_is_pointed_out():
    readout = readout_of([b"y = 1"], {"y": {"until": "End"}})
    assert "no line holds 'End'" in readout.readings["y"].note


def test_a_curve_takes_its_section_and_its_label(tmp_path):
    (tmp_path / "data.csv").write_text("t,h\n1,5\n")
    text = "gauge,t,h\nA,0,0\nB,0,9\nA,2,4\nB,2,9\nsecond run\nA,0,7\n"
    source = {"column": "h", "by": "t", "measured": tmp_path / "data.csv"}
    assert read_one(text, row="A", until="second run", **source) == 3


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"column": 1, "default": 0}, "name its heading with after"),
        ({"after": "a", "default": "none"}, "default"),
        ({"after": "a", "default": float("nan")}, "default"),
        ({"row": "J1"}, "row needs a column"),
        ({"until": ""}, "quoted text"),
        ({"until": "a\nb"}, "one line"),
    ],
)
def test_mistakes(source, message):
    with pytest.raises(InputError, match=message):
        read_one("", **source)


ANTENNA = """\
  TAG       VOLTAGE (VOLTS)         IMPEDANCE (OHMS)       POWER
  No:     REAL      IMAGINARY     REAL      IMAGINARY     (WATTS)
    2  1.0000E+00  0.0000E+00  3.2543E+01 -4.6544E+00  1.5056E-02

 ---- ANGLES -----     ----- POWER GAINS -----       ---- E(THETA) ----
  THETA      PHI       VERTC    HORIZ    TOTAL     MAGNITUDE    PHASE
   90.00      0.00      8.11  -999.99     8.12    2.4159E+00    159.31
"""


@pytest.mark.parametrize(
    ("title", "value"),
    [
        ("IMPEDANCE (OHMS) REAL", 32.543),
        ("VOLTAGE (VOLTS) IMAGINARY", 0),
        ("POWER GAINS TOTAL", 8.12),
        ("POWER GAINS VERTC", 8.11),
        ("E(THETA) PHASE", 159.31),
        ("TOTAL", 8.12),
    ],
)
def test_a_title_above_several_columns_belongs_to_each(title, value):
    assert read_one(ANTENNA.encode(), column=title) == value


@pytest.mark.parametrize("title", ["POWER GAINS", "ANGLES", "IMPEDANCE", "REAL"])
def test_a_title_above_several_columns_picks_none_of_them(title):
    with pytest.raises(UnreadableError, match="or in full: '"):
        read_one(ANTENNA.encode(), column=title)


def test_an_entry_that_is_only_text_is_told_its_keys():
    with pytest.raises(InputError, match=r"boom: say what 's1 \+ s2' is: .* \{ value = "):
        readout_of([b""], {"boom": "s1 + s2"})


@pytest.mark.parametrize("heading", ["--- Links ---", "Displacements", "-- Flow --"])
@pytest.mark.parametrize("indent", [4, 8])
def test_a_heading_above_several_columns_is_still_a_heading(heading, indent):
    table = f"{' ' * indent}{heading}\n  id    Area    Flow\n   1     2.0    30.5\n"
    assert read_one(table.encode(), column="Flow") == 30.5
    if "Flow" not in heading:
        with pytest.raises(UnreadableError, match="may end the section"):
            read_one(f"NODES\n\n{table}".encode(), after="NODES", column="Flow")
