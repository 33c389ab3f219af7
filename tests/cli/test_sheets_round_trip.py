"""What `export` writes comes back through `import`, also after a spreadsheet has saved it."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from asktell_mm import Choice, Optimizer, Study
from asktell_mm.exchange.reading import read_entries
from asktell_mm.exchange.writing import history_csv
from tests.support import edit

STUDY = """\
[variables]
x = { low = -1, high = 1 }
farad = { low = 1e-9, high = 1e-3, log = true }
code = { choices = ["007", "1e3", "", "NA", true] }
[objectives]
cost = "min"
gain = "max"
[outputs]
heat = {}
"""
HEADER = "x,farad,code,cost,gain\n"


@pytest.fixture
def give(study, cli):
    study.write_text(STUDY)

    def call(command, text, *flags):
        Path("rows").write_text(text, "utf-8")
        return cli(command, study, "rows", *flags).out

    return call


def general(x):
    return f"{x:.9f}" if 1e-4 <= abs(x) < 1 else f"{x:.5E}" if abs(x) < 1 else f"{x:.10g}"


FORMS = {
    "15 digits": "{:.15g}".format,
    "6 digits": "{:g}".format,
    "general": general,
    "scientific": lambda x: f"{x:.2E}" if abs(x) < 1e-4 else general(x),
}


def resaved(text, form, n_dropped=0):
    def cell(word):
        try:
            return (
                word if word.isdecimal() and word != "007" else form(float(word)).replace(".", ",")
            )
        except ValueError:
            return "TRUE" if word == "True" else word

    return "\n".join(";".join(map(cell, row[n_dropped:])) for row in csv.reader(io.StringIO(text)))


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_an_export_is_known_again(study, cli, give, form):
    rng = np.random.default_rng(0)
    study.write_text("seed = 1\n" + STUDY)
    cli("ask", study, "-n", 8)
    rows = (f"{i},{(f := rng.random() ** 9)},{f * 1e3},{rng.random()}" for i in range(8))
    give("tell", "\n".join(["id,cost,gain,heat", *rows]))
    give("import", HEADER + "".join(f"{1 / 3},{1e-6 / 7},007,0,{g / 7}\n" for g in (1, 2, 4)))
    everything, best = cli("export", study, "--all").out, cli("export", study).out
    assert "measurements" in best
    for text in (
        resaved(everything, form),
        resaved(everything, form, 1),
        resaved(best, form),
        best,
    ):
        assert give("import", text, "--correct").startswith("0 imported, 0 withdrawn")
    assert cli("export", study, "--all").out == everything

    study.rename("old.toml"), Path("study.db").rename("old.db"), study.write_text(STUDY)
    assert give("import", resaved(everything, form)) == "11 imported\n"
    assert give("import", everything).startswith("0 imported")


def test_close_designs_stay_different(give):
    rows = ["0.5,1e-6,NA,1,2", "0.5000001,1e-6,NA,1,2", "0.5,1.001e-6,NA,1,2"]
    rows += ["0.123456789012,1e-6,NA,1,2", "0.123456789013,1e-6,NA,1,2", "0.123456789,1e-6,NA,1,3"]
    assert [give("import", HEADER + row) for row in rows] == ["1 imported\n"] * 6
    with Study.open("study.db", read_only=True) as study:
        assert len({tuple(row.params.values()) for row in study.history()}) == 6


def test_a_rounded_design_can_be_corrected(give):
    give("import", f"{HEADER}{1 / 3},1e-6,NA,1,2")
    assert (
        give("import", f"{HEADER}0.333333333,1e-6,NA,1,3", "--correct")
        == "1 imported, 1 withdrawn\n"
    )


def test_own_rows_outside_the_ranges_are_known(study, cli, give):
    give("import", f"{HEADER}{-1 / 3},1e-6,NA,1,2")
    edit(study, "low = -1", "low = 0")
    text = resaved(cli("export", study, "--all").out, general)
    assert give("import", text, "--revise") == "0 imported, 1 skipped: already known\n"


def test_any_choice_and_reason_come_back(tmp_path):
    choices = ["", " ", "a", " a", "A", '5" , steel', '"', "=x", "'=x", "'a", "-", "a\r\nb", "a\0b"]
    choices += [None, "null", "None", "NA", True, "True", "true", 7, "7", "007", 2.5, "nan", "c"]
    reasons = ['at "x" , line\n" 2\r\n', "mesh\0\0\x1b[0m\x1a", "=1", "NA"]
    optimizer = Optimizer({"c": Choice(choices), "x": (0, 1)}, 2, seed=1)
    with Study.open(tmp_path / "s.db", optimizer) as study:
        for choice in choices:
            study.add({"c": choice, "x": 0.1}, [1, 2])
        for reason in reasons:
            study.fail(study.ask(), reason)
        (tmp_path / "rows").write_bytes(history_csv(study))
        expected = [repr(row.params) for row in study.history()]
    entries = read_entries(str(tmp_path / "rows"), optimizer.problem, None, by_id=False)
    assert [repr(entry.params) for entry in entries] == expected
    told = [entry.reason for entry in entries if entry.reason]
    assert told == ['at "x" , line\n" 2', "mesh   [0m", "=1", "marked as failed"]


def test_an_earlier_export_with_nul_in_a_reason(give):
    text = "id,status,x,farad,code,cost,gain,reason\n0,failed,0,1e-6,NA,,,bad" + "\0" * 200
    assert (
        give("import", text + "\n1,ok,0,1e-6,,1,2,") == "1 imported, 1 skipped: without a result\n"
    )
