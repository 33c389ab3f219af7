"""The file alone is the study, whatever is done to it and around it."""

import shutil
import sqlite3
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import pytest

from asktell_mm import Optimizer, Study, StudyError, run
from asktell_mm.persistence import stored
from asktell_mm.storage import turns
from tests.support import BOX, contents, mirrored, script, state, step

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and signals")

# The kernel kills it when the file grows, which is in a commit, after earlier pages are written.
KILLED_IN_A_COMMIT = """
import os, resource, signal
from tests.support import *
from asktell_mm import Study
study = Study.open(sys.argv[1])
step(study, mirrored, 30)
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(sys.argv[1]), -1))
study.ask_many(500)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


def fresh(budget=100, **options):
    return Optimizer(BOX, 2, budget=budget, seed=1, **options)


@pytest.fixture
def backup(path):
    """Of a study with 10 results, which then got 30 more and was killed in a commit."""
    with Study.open(path, fresh(strategy="paper")) as study:
        step(study, mirrored, 10)
    data = path.read_bytes()
    with script(KILLED_IN_A_COMMIT, path) as child:
        assert child.wait() < 0
    assert Path(f"{path}-journal").read_bytes()[0]  # hot
    return data


def test_a_copy_between_two_results_has_them_all(path):
    def evaluate(x):
        copy = Study.open(shutil.copy(path, path.with_name("copy")), read_only=True)
        assert state(copy) == state(study)
        return mirrored(x)

    with Study.open(path, fresh(30)) as study:
        run(study, evaluate, progress=False)
    assert (study.n_evaluated, study.n_failed) == (30, 0)


def test_a_kill_in_a_commit_is_undone_and_only_by_a_writer(path, backup):
    before = contents(path.parent)
    reader = Study.open(path, read_only=True)
    assert (reader.n_evaluated, len(reader.history())) == (40, 40)
    assert contents(path.parent) == before
    with Study.open(path) as study:
        assert state(study) == state(reader)


def test_a_backup_put_back_after_a_kill_is_used_as_it_is(path, backup, caplog):
    path.write_bytes(backup)
    assert Study.open(path, read_only=True).n_evaluated == 10
    with Study.open(path) as study:
        assert path.read_bytes() == backup
        assert "replaced after a kill" in caplog.text
        step(study, mirrored, 40)
    assert [row.id for row in study.history()] == list(range(50))


def test_a_copy_made_in_a_commit_is_refused(path, backup):
    with pytest.raises(StudyError, match="damaged"):
        Study.open(shutil.copy(path, path.with_name("torn.db")), fresh())


def test_reading_from_a_read_only_folder(path, backup):
    source = """
import os
from asktell_mm import Study
Study.open(sys.argv[1], read_only=True).result()  # loads all modules while they can be read
if os.getuid() == 0:
    os.setuid(65534)
for name in ("study.db", "backup.db"):
    print(len(Study.open(f"{sys.argv[2]}/{name}", read_only=True).history()))
