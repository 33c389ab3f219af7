"""Windows and newer Pythons, as far as Linux can stand in for them; and a notebook's reruns."""

import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote, urlsplit

import pytest

from asktell_mm import Optimizer, Study, StudyError
from asktell_mm.storage import database, files
from tests.support import BOX


def opened(path):
    return Study.open(path, Optimizer(BOX, 2, strategy="paper"))


@pytest.mark.parametrize(
    ("path", "name"),
    [
        (r"\\server\share\a b#%41é.db", "//server/share/a b#%41é.db"),
        (r"C:\runs\s.db", "/C:/runs/s.db"),
        (r"\\?\C:\runs\s.db", r"\\?\C:\runs\s.db"),
        (r"\\?\UNC\server\share\s.db", r"\\?\UNC\server\share\s.db"),
    ],
)
def test_sqlite_gets_a_windows_path_whole_and_without_a_host(monkeypatch, path, name):
    monkeypatch.setattr(sqlite3, "connect", lambda address, **_: urlsplit(address))
    uri = database.connect(PureWindowsPath(path), "ro")
    assert (uri.netloc, unquote(uri.path), uri.query) == ("", name, "mode=ro")


def test_any_file_name_with_the_keyword_only_connect_of_python_3_15(tmp_path, monkeypatch):
    connect, path = sqlite3.connect, tmp_path / "a ?mode=ro#%41é.db"
    monkeypatch.setattr(sqlite3, "connect", lambda name, **options: connect(name, **options))
    with opened(path) as study:
        study.tell(study.ask(), [1, 2])
    assert Study.open(path, read_only=True).n_evaluated == 1


def test_a_drive_without_file_numbers_may_reconnect(tmp_path, monkeypatch):
    stat, devices = Path.stat, iter(range(10**6))

    def unsteady(path, **options):
        mode, _, _, *rest = stat(path, **options)
        return os.stat_result([mode, 0, next(devices), *rest])

    monkeypatch.setattr(Path, "stat", unsteady)
    with opened(tmp_path / "s.db") as study:
        study.tell(study.ask(), [1, 2])
    assert [file.name for file in tmp_path.glob("*.db")] == ["s.db"]


def test_windows_replaces_a_file_once_its_reader_has_gone(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(13, "Access is denied")]

    def refusing(draft, target):
        if refusals:
            raise refusals.pop()
        return replace(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refusing)
        patch.setattr(sys, "platform", "win32")
        files.replace_file(tmp_path / "f", b"new")
    assert (tmp_path / "f").read_bytes() == b"new"


def test_a_cell_that_is_run_again(tmp_path):
    study = opened(tmp_path / "s.db")
    with pytest.raises(StudyError, match=r"this very process.*close\(\)"):
        opened(tmp_path / "s.db")
    study.tell(study.ask(), [1, 2])
    study.itself = study  # so that only the garbage collector can end it
    del study
    with opened(tmp_path / "s.db") as study:
        assert study.n_evaluated == 1


@pytest.mark.parametrize("damage", ["substr(snapshot, 1, 99)", "x'010203'"])
def test_a_damaged_snapshot_gets_one_piece_of_advice(tmp_path, damage):
    opened(tmp_path / "s.db").close()
    with closing(sqlite3.connect(tmp_path / "s.db")) as db, db:
        db.execute(f"UPDATE study SET snapshot = {damage}")
    with pytest.raises(StudyError, match=r"^[^;]*snapshot[^;]*; restore it from a copy$"):
        Study.open(tmp_path / "s.db")
