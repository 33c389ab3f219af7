import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from asktell_mm import InputError, Study
from asktell_mm.cli.study_file import StudyFile
from asktell_mm.exchange.reading import read_entries

CLEAN = "größe,stages,metal,cost,gain,peak\n1234.5,2,steel,0.25,-1e-07,1\n7,4,=béton,3,4,0.5\n"
EXPECTED = [
    ({"größe": 1234.5, "stages": 2, "metal": "steel"}, {"cost": 0.25, "gain": -1e-7, "peak": 1}),
    ({"größe": 7, "stages": 4, "metal": "=béton"}, {"cost": 3, "gain": 4, "peak": 0.5}),
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def history():
    with Study.open("study.db", read_only=True) as study:
        return study.history()


def saved(text, encoding="utf-8"):
    Path("rows").write_bytes(text.encode(encoding))
    return "rows"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850", "mac-roman"]
)
def test_import_in_any_encoding(study, cli, encoding):
    cli("import", study, saved(CLEAN, encoding))
    assert [(row.params, row.values) for row in history()] == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        EUROPEAN,
        "sep=;\r\n" + EUROPEAN.replace("1234", "1.234").replace("\n", ";;\r\n"),
        EUROPEAN.replace(";", "\t").replace("1234", "1\u00a0234").replace("-1", "\u22121"),
        CLEAN.replace("1234.5", '"1,234.5"').replace("=", "'="),
        CLEAN.upper().replace(",", " , ").replace("\n", "\r"),
        "Results, by cost\n,,,\n\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
        "# " + CLEAN.replace("steel", '"steel" '),
        CLEAN + CLEAN,
        "\n".join(",".join([*line.split(",")[::-1], "note"]) for line in CLEAN.splitlines()),
        CLEAN + "5,1,steel,nan,1,1\n6,1,steel,,,\n",
        json.dumps([params | values for params, values in EXPECTED], indent=2),
        "\n".join(json.dumps(params | values) for params, values in EXPECTED),
    ],
    ids=range(12),
)
def test_import_in_any_layout(study, cli, text):
    cli("import", study, saved(text))
    assert [(row.params, row.values) for row in history()] == EXPECTED
    assert cli("import", study, "rows").out.startswith("0 imported")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        (CLEAN + "\0", "NUL bytes"),
        ("PK\x03\x04", "workbook"),
        (CLEAN.replace("gain", "gains"), "no column 'gain'; if 'gains' is meant"),
        (CLEAN.replace("peak", "peak,Cost"), "two columns are named 'cost'"),
        (CLEAN + "1,1,steel,0,5,1,1", "line 4 has 7 cells"),
        (CLEAN + "1,9,steel,1,1,1", "line 4: stages must be a whole number from 1 to 4"),
        (CLEAN + "1,1,stele,1,1,1", "did you mean 'steel'?"),
        (CLEAN + "1,1,steel,#DIV/0!,1,1", "line 4: cost is '#DIV/0!'"),
        (CLEAN + "1,1,steel,1,1", "line 4: no value for 'peak'"),
        (CLEAN + ",1,steel,1,1,1", "line 4: no value for 'größe'"),
        (EUROPEAN + "1.5;1;steel;1;1;1", "both decimal points and decimal commas"),
        ("größe;stages;metal;cost;gain;peak\n1.234;1;steel;1;1;1", "give --decimal"),
        ('{"größe": 1', "not valid JSON"),
        (CLEAN.replace("peak", "peak,note").replace(",1\n", ',1,"about\n'), "quote not closed"),
        (CLEAN.replace("peak", "peak,reason") + "1,1,steel,0,5,1,1", "decimal comma"),
        (CLEAN.replace("peak", "peak,status") + "1,1,steel,0,0,0,diverged", "status 'diverged'"),
        ('{"cost": 1, "cost": 9}', "two columns are named 'cost'"),
        ("[{}, 3]", "entry 2 must be a JSON object"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_bad_import_applies_nothing(study, cli, text, message):
    assert message in cli("import", study, saved(text), status=1).err
    assert not Path("study.db").exists()


@pytest.mark.parametrize(("decimal", "size"), [("point", 1.234), ("comma", 1234)])
def test_the_user_settles_an_open_decimal_mark(study, cli, decimal, size):
    text = "größe;stages;metal;cost;gain;peak\n1.234;1;steel;1;1;1"
    cli("import", study, saved(text), "--decimal", decimal)
    assert history()[0].params["größe"] == size


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 80), st.integers(0, 5), st.binary(max_size=4) | st.sampled_from([b'"', b";"]))
def test_a_damaged_sheet_gives_rows_or_a_clean_error(study, start, length, noise):
    data = CLEAN.encode()
    Path("rows").write_bytes(data[:start] + noise + data[start + length :])
    try:
        entries = read_entries("rows", StudyFile(study).optimizer.problem, None, by_id=False)
    except InputError as error:
        assert str(error).startswith("rows: ")  # noqa: PT017
    else:
        assert all(1 <= entry.params["größe"] <= 1e5 for entry in entries)


