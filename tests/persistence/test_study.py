import os
import random
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import numpy as np
import pytest

from asktell_mm import AlreadyToldError, InputError, Optimizer, Study, StudyError
from asktell_mm.persistence import stored as study_module
from tests.support import BOX, MIXED, adaptive_is_long, mirrored, mixed, script, state, step

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "odd ?name% #1.db"


def fresh(**options):
    return Optimizer(BOX, 2, **{"budget": 100, "seed": 1} | options)


def sql(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


@pytest.mark.parametrize("replay_seconds", [0, 1e9], ids=["snapshots", "journal"])
@adaptive_is_long
def test_the_file_always_holds_the_state_of_an_unbroken_run(
    path, strategy, replay_seconds, monkeypatch
):
    monkeypatch.setattr(study_module, "REPLAY_SECONDS", replay_seconds)
    unbroken = Optimizer(MIXED, 2, strategy=strategy, budget=300, population_size=16)
    unbroken.add([1, 0, 2, 10, 0, 0.1], [5, 5])
    unbroken.ask()
    rng = random.Random(0)
    with Study.open(path, unbroken) as study:
        for i in range(80):
            n, draw = rng.choice([None, 1, 5]), rng.random()
            for optimizer in (study, unbroken):
                trials = optimizer.pending[::-2]
                if draw < 0.1:
                    optimizer.add([1, i / 80, 2, 10, 0, 0.1], [i, np.nan if i % 3 else 4])
                elif draw < 0.15:
                    optimizer.budget += 10
                elif draw < 0.5 or not trials:
                    optimizer.ask_many(n)
                elif draw < 0.6:
                    optimizer.fail(trials[0], "no licence")
                else:
                    optimizer.tell_many(
                        trials, np.where(trials.x[:, 1:2] > 0.8, np.inf, mixed(trials.x))
                    )
            if i % 8 == 0:
                assert state(Study.open(path, read_only=True)) == state(unbroken)
    with Study.open(path) as resumed:
        assert state(resumed) == state(unbroken)


@posix
def test_a_told_result_survives_a_kill(path):
    source = """
from tests.support import *
from asktell_mm import Study
study = Study.open(sys.argv[1], Optimizer(BOX, 2, budget=2000, seed=1))
while True:
    trial = study.pending[0] if study.pending else study.ask()
    study.tell(trial, mirrored(trial.x))
    print(trial.id, flush=True)
"""
    for lines in (1, 150, 37):
        with script(source, path) as child:
            told = [child.stdout.readline() for _ in range(lines)]
            child.kill()
            told += child.stdout.readlines()
        with Study.open(path) as study:
            assert study.n_evaluated - int(told[-1]) in (1, 2)
    history = [row for row in study.history() if row.status == "ok"]
    unbroken = step(fresh(budget=2000), mirrored, len(history))
    assert [list(row.params.values()) for row in history] == unbroken.tolist()
    assert [list(row.values.values()) for row in history] == [
        mirrored(x).tolist() for x in unbroken
    ]


def test_history_keeps_every_outcome(path):
    with Study.open(path, Optimizer({"r": (0, 1)}, ["a", "b"], constraints=["c"])) as study:
        good, nan, failed, _ = study.ask_many(4)
        study.tell(good, [1, 2], [3])
        study.tell(nan, [1, np.nan], [3])
        study.fail(failed, "bad \udcff bytes")
        study.add([0.5], [4, 5], [6])
    assert [(row.id, row.status, row.values, row.reason) for row in study.history()] == [
        (None, "ok", {"a": 4, "b": 5, "c": 6}, ""),
        (0, "ok", {"a": 1, "b": 2, "c": 3}, ""),
        (1, "failed", {}, "b is nan"),
        (2, "failed", {}, "bad ? bytes"),
        (3, "pending", {}, ""),
    ]
    assert study.history()[1].params == good.params


def test_stored_designs_win_over_what_the_search_code_would_propose_now(path):
    with Study.open(path, fresh()) as study:
        study.tell(study.ask_many(2)[0], [1, 1])
        sql(path, """UPDATE trials SET params = '{"x0": 0.25, "x1": 0.5}'""")
        reader = Study.open(path, read_only=True)
    assert reader.result().x.tolist() == reader.pending.x.tolist() == [[0.25, 0.5]]


def test_a_refused_call_stores_nothing(path):
    with Study.open(path, fresh()) as study:
        study.tell(study.ask_many(2)[0], [1, 1])
        before = study.history(), state(study)
        with pytest.raises(AlreadyToldError):
            study.tell_many([1, 0], np.zeros((2, 2)))
        assert (study.history(), state(study)) == before


def test_an_interrupt_in_a_move_undoes_it(path, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with Study.open(path, fresh()) as study:
        trial, before = study.ask(), state(study)
        with monkeypatch.context() as patch:
            patch.setattr(study_module.journal, "store_moves", interrupt)
            with pytest.raises(KeyboardInterrupt):
                study.tell(trial, [1, 1])
        assert state(study) == before
        study.tell(trial, [2, 2])


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (Optimizer([(-3, 3), (-3, 4)], 2), r"variable 'x1' was .*3\.0.* and is now .*4\.0"),
        (Optimizer(BOX[:1], 2), "variable 'x1' is removed"),
        (Optimizer(BOX, {"f0": "min", "f1": "max"}), "objective 'f1' was min and is now max"),
        (Optimizer(BOX, ["f1", "f0"]), "order 'f0', 'f1'"),
        (Optimizer(BOX, 2, constraints=1), "constraint 'g0' is new"),
    ],
)
def test_a_different_problem_is_refused(path, changed, message):
    Study.open(path, fresh()).close()
    with pytest.raises(StudyError, match=message):
        Study.open(path, changed)
    Study.open(path).close()


