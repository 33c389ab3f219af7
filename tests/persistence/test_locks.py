"""A study beside other programs, and other threads, that lock its file."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing

import pytest

from asktell_mm import Optimizer, Study, run
from asktell_mm.storage import database, turns, writer
from tests.support import BOX, PATIENCE, ROOT, blocks, mirrored, script, step, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX locks and signals")


@pytest.fixture
def path(tmp_path):
    with Study.open(tmp_path / "study.db", Optimizer(BOX, 2, strategy="paper")) as study:
        step(study, mirrored, 3)
    return tmp_path / "study.db"


def locking(path, begin="BEGIN"):
    db = sqlite3.connect(path, isolation_level=None)
    db.execute(begin).execute("SELECT * FROM study").fetchall()
    return closing(db)


def test_a_reader_leaves_the_lock_of_another_thread_alone(path, monkeypatch):
    source = "import sqlite3; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN EXCLUSIVE')"
    version_of, complaints = database.version_of, []

    def in_the_middle_of_a_read(*arguments):
        monkeypatch.undo()
        wait([pool.submit(database.holds_study, path)], timeout=0.3)  # it may wait for us
        with script(source, path, stderr=subprocess.PIPE) as other:
            complaints.append(other.stderr.read())
        return version_of(*arguments)

    monkeypatch.setattr(database, "version_of", in_the_middle_of_a_read)
    with ThreadPoolExecutor() as pool:
        assert database.holds_study(path)
    assert "database is locked" in complaints[0]


def test_a_reader_holds_up_neither_a_round_without_news_nor_closing(path, caplog, monkeypatch):
    monkeypatch.setattr(turns, "WARN_SECONDS", 0)
    study = Study.open(path)
    step(study, mirrored, 1)
    with locking(path), turns.waits_ended_by(lambda: True):
        with study.machine.transaction():
            pass
        study.close()
    assert caplog.messages == []
    assert Study.open(path, read_only=True).n_evaluated == 4


@pytest.mark.long
@pytest.mark.parametrize("call", ["study.ask()", "study.history()"])
def test_ctrl_c_ends_a_wait_for_a_lock(path, call):
    source = f"""
import logging, signal
from asktell_mm import Study
from asktell_mm.storage import turns
signal.signal(signal.SIGINT, signal.default_int_handler)
logging.basicConfig(stream=sys.stdout)
turns.WARN_SECONDS = 0
with Study.open(sys.argv[1]) as study:
    study.ask(), print(flush=True), input(), {call}
"""
    with script(source, path, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        child.stdout.readline()
        with locking(path, "BEGIN EXCLUSIVE"):
            print(file=child.stdin, flush=True)
            assert "waiting for another program" in child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert child.wait(PATIENCE) == -signal.SIGINT


@pytest.mark.parametrize("begin", ["BEGIN", "BEGIN EXCLUSIVE"])
@pytest.mark.parametrize(("name", "stop"), [("SIGINT", KeyboardInterrupt), ("SIGTERM", SystemExit)])
def test_a_signal_ends_a_runs_wait_and_the_unstored_trial_is_run_again(
    path, begin, name, stop, monkeypatch, caplog
):
    monkeypatch.setattr(turns, "WARN_SECONDS", 0)
    monkeypatch.setattr(turns, "GRACE_SECONDS", 0)
    monkeypatch.setattr(turns, "STEP_SECONDS", 0.01)
    monkeypatch.setattr(writer, "PATIENCE", PATIENCE)
    previous, calls = signal.signal(signal.SIGINT, signal.default_int_handler), []

    def simulate(x):
        calls.append(x.tolist())
        if len(calls) == 1:
            browser.enter_context(locking(path, begin))
            pool.submit(signal_in_the_wait)
        return mirrored(x)

    def signal_in_the_wait():
        wait_until(lambda: "waiting for another program" in caplog.text)
        os.kill(os.getpid(), signal.Signals[name])

    with Study.open(path) as study, ThreadPoolExecutor() as pool, ExitStack() as browser:
        browser.callback(signal.signal, signal.SIGINT, previous)
        study.budget = 4
        with pytest.raises(stop):
            run(study, simulate, progress=False)
        assert "is still locked" in caplog.text
        browser.close()
        assert (study.n_evaluated, len(study.pending)) == (3, 1)
        run(study, simulate, progress=False)
    assert calls == [calls[0]] * 2


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("sqlite3"), reason="needs SQLite's shell")
def test_the_manuals_backup_works_beside_a_fast_run(path):
    source = """
from tests.support import *
from asktell_mm import Study, run
study = Study.open(sys.argv[1])
print(flush=True)
run(study, mirrored, progress=False)
"""
    [recipe], copy = blocks(ROOT / "docs/formats.md", "sh"), path.with_name("copy.db")
    with script(source, path) as child:
        child.stdout.readline()
        for _ in range(5):
            subprocess.run(["sh", "-c", recipe], cwd=path.parent, check=True)
            with Study.open(copy) as backup:
                assert len(backup.history()) >= backup.n_evaluated >= 3
            copy.unlink()
        assert child.poll() is None