def test_a_lab_sheet_is_filled_in_over_days(study, cli):
    header, *rows = csv.reader(io.StringIO(cli("ask", study, "-n", 4, "--format", "csv").out))
    assert header == ["id", "größe", "stages", "metal", "cost", "gain", "peak", "reason"]

    def tell(status=0):
        return cli("tell", study, saved("\n".join(map(",".join, [header, *rows]))), status=status)

    rows[0][1] = f"{float(rows[0][1]):.3g}"
    rows[0][4:7], rows[1][7] = "123", "=cracked"
    assert tell().out == "1 stored, 1 stored as failed, 2 skipped: not filled in yet\n"
    rows[2][4:7] = "456"
    assert "1 stored, 0 stored as failed, 2 skipped: already known" in tell().out
    assert json.loads(cli("ask", study, "--pending").out)["id"] == 3

    rows[3][4:7], rows[0][4] = "789", "9"
    assert "line 2: trial 0 already has another outcome" in tell(status=1).err
    assert [row.status for row in history()] == ["ok", "failed", "ok", "pending"]
    exported = cli("export", study, "--all").out
    assert ",'=cracked" in exported
    assert ",=" not in exported


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"id": 7}, "trial 7 was never asked for"),
        ({"id": 0, "cost": 5}, "trial 0 has another result in entry 1"),
        ({"id": 1, "größe": 1}, "trial 1 has größe = "),
        ({"id": 1, "cost": True}, "cost is True"),
        ({"id": 1.5}, "id must be a whole number"),
    ],
)
def test_a_bad_tell_applies_nothing(study, cli, second, message):
    cli("ask", study, "-n", 2)
    first = {"id": 0, "cost": 1, "gain": 1, "peak": 1}
    assert message in cli("tell", study, saved(json.dumps([first, first | second])), status=1).err
    assert [row.status for row in history()] == ["pending"] * 2


def test_ask_stops_at_the_budget(study, cli):
    assert len(cli("ask", study, "-n", 9).out.splitlines()) == 6
    assert "6 trials still out" in cli("ask", study, status=3).err


@pytest.mark.long
def test_jobs_wait_their_turn(study):
    job = """
import contextlib, io, json, sys
from asktell_mm.cli.main import main
for _ in range(5):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(["ask", "study.toml"]) == 0
    trial = json.loads(out.getvalue())
    told = {"id": trial["id"], "cost": trial["größe"], "gain": 0, "peak": 0}
    sys.stdin = io.TextIOWrapper(io.BytesIO(json.dumps(told).encode()))
    assert main(["tell", "study.toml"]) == 0
"""
    study.write_text(study.read_text("utf-8").replace("budget = 6", ""), "utf-8")
    jobs = [subprocess.Popen([sys.executable, "-c", job]) for _ in range(5)]
    assert [process.wait() for process in jobs] == [0] * 5
    assert [row.values["cost"] == row.params["größe"] for row in history()] == [True] * 25
