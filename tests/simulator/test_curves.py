"""A simulator's curve against a sheet of measurements."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

from asktell_mm import Command, InputError, Optimizer, Study, StudyError, remote, run
from asktell_mm.cli.main import main
from asktell_mm.simulator.reading import curves
from asktell_mm.simulator.reading.numbers import UnreadableError
from tests.simulator.readouts import read_one
from tests.support import PATIENCE, edit

MISFIT = {"column": "level", "by": "time", "measured": "data.csv"}
DATA = "time,level\n0.5,4\n2,10\n3,-1\n"
CURVE = "time,level\n0,0\n1,2\n2,10\n4,-4\n"  # at those times: 1, 10 and 3
RMS = math.sqrt((3**2 + 0**2 + 4**2) / 3)


@pytest.fixture(autouse=True)
def sheet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data.csv").write_text(DATA)
    Path("curve").write_text(CURVE.replace("2,10", "2,{{x}}"))
    return Path("data.csv")


def misfit(output, **changes):
    return read_one(output, chunk=7, **MISFIT | changes)


def command(**changes):
    return Command(["cat", "curve"], templates=["curve"], outputs={"misfit": MISFIT | changes})


@pytest.mark.parametrize(
    ("output", "changes"),
    [
        (CURVE, {}),
        ("time,level\n4,-4\n2,10\n1,2\n0,0\n", {}),
        ("# LEVEL [m]  flow  Time [s]\n0 9 0\n2 9 1\n1D1 9 2\n\nWarning: dry\n-4 9 4\n", {}),
        ("time;level\n0,0;0\n1,0;2\n2,0;10\n4,0;-4\n", {}),
        (CURVE.replace("1,2\n", "1,2\n1,2\n"), {}),
        (CURVE + "5,1\n5,7\n6,0\n", {}),  # a jump that no measurement is near
        ("time flow\n0 1\n4 1\n\nNext\n" + CURVE.replace(",", " "), {}),
        (f"warm-up\ntime,level\n0,7\n4,7\nstorm\n{CURVE}", {"after": "storm"}),
        (f"pass 1\ntime,level\n0,7\n4,7\npass 2\n{CURVE}", {"tables": "last"}),
    ],
)
def test_the_rows_are_interpolated_at_the_measured_points(output, changes):
    assert misfit(output, **changes) == pytest.approx(RMS)


def test_the_sheet_calls_a_numbered_column_as_a_value_does(sheet):
    with pytest.raises(InputError, match=r"c1 for column 1, c3 for column 3.*no column 'c1'"):
        command(by=1, column=3)
    sheet.write_text(DATA.replace("time,level", "c1,c3"))
    assert misfit("0 9 0\n1 9 2\n2 9 10\n4 9 -4\n", by=1, column=3) == pytest.approx(RMS)
    sheet.write_text(DATA.replace("time", "c1"))
    assert misfit(CURVE, by=1) == pytest.approx(RMS)
    with pytest.raises(UnreadableError, match="no table has the column 1 beside 'level'"):
        misfit("level,time\n0,0\n4,4\n", by=1)


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("0,0\n2.99,1", "time = 3 of data.csv is beyond the simulator's rows, from 0 to 2.99"),
        ("0.501,0\n1e9,1", "time = 0.5 of data.csv is beyond"),
        ("2,10", "time = 0.5 of data.csv is beyond"),
        ("0,0\n4,1\n1,5", "turns back in line 4"),
        ("4,0\n4,0\n0,1\n4,5", "turns back in line 5"),
        ("0,0\n1,1\n2,1\n2,5\n3,0", "time = 2 of data.csv is next to rows of one time and diff"),
        ("0,1\n0,2\n4,1\n4,2", "time = 0.5 of data.csv is next to"),  # two gauges in turn
        ("0,0\n1,NaN\n4,1", r"level is 'NaN', which is not a plain number \(line 3\)"),
        ("0,0\n1,\n4,1", "level is ''"),
        ("0,0\n*****,1\n4,1", r"time is '\*+'"),
        ("0,-1e308\n4,1e308", "too large"),
    ],
)
def test_a_curve_that_leaves_a_point_unknown_is_a_failure(rows, reason):
    with pytest.raises(UnreadableError, match=reason):
        misfit(f"time,level\n{rows}\n")


def test_both_columns_must_be_in_one_table():
    with pytest.raises(UnreadableError, match="no table has the column 'time' beside 'level'"):
        misfit("t,level\n0,0\n4,1\n")


def test_only_rounding_is_allowed_for_at_the_ends(sheet):
    assert misfit("time,level\n0.5000001,4\n2,10\n2.999999,-1\n") == 0
    sheet.write_text("time,level\n0,1\n")
    assert misfit("time,level\n1e-17,1\n1,2\n") == 0
    sheet.write_text("time,level\n1700003660,1\n")
    with pytest.raises(UnreadableError, match="beyond"):
        misfit("time,level\n1700000000,1\n1700003600,1\n")


def test_a_curve_has_a_limit(monkeypatch):
    monkeypatch.setattr(curves, "MAX_ROWS", 3)
    with pytest.raises(UnreadableError, match="over the limit of 3 rows"):
        misfit(CURVE)


def test_each_repeated_measurement_counts(sheet):
    sheet.write_text("time,level\n2,9\n1,2\n2,13\n")
    assert misfit(CURVE) == pytest.approx(math.sqrt(10 / 3))


@pytest.mark.parametrize(
    "data",
    [
        "Gauge 7\n\nLevel (m);Note;TIME\n-1;é;3\n;;\n4,0;;0,5\n10;;2\n".encode("utf-16"),
        b"time\tlevel\r\ns\tm\r\n0.5\t4\r\n2\t10\r\n3\t-1\r\n",
        f"{DATA}9,\n9,NA\n9,NaN\nend of the record\n".encode(),
    ],
)
def test_the_sheet_is_read_however_it_was_saved_with_the_same_fingerprint(sheet, data):
    before = command().deck.fingerprint()
    sheet.write_bytes(data)
    assert misfit(CURVE) == pytest.approx(RMS)
    assert command(measured=sheet.absolute()).deck.fingerprint() == before


def test_a_workbook():
    book = pytest.importorskip("openpyxl").Workbook()
    for row in ["Gauge 7"], ["time", "level"], [0.5, 4], [1, None], [2, 10], [3, -1]:
        book.active.append(row)
    book.save("data.xlsx")
    assert misfit(CURVE, measured="data.xlsx") == pytest.approx(RMS)


@pytest.mark.parametrize(
    ("data", "changes", "message"),
    [
        (DATA, {"measured": "date.csv"}, "misfit: measured: .*did you mean 'data.csv'"),
        ("time,levels\n1,2\n", {}, "data.csv: it has no column 'level'; if 'levels' is meant"),
        ("time,level\n1,\n", {}, "no row has a value for 'level'"),
        (DATA + ",5\n", {}, "line 5: time needs a finite number"),
        (DATA + "1,inf\n", {}, "line 5: level needs a finite number"),
        (DATA + "1,<0.1\n", {}, "line 5: level is '<0.1', which is not a number"),
        ("time;level\n1;1.250\n", {}, "a number of thousands; give one decimal a further 0"),
        (DATA, {"by": None}, "needs measured, and two different columns"),
        (DATA, {"by": "level"}, "two different columns"),
        (DATA, {"column": None}, "two different columns"),
        (DATA, {"by": 0}, "by must be"),
        (DATA, {"measured": 3}, "measured must be quoted text"),
        (DATA, {"take": "max"}, "leave out take"),
        (DATA, {"value": "c2"}, "leave out value"),
        (DATA, {"pattern": "(.*)"}, "leave out pattern"),
    ],
)
def test_a_mistake_is_refused_before_any_trial(sheet, data, changes, message):
    sheet.write_text(data)
    with pytest.raises(InputError, match=message):
        command(**changes)


def optimizer():
    return Optimizer({"x": (0, 20)}, ["misfit"], budget=2, seed=1)


def assert_right(study):
    rows = study.history()
    expected = [math.hypot(3, r.params["x"] - 10, r.params["x"] / 2 - 1) / 3**0.5 for r in rows]
    assert len(rows) == 2
    assert [row.values["misfit"] for row in rows] == pytest.approx(expected)


def test_an_edit_of_the_sheet_is_never_mixed_with_earlier_results(sheet):
    earlier = command()
    with Study.open("s.db", optimizer()) as study:
        run(study, earlier, progress=False)
        assert_right(study)
        edit(sheet, "2,10", "2,11")
        for later in earlier, command():
            with pytest.raises(StudyError, match=r"data.csv \(measured for misfit\) has changed"):
                run(study, later, progress=False)
    assert command().deck.digest != earlier.deck.digest  # so a server refuses such a worker


@pytest.mark.long
def test_on_an_executor():
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, Study.open("s.db", optimizer()) as study:
        run(study, command(), executor=pool, parallel=1, progress=False)
        assert_right(study)


def test_on_a_remote_worker():
    with Study.open("s.db", optimizer()) as study, ThreadPoolExecutor() as pool:
        with remote.Server("tcp://127.0.0.1:*") as server:
            worker = pool.submit(remote.work, server.address, command(), patience=PATIENCE)
            run(study, server, progress=False)
        assert worker.result() == 2
        assert_right(study)


def test_check_shows_what_was_compared_and_results_outlive_the_sheet(sheet, capsys):
    sheet.write_text(DATA + "3.5,\n")
    Path("s.toml").write_text(
        'budget = 1\nvariables.x = [0, 20]\nobjectives.misfit = "min"\n'
        'outputs.misfit = { column = "level", by = "time", measured = "data.csv" }\n'
        'simulator = { command = ["cat", "curve"], templates = ["curve"] }\n'
    )
    assert main(["check", "s.toml"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert f"misfit = {RMS:.10g}" in shown
    assert "lines 2 to 5 and 3 points of data.csv, from time = 0.5 to 3" in shown
    assert "largest is at 3: 3 simulated, -1 measured; not counting 1 row without" in shown

    assert main(["run", "s.toml"]) == 0
    sheet.unlink()
    assert main(["export", "s.toml"]) == 0
    assert main(["run", "s.toml"]) == 1
    assert "[outputs] misfit: measured: unknown file" in capsys.readouterr().err