"""
    with tempfile.TemporaryDirectory() as folder:  # pytest's own is closed to other users
        for file in path.parent.glob("study.db*"):
            shutil.copy(file, folder)
        Path(folder, "backup.db").write_bytes(backup)
        for file in [*Path(folder).iterdir(), Path(folder)]:
            file.chmod(0o555)
        with script(source, path, folder) as child:
            assert child.stdout.read().split() == ["40", "10"]


@pytest.mark.parametrize("at", [3, 9])
def test_a_study_that_is_deleted_while_it_runs_is_written_anew(path, caplog, at):
    def evaluate(x):
        if study.n_evaluated == at:
            path.unlink()
        return mirrored(x)

    with Study.open(path, fresh(10)) as study:
        run(study, evaluate, progress=False)
    assert "written anew" in caplog.text
    assert state(Study.open(path, read_only=True)) == state(study)


@pytest.mark.parametrize("moment", ["journal.store_moves", "tables.store_trial"])
def test_a_study_that_is_deleted_in_a_move_is_written_anew(path, monkeypatch, moment):
    module, name = moment.split(".")
    real = getattr(getattr(stored, module), name)
    with Study.open(path, fresh()) as study:
        step(study, mirrored, 5)
        with monkeypatch.context() as patch, suppress(StudyError):
            patch.setattr(getattr(stored, module), name, lambda *a: path.unlink() or real(*a))
            study.ask()
        step(study, mirrored, 1)
    assert Study.open(path, read_only=True).n_evaluated == 6


def test_a_study_that_is_deleted_before_it_is_closed_is_rescued_and_stays_deleted(path, caplog):
    with Study.open(path, fresh()) as study:
        step(study, mirrored, 3)
        path.unlink()
        assert len(study.history()) == 3
        path.unlink()
    [rescued] = path.parent.glob("*.db")
    assert rescued.name in caplog.text
    assert (rescued != path, Study.open(rescued, read_only=True).n_evaluated) == (True, 3)


@pytest.mark.parametrize("how", ["replaced", "folder deleted"])
def test_a_study_that_loses_its_place_is_rescued(tmp_path, monkeypatch, how):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (folder := tmp_path / "run").mkdir()
    with Study.open(folder / "study.db", fresh()) as study:
        step(study, mirrored, 5)
        shutil.rmtree(folder)
        if how == "replaced":
            folder.mkdir()
            (folder / "study.db").write_text("precious")
        with pytest.raises(StudyError, match="evaluations so far are in") as raised:
            study.ask()
    assert Study.open(str(raised.value).split(" are in ")[1], read_only=True).n_evaluated == 5
    assert how != "replaced" or (folder / "study.db").read_text() == "precious"


def test_a_backup_put_back_during_a_run_stops_it(path):
    with Study.open(path, fresh()) as study:
        step(study, mirrored, 5)
        backup = path.read_bytes()
        step(study, mirrored, 5)
        path.write_bytes(backup)
        with pytest.raises(StudyError, match="overwritten"):
            study.ask()
    assert path.read_bytes() == backup


def test_a_reader_that_hangs_delays_a_run_and_fails_no_trial(path, monkeypatch, caplog):
    monkeypatch.setattr(turns, "WARN_SECONDS", 0.2)
    with (
        Study.open(path, fresh(4)) as study,
        closing(sqlite3.connect(path, check_same_thread=False)) as browser,
    ):
        browser.execute("BEGIN")
        browser.execute("SELECT * FROM study").fetchall()
        release = threading.Timer(3, browser.rollback)
        release.start()
        run(
            study, lambda x: time.sleep(0.2) or mirrored(x), timeout=2.5, parallel=4, progress=False
        )
        release.join()
    assert "waiting for another program" in caplog.text
    assert (study.n_evaluated, study.n_failed) == (4, 0)


@pytest.mark.long
def test_another_thread_can_watch_the_history_of_a_run(path):
    with Study.open(path, fresh(150)) as study, ThreadPoolExecutor() as pool:
        running, sizes = pool.submit(run, study, mirrored, progress=False), []
        while not running.done():
            sizes.append(len(study.history()))
            time.sleep(0.005)
        running.result()
    assert sizes == sorted(sizes)
    assert state(Study.open(path, read_only=True)) == state(study)


def test_readers_see_whole_moves_of_a_busy_writer(path):
    source = """
from tests.support import *
from asktell_mm import Study
with Study.open(sys.argv[1], Optimizer(BOX, 2, strategy="paper")) as study:
    print(flush=True)
    while True:
        study.tell_many(trials := study.ask_many(7), mirrored(trials.x))
        time.sleep(0.002)
"""
    with script(source, path) as child:
        child.stdout.readline()
        counts = [Study.open(path, read_only=True).n_evaluated for _ in range(8)]
        assert child.poll() is None
    assert counts == sorted(counts)
    assert {count % 7 for count in counts} == {0}
