"""Text as R, pandas, MATLAB, Fortran and spreadsheets write it."""

import json
import math
from pathlib import Path

import pytest

from asktell_mm import Choice, InputError, Optimizer, Study
from asktell_mm.exchange.reading import read_entries
from asktell_mm.sheets import limits
from asktell_mm.sheets.cells import CONVENTIONS
from asktell_mm.simulator.reading.measurements import read_measurements
from tests.support import edit

PLAIN = Optimizer({"x": (0, 9)}, {"cost": "min", "gain": "max"}).problem
HEADER = "größe,stages,metal,cost,gain,peak\n"
MARKS = ["NA", "<NA>", "N/A", "n/a", "None", "NULL", "NaT", "-", "\\N", "<missing>", "Err:502"]
MARKS += ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#NAME?", "#NV", "#¡VALOR!", "#ЗНАЧ!", "#N/D"]


def saved(text, encoding="utf-8"):
    Path("rows").write_bytes(text.encode(encoding))
    return "rows"


def history():
    with Study.open("study.db", read_only=True) as study:
        return study.history()


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda text, problem=PLAIN, by_id=False: read_entries(
        saved(text), problem, None, by_id=by_id
    )


@pytest.mark.parametrize(
    "text",
    [
        '"","x","cost","gain"\n"1",1,2.5,3\n"2",4,5,6',
        '"x","cost","gain"\n"a",1,2.5,3\n"b",4,5,6',
        '"x" "cost" "gain" "reason"\n"7" 1 2.5 3 NA\n"9" 4 5 6 NA',
        '"x";"cost";"gain";"reason"\n"1";1;2,5;3;\n"2";4;5;6;',
        "x\tcost\tgain\n1\t1\t2.5\t3\n2\t4\t5\t6",
        "X,x,cost..EUR.,gain\n1,1,2.5,3\n2,4,5,6",
        ",x,cost,gain,status,id\n0,1,2.5,3,NA,a\n1,4,5,6,,NA\n2,NA,NA,NA,NA,NA",
        "x,cost,gain\nmm,[EUR],1/s\n1,2.5,3\nx,cost,gain\nmm,[EUR],1/s\n4,5,6",
        "x,cost,gain\n-,%,[1]\n1,2.5,3\n4,5,6",
        "x [mm],Cost (EUR),gain / W\n1,2.5,3\n4,5,6",
        "x,cost (old),cost,gain(W/(m K))\n1,0,2.5,3\n4,0,5,6",
        "Run of x cost gain status\nx,cost,gain\n1,2.5,3\n4,5,6",
        "#  x [mm]  cost   gain\n   1.  0.25D+01 \t .3Q1  \n   4  5.  6.000\n",
    ],
    ids=range(13),
)
def test_layouts(read, text):
    rows = [(entry.params["x"], *entry.values.values(), entry.reason) for entry in read(text)]
    assert rows == [(1, 2.5, 3, ""), (4, 5, 6, "")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,cost,gain\nl,2,3\n4,5,6", "line 2: x is 'l'"),
        ("x,cost,gain\n1mm,2kg,3W\n4,5,6", "line 2: x is '1mm'"),
        ("x,cost,gain\n4,5,6\nmm,kg,W", "line 3: x is 'mm'"),
        ("x,cost,gain\n1,2,5,3\n2,4,5,6", "line 2 has 4 cells"),
        ("x cost gain\n1 2 3\n4 5", "line 3 has 2 cells"),
        ("x,cost [a],cost [b],gain\n1,2,3,4", "no column 'cost'"),
        ("x,cost,gain\n1,2\0\0,3", "cost is '2"),
        ('[{"x": 1, "cost": 2, "gain": 3},\n', "not valid JSON"),
        ('[{"x": 1, "cost": 2, "gain": 3}\n{', "line 2"),
    ],
    ids=range(9),
)
def test_what_only_looks_like_such_a_layout(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_fortran_numbers():
    read = CONVENTIONS["point"].read
    forms = {"1.5D+03": 1500, "1.5Q0": 1.5, "1.0000-120": 1e-120, "-.25+101": -2.5e100, "5.": 5}
    forms |= {"1.#INF": math.inf, "-1.#INF00e+000": -math.inf, "+Infinity": math.inf}
    assert {cell: read(cell) for cell in forms} == forms
    assert all(math.isnan(read(cell)) for cell in ["********", "+NaN", "-1.#IND", "-nan(ind)"])
    others = ["10-20", "2024-12", "10-200", "0.5-100", "2024.12-101", "1.5e", "5k", "85%", "*"]
    assert [cell for cell in others if read(cell) is not None] == []


@pytest.mark.parametrize("mark", MARKS)
def test_a_missing_value_is_an_empty_cell(read, mark):
    text = "id,x,cost,gain,status,reason\n3.0,@,1,2,@,@\n4,1,@,@,@,@\n5,1,1,@,@,@\n@,@,@,@,@,@"
    told, waiting, half = read(text.replace("@", mark), by_id=True)
    assert (told.id, told.params, told.values, told.remark) == (3, {}, {"cost": 1, "gain": 2}, "")
    assert (waiting.is_blank, waiting.reason) == (True, "")
    assert (half.is_blank, half.reason, half.values) == (False, "", {"cost": 1})


@pytest.mark.parametrize(
    ("choices", "cells", "expected"),
    [
        (["NA", "None", "-", "nan"], ["NA", "None", "-", "nan"], ["NA", "None", "-", "nan"]),
        ([None, "NA"], ["null", "", "NULL", "NA"], [None, None, None, "NA"]),
        ([True, False], ["TRUE", "FALSCH", "T", "0"], [True, False, True, False]),
        (["007", "1e3", ""], ["7", "1.00E+03", ""], ["007", "1e3", ""]),
        ([1 / 3, 2], ["0.333333333", "2.0"], [1 / 3, 2]),
    ],
)
def test_choices_as_other_programs_write_them(read, choices, cells, expected):
    problem = Optimizer({"c": Choice(choices)}, 2).problem
    entries = read("c,f0,f1" + "".join(f"\n{cell},1,2" for cell in cells), problem)
    assert [entry.params["c"] for entry in entries] == expected
    assert not any(entry.misfits for entry in entries)


def test_only_nan_and_a_reason_are_failures(study, cli):
    cli("ask", study, "-n", 5)
    rows = "0,NA,NA,NA,NA\n1,NaN,NaN,NaN,NaN\n2,nan,nan,nan,\n3,NA,NA,NA,broke\n4,****,1,1,NA"
    said = cli("tell", study, saved(f"id,cost,gain,peak,reason\n{rows}"))
    assert said.out == "0 stored, 3 stored as failed, 2 skipped: not filled in yet\n"
    assert "line 2: cost is 'NA'" in said.err
    assert "trial 2 failed" in said.err
    assert [row.reason[:12] for row in history()] == [
        "",
        "",
        "cost is nan,",
        "broke",
        "cost is ****",
    ]


def test_a_guessed_code_page_is_said_and_can_be_put_right(study, cli):
    cli("ask", study)
    saved("id,cost,gain,peak,reason\n0,,,,亀裂", "cp932")
    assert "encoding was guessed" in cli("tell", study, "rows").err
    for wrong in ("klingon", "hex", "utf-8"):
        assert "encoding" in cli("tell", study, "rows", "--encoding", wrong, status=1).err
    cli("tell", study, "rows", "--correct", "--encoding", "cp932")
    assert history()[0].reason == "亀裂"


def test_unusable_rows_are_counted_and_can_be_skipped(study, cli):
    edit(study, "seed = 1", "rules = ['stages < 4']")
    saved(HEADER + "5,4,steel,1,1,1\n5,1,steel,1,1,1\n0,1,steel,1,1,1\nNA,1,steel,1,1,1")
    error = cli("import", study, "rows", status=1).err
    assert "'stages < 4'" in error
    assert "this row and 2 more (line 4, line 5), give --skip-unusable" in error
    assert (
        cli("import", study, "rows", "--skip-unusable").out == "1 imported, 3 skipped: unusable\n"
    )


@pytest.mark.parametrize("limit", ["ROWS", "VALUES", "COLUMNS", "ROW_LENGTH"])
@pytest.mark.parametrize("is_json", [False, True])
def test_limits(read, monkeypatch, limit, is_json):
    monkeypatch.setattr(limits, f"MAX_{limit}", 2)
    text = json.dumps([{"x": 1, "cost": 2, "gain": 3}] * 3)
    with pytest.raises(InputError, match="over the limit of 2 "):
        read(text if is_json else "x,cost,gain" + "\n1,2,3" * 3)


def test_json_is_read_across_its_windows(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROW_LENGTH", 60)
    rows = [{"x": 1, "cost": n / 7, "gain": n} for n in range(50)]
    assert [entry.params | entry.values for entry in read(json.dumps(rows))] == rows


@pytest.mark.parametrize(
    "row",
    ["1,2.5,1.1%", "1,2.5,1.1 %", "1;2,5;1,1\u00a0%", "1\t2\t1,1%", "1;2;%1,1", "1,2,1.1E+00%"],
)
def test_a_percentage_is_its_share(read, caplog, row):
    separator = next(sign for sign in "\t;," if sign in row)
    [entry] = read(separator.join(["x", "cost", "gain"]) + f"\n{row}")
    assert entry.values["gain"] == 0.011
    [warning] = caplog.messages
    assert warning.startswith("rows: gain is in percent")
    assert warning.endswith("is read as 0.011")


def test_percentages_as_variables_and_choices(read, caplog):
    variables = {"x": (0, 1), "n": Choice([0.05, 0.1]), "t": Choice(["5%", "10%", "all"])}
    entries = read("x,n,t,f0\n7%,10%,5%,1\n0.5,0.05,0.1,2", Optimizer(variables, 1).problem)
    assert [(*entry.params.values(),) for entry in entries] == [
        (0.07, 0.1, "5%"),
        (0.5, 0.05, "10%"),
    ]
    assert [message.split()[1] for message in caplog.messages] == ["n", "x"]


def test_a_number_that_may_have_lost_its_percent_sign_is_refused(read):
    with pytest.raises(InputError, match="line 3: gain is 50, beside percentages such as 45%"):
        read("x,cost,gain\n1,2,45%\n1,2,50")


def test_a_warning_about_measurements_names_their_file(tmp_path, caplog):
    (path := tmp_path / "measured.csv").write_text("t [s],v\ns,V\n1,45%\n")
    assert read_measurements(path, ["t", "v"]).points == [(1, 0.45)]
    assert [message.startswith(f"{path}: ") for message in caplog.messages] == [True] * 3


@pytest.mark.parametrize(
    "row",
    [
        "5,1,steel,PENDING,PENDING,PENDING,",
        "5,1,steel,1,n.d.,1,",
        "5,1,steel,1,<0.1,1,",
        "Average,,,1,1,1,",
        "5,1,steel,1,1,1,running",
        "5,1,steel,1,1,1,ok,see notebook",
    ],
)
def test_a_row_that_cannot_be_read_can_be_skipped(study, cli, row):
    saved(f"{HEADER.strip()},status\n5,2,steel,1,2,0,\n{row}\n6,2,steel,3,4,0,")
    assert "give --skip-unusable" in cli("import", study, "rows", status=1).err
    said = cli("import", study, "rows", "--skip-unusable")
    assert said.out == "2 imported, 1 skipped: unusable\n"
    assert "left out: line 3" in said.err
    assert [row.values["cost"] for row in history()] == [1, 3]


def test_a_half_filled_row_waits_and_holds_back_no_other(study, cli):
    cli("ask", study, "-n", 4)
    said = cli("tell", study, saved("id,cost,gain,peak\n0,1,,\n1,1,2,0\n2,1,#N/A,0\n3,,,"))
    assert said.out == (
        "1 stored, 0 stored as failed, 1 skipped: not filled in yet, "
        "2 skipped: only partly filled in\n"
    )
    assert "line 2 is not stored yet: no value for 'gain', 'peak'" in said.err
    assert [row.status for row in history()] == ["pending", "ok", "pending", "pending"]
    assert "no value for" in cli("tell", study, saved('{"id": 0, "cost": 1}'), status=1).err
    cli("tell", study, saved("id,cost,gain,peak\n0,1,5,0\n1,1,2,0"))
    assert history()[0].values == {"cost": 1, "gain": 5, "peak": 0}