def test_a_resume_takes_the_new_budget_and_names_ignored_settings(path, caplog):
    Study.open(path, fresh()).close()
    Study.open(path, fresh(budget=250, seed=2)).close()
    assert "keeps its seed 1" in caplog.text
    with Study.open(path, fresh(budget=None)) as study:
        assert study.budget == 250


def test_one_writer_and_any_readers(path):
    with Study.open(path, fresh()) as study:
        study.ask()
        (path.parent / "link.db").symlink_to(path)
        for name in (path, path.parent / "link.db"):
            with pytest.raises(StudyError, match="another writer"):
                Study.open(name)
        reader = Study.open(path, read_only=True)
        with pytest.raises(StudyError, match="read-only"):
            reader.tell(0, [1, 1])
        study.tell(0, [1, 1])
        assert list(path.parent.glob("*.db-*")) == []
    with pytest.raises(StudyError, match="closed"):
        study.ask()


@posix
def test_a_dead_writer_leaves_no_lock_even_if_its_child_lives(path):
    source = """
import os, time
from tests.support import *
from asktell_mm import Study
study = Study.open(sys.argv[1], Optimizer(BOX, 2))
if not os.fork():
    print(os.getpid(), flush=True)  # by now it has closed its copy of the lock
time.sleep(PATIENCE)
"""
    with script(source, path) as writer:
        orphan = int(writer.stdout.readline())
        try:
            with pytest.raises(StudyError, match="another writer"):
                Study.open(path)
            writer.kill(), writer.wait()
            with Study.open(path) as study:
                assert study.ask().id == 0
        finally:
            os.kill(orphan, signal.SIGKILL)


@posix
def test_a_writer_that_copies_its_own_folder_keeps_its_locks(tmp_path):
    source = """
import shutil
from tests.support import *
from asktell_mm import Study
study = Study.open(sys.argv[1] + "/s.db", Optimizer(BOX, 2))
shutil.copytree(sys.argv[1], sys.argv[1] + "-copy")
for _ in range(2):
    step(study, mirrored, 10)
    print(flush=True), input()
"""
    (folder := tmp_path / "run").mkdir()
    with script(source, folder, stdin=subprocess.PIPE) as writer:
        writer.stdout.readline()
        assert Study.open(folder / "s.db", read_only=True).n_evaluated == 10
        with pytest.raises(StudyError, match="another writer"):
            Study.open(folder / "s.db")
        print(file=writer.stdin, flush=True)
        writer.stdout.readline()
    assert Study.open(folder / "s.db", read_only=True).n_evaluated == 20


@posix
def test_a_full_disk_gives_an_error_and_an_intact_file(path):
    source = """
import resource
from tests.support import *
from asktell_mm import Study, StudyError
with Study.open(sys.argv[1], Optimizer(BOX * 20, 2, population_size=8, strategy="paper")) as study:
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, -1))
    try:
        for told in range(5000):
            study.tell(study.ask(), [1, 2])
    except StudyError as error:
        print(told, study.n_evaluated, error)
    resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
    study.tell(study.ask(), [1, 2])
"""
    with script(source, path) as child:
        told, in_memory, message = child.stdout.read().split(maxsplit=2)
        assert child.wait() == 0
    assert "disk" in message
    assert sql(path, "PRAGMA integrity_check") == [("ok",)]
    assert int(told) == int(in_memory) == Study.open(path, read_only=True).n_evaluated - 1 > 0


def test_other_files_are_refused_and_left_alone(path):
    with pytest.raises(StudyError, match="no study at"):
        Study.open(path)
    with pytest.raises(StudyError, match="folder"):
        Study.open(path / "nested.db", fresh())
    sql(path, "CREATE TABLE precious (a)")
    for content in (path.read_bytes(), b"x", b"notes\n" * 200, state(fresh())):
        path.write_bytes(content)
        with pytest.raises(StudyError, match="not an asktell-mm study"):
            Study.open(path, fresh())
        assert path.read_bytes() == content
    with pytest.raises(InputError, match=r"Study\.open"):
        Study(path)


def test_a_newer_format_asks_for_an_upgrade(path):
    Study.open(path, fresh()).close()
    sql(path, "PRAGMA user_version = 99")
    with pytest.raises(StudyError, match=r"format 99.*upgrade"):
        Study.open(path)


def test_a_damaged_file_gives_only_clean_errors(path):
    with Study.open(path, fresh(population_size=8)) as study:
        step(study, mirrored, 30)
    data, rng, opened = path.read_bytes(), random.Random(0), 0
    for _ in range(150):
        start = rng.randrange(len(data))
        rest = rng.randbytes(200) + data[start + 200 :] if rng.random() < 0.8 else b""
        path.write_bytes(data[:start] + rest)
        with suppress(StudyError):
            Study.open(path, read_only=True).history()
            opened += 1
    assert opened < 150
