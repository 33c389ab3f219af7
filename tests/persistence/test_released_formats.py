"""Files that a release wrote open whole, and their runs go on."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from asktell_mm import Optimizer, Study, StudyError, run
from asktell_mm.storage import checkpoint
from tests.fixtures.make import HERE, facts
from tests.support import BOX, contents, script


def finish(optimizer):
    def evaluate(params):
        return params["offset"] - 9, -9 - params["offset"], params["offset"]

    result = run(optimizer, evaluate, progress=False)
    assert (optimizer.n_evaluated, len(optimizer.pending)) == (120, 0)
    assert result.f.sum(axis=1) == pytest.approx(-18)


def test_every_version_has_a_fixture(strategy):
    for version in range(1, checkpoint.NEWEST + 1):
        assert (HERE / f"checkpoint-{version}-{strategy}.ckpt").exists()
        assert (HERE / f"study-{version}-{strategy}.db").exists()


@pytest.mark.parametrize("path", sorted(HERE.glob("*.ckpt")), ids=lambda path: path.stem)
def test_checkpoint(path):
    optimizer = Optimizer.load(path)
    assert facts(optimizer) == json.loads(path.with_suffix(".json").read_text())
    finish(optimizer)


def copied(name, folder):
    """The study with its leftovers, and what it must hold."""
    for file in HERE.glob(f"{name}.db*"):
        shutil.copy(file, folder)
    return folder / f"{name}.db", json.loads((HERE / f"{name}.json").read_text())


def found_in(study):
    return facts(study) | {"history": [list(row[:5]) for row in study.history()]}


@pytest.mark.parametrize("name", sorted(path.stem for path in HERE.glob("*.db")))
def test_study(name, tmp_path):
    path, expected = copied(name, tmp_path)
    before = contents(tmp_path)
    assert found_in(Study.open(path, read_only=True)) == expected
    assert contents(tmp_path) == before
    with Study.open(path) as study:
        assert found_in(study) == expected
        n_before = study.n_evaluated + len(study.pending)
        finish(study)
        assert len(study.history()) == len(expected["history"]) + 120 - n_before
    assert list(tmp_path.glob("*.db-*")) == []


def version_of(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize("name", ["study-1-paper", "study-1-killed"])
@pytest.mark.parametrize("moment", ["rows", "snapshot", "commit"])
@pytest.mark.long
def test_a_migration_that_is_killed_leaves_the_old_file_good(tmp_path, name, moment):
    source = """
import os, resource, signal
from asktell_mm import Study
from asktell_mm.persistence import stored, tables
if sys.argv[2] == "commit":  # killed by the kernel, when the file grows
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(sys.argv[1]), -1))
    encode = stored.checkpoint.encode
    stored.checkpoint.encode = lambda state: limit() or encode(state) + bytes(100_000)
else:
    place = (tables, "outcome") if sys.argv[2] == "rows" else (stored.checkpoint, "encode")
    setattr(*place, lambda *_: signal.raise_signal(signal.SIGKILL))
Study.open(sys.argv[1])
"""
    path, expected = copied(name, tmp_path)
    with script(source, path, moment) as child:
        assert child.wait() < 0
    assert version_of(path) == 1
    with Study.open(path) as study:
        assert found_in(study) == expected


def test_a_refused_study_keeps_its_format(tmp_path):
    path, _ = copied("study-1-paper", tmp_path)
    with pytest.raises(StudyError, match="other variables"):
        Study.open(path, Optimizer(BOX, 2))
    assert version_of(path) == 1


def test_an_old_study_that_was_copied_without_its_log_does_not_start_from_nothing(tmp_path):
    with pytest.raises(StudyError, match=r"results in study-1-killed\.db-wal"):
        Study.open(shutil.copy(HERE / "study-1-killed.db", tmp_path), Optimizer(BOX, 2))


def test_a_backup_put_back_beside_an_old_log_is_used_as_it_is(tmp_path):
    path, _ = copied("study-1-killed", tmp_path)
    backup, expected = copied("study-1-paper", tmp_path)
    backup.replace(path)
    for read_only in (True, False):
        with Study.open(path, read_only=read_only) as study:
            assert found_in(study) == expected
    [log] = tmp_path.glob("*-wal.unused-*")
    assert log.read_bytes() == (HERE / "study-1-killed.db-wal").read_bytes()


def test_a_log_that_does_not_fit_is_never_folded_in(tmp_path):
    path, _ = copied("study-1-killed", tmp_path)
    log = (HERE / "study-1-killed.db-wal").read_bytes()
    with closing(sqlite3.connect(path)) as db, db:  # a log in whose trials there is a gap
        db.execute("DELETE FROM trials WHERE id = 30")
        db.commit()
        damaged = contents(tmp_path)
    assert damaged["study-1-killed.db-wal"] != log
    for name in ("study-1-killed.db", "study-1-killed.db-wal"):
        (tmp_path / name).write_bytes(damaged[name])
    before = contents(tmp_path)
    with pytest.raises(StudyError, match=r"if it is a backup, move study-1-killed\.db-wal away"):
        Study.open(path)
    assert contents(tmp_path) == before
