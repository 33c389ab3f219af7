import datetime
import io
import re
import sys
import zipfile
from pathlib import Path

import pytest

from asktell_mm import InputError, Study
from asktell_mm.cli.study_file import StudyFile
from asktell_mm.exchange.reading import read_entries
from asktell_mm.sheets import limits

openpyxl = pytest.importorskip("openpyxl")

HEADER = ["größe", "stages", "metal", "cost", "gain", "peak"]
ROW = [1.234, 2, "steel", 0.25, 7, 1]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(*edits, formats=(), **sheets):
    """Its bytes, with each pair of a pattern and a replacement applied to the first sheet."""
    book, plain, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.remove(book.active)
    for title, rows in (sheets or {"runs": [HEADER, ROW]}).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for place in formats:
            sheet[place].number_format = formats[place]
    book.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(edited, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            for pattern, replacement in edits if name == SHEET else ():
                xml, n_found = re.subn(pattern, replacement, xml, count=1)
                assert n_found
            new.writestr(name, xml)
    return edited.getvalue()


def gain(xml):
    return '<c r="E2".*?</c>', f'<c r="E2"{xml}</c>'


@pytest.fixture
def read(study):
    problem = StudyFile(study).optimizer.problem

    def call(data, tab=None):
        Path("rows").write_bytes(data)
        entries = read_entries("rows", problem, None, by_id=False, tab=tab)
        return [[*entry.params.values(), *entry.values.values()] for entry in entries]

    return call


def test_tell_takes_a_workbook_from_standard_input(study, cli, monkeypatch):
    cli("ask", study, "-n", 2)
    rows = [["id", "cost", "gain", "peak"], [0, 1.5, "2,5", 0], [1, "#N/A", "#DIV/0!"]]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(workbook(runs=rows))))
    assert cli("tell", study).out == "1 stored, 0 stored as failed, 1 skipped: not filled in yet\n"
    with Study.open("study.db", read_only=True) as stored:
        assert stored.history()[0].values == {"cost": 1.5, "gain": 2.5, "peak": 0}


def test_the_sheet_with_our_columns_is_read(read, caplog):
    titled = [["Results"], [], [None, *HEADER], [None, "mm", "-", None, "EUR"], [None, *ROW, "ok"]]
    data = workbook(notes=[["cost", "is in EUR"]], runs=titled, old=[HEADER, [5, *ROW[1:]]])
    assert read(data) == [ROW]
    assert "for 'old', give --sheet" in caplog.text
    assert read(data, "old") == [[5, *ROW[1:]]]
    with pytest.raises(InputError, match="did you mean 'old'"):
        read(data, "odl")


def test_a_percentage_is_read_as_its_share_and_said_to_be(read, caplog):
    assert read(workbook(formats={"D2": "0%", "E2": '0"%"'})) == [ROW]
    assert caplog.messages == ["rows: cost is in percent, so 25% is read as 0.25"]


@pytest.mark.parametrize(
    "edit",
    [
        gain("><f>3+4</f><v>7</v>"),
        ('<dimension ref="[^"]*"', '<dimension ref="A1"'),
        ('<dimension ref="[^"]*"', '<dimension ref="A1:XFD1048576"'),
        ("</sheetData>", '<row r="3"><c r="A3" t="str"><f>""</f><v></v></c></row></sheetData>'),
        ("</sheetData>", '<row r="9" ht="9"><c r="A9" s="0"/></row>' * 9000 + "</sheetData>"),
    ],
    ids=range(5),
)
def test_as_programs_save_it(read, edit, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TAGS", 2000)
    assert read(workbook(edit)) == [ROW]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (gain("><f>3+4</f><v/>"), "row 2: gain is a formula that was never calculated"),
        (gain("><f>3+4</f><v>0</v>"), "never calculated"),
        (gain(' t="b"><v>1</v>'), "gain is True"),
        (gain(' t="s"><v>99</v>'), "damaged"),
        (("</sheetData>", ""), "damaged"),
        (("<worksheet", "<!DOCTYPE a []><worksheet"), "save it as .xlsx or CSV"),
        (("</row>", "<c/>" * 3000 + "</row>"), "over the limit"),
    ],
    ids=range(7),
)
def test_a_bad_workbook(read, edit, message, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TAGS", 2000)
    with pytest.raises(InputError, match=message):
        read(workbook(edit))


def test_a_date_is_no_number(read):
    with pytest.raises(InputError, match="row 2: größe is a date"):
        read(workbook(runs=[HEADER, [datetime.date(2024, 5, 1), *ROW[1:]]]))


def test_other_and_damaged_files(read):
    ole, ods = b"\xd0\xcf\x11\xe0", io.BytesIO()
    with zipfile.ZipFile(ods, "w") as archive:
        archive.writestr("content.xml", "<office:document-content/>")
    for data, message in (
        (ole, "not .xlsx"),
        (ods.getvalue(), "not .xlsx"),
        (ole + "EncryptedPackage".encode("utf-16-le"), "password"),
        (workbook()[:-100], "cut short"),
    ):
        with pytest.raises(InputError, match=message):
            read(data)


def test_without_the_extra(study, cli, monkeypatch):
    Path("rows").write_bytes(workbook())
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "asktell-mm[xlsx]" in cli("import", study, "rows", status=1).err


def test_strict_open_xml_is_read(read):
    """With Excel's namespaces and attributes for that flavour, in which dates are text."""
    usual = workbook(gain("><f>3+4</f><v>7</v>"), formats={"D2": "0%"})
    strict = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(usual)) as old, zipfile.ZipFile(strict, "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            for kind in ("spreadsheetml", "officeDocument", "drawingml"):
                xml = xml.replace(
                    f"schemas.openxmlformats.org/{kind}/2006/", f"purl.oclc.org/ooxml/{kind}/"
                )
            xml = xml.replace("<workbook ", '<workbook conformance="strict" ')
            xml = re.sub(r"<workbookPr\b", '<workbookPr dateCompatibility="0"', xml)
            xml = xml.replace("<left", "<start").replace("<right", "<end")
            date = '<c r="G2" t="d"><v>2024-05-01</v></c>'
            new.writestr(name, xml.replace("</row></sheetData>", f"{date}</row></sheetData>"))
    assert read(strict.getvalue()) == [ROW]


def test_a_footer_of_formulas_can_be_left_out(study, cli):
    Path("rows").write_bytes(workbook(runs=[HEADER, ROW, ["Mean", "", "", "=AVERAGE(D2:D2)"]]))
    assert "--skip-unusable" in cli("import", study, "rows", status=1).err
    said = cli("import", study, "rows", "--skip-unusable")
    assert said.out == "1 imported, 1 skipped: unusable\n"
