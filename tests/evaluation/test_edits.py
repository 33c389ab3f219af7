"""Results of two simulators are never mixed, wherever the trials run."""

import os
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import pytest

from asktell_mm import Command, Optimizer, RunError, Study, StudyError, remote, run
from asktell_mm.evaluation.executors import ThreadPerCall
from asktell_mm.remote import server as server_module

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses sh")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(server_module, "LEAST_SECONDS", 0)
    monkeypatch.setattr(server_module, "RECONNECT_SECONDS", 0.05)
    Path("load").write_text("a = 1\n")


@pytest.fixture(params=["here", "executor", "server"])
def where(request):
    return request.param


def solver(then="", reads="{{here}}/load", **options):
    """What it does `then` can stand in for its user. `$n` counts its calls."""
    source = f"cat $0; echo b = 1; cd ../..; echo >> calls; n=$(wc -l < calls); {then}"
    return Command(["sh", "-c", f"{source}\ntrue", reads], **options)


def go_on(command, budget, where="here", **options):
    optimizer = Optimizer([(0, 1)], ["a", "b"], budget=budget, strategy="paper")
    with Study.open("s.db", optimizer, **options) as study:
        if where != "server":
            executor = ThreadPerCall() if where == "executor" else None
            run(study, command, executor=executor, parallel=1, progress=False)
            return
        with remote.Server("tcp://127.0.0.1:*") as server, ThreadPoolExecutor() as pool:
            server.deck = command.deck.as_it_is_now()
            worker = pool.submit(remote.work, server.address, command, patience=0.3)
            run(study, server, progress=False)
            with suppress(remote.RemoteError):
                worker.result()


def stored():
    with Study.open("s.db", read_only=True) as study:
        assert study.n_failed == 0
        return [row.values["a"] for row in study.history() if row.status == "ok"]


@pytest.mark.parametrize(
    "where", ["here", "executor", pytest.param("server", marks=pytest.mark.long)]
)
def test_an_edit_to_a_named_file_stops_the_run(where):
    command = solver("[ $n = 3 ] && echo a = 9 > load")
    with pytest.raises(RunError, match="load changed during the run"):
        go_on(command, 6, where)
    assert stored() == [1, 1]
    with pytest.raises(StudyError, match="file load has changed"):
        go_on(command, 6)
    Path("load").write_text("a = 1\n")
    go_on(command, 6)
    assert stored() == [1] * 6


@pytest.mark.parametrize("where", ["here", "executor"])
def test_an_edit_to_a_copied_file_stops_the_run_though_it_keeps_its_time(where):
    edit = "[ $n = 3 ] && echo a = 9 > new && touch -r load new && cp -p new load"
    with pytest.raises(RunError, match="load changed during the run"):
        go_on(solver(edit, "load", files=["load"]), 6, where)
    assert stored() == [1, 1, 1]


@pytest.mark.parametrize("kind", ["files", "templates"])
def test_a_command_that_is_used_again_is_read_again(kind):
    command = solver(reads="load", **{kind: ["load"]})
    go_on(command, 2)
    Path("load").write_text("a = 9\n")
    with pytest.raises(StudyError, match="file load has changed"):
        go_on(command, 3)
    go_on(command, 3, revise=True)
    assert stored() == [1, 1, 9]


@pytest.mark.parametrize("has_a_break", [False, True])
def test_edits_in_the_first_trials_do_not_pass_for_the_simulators_writing(has_a_break):
    command = solver("[ $n -le 2 ] && echo c = $n >> load")
    if has_a_break:
        go_on(command, 2)
    with pytest.raises(RunError, match="load changed during the run"):
        go_on(command, 5)
    assert len(stored()) == 2
    with pytest.raises(StudyError, match="file load has changed"):
        go_on(command, 5)


@pytest.mark.parametrize("start", ["missing", "empty", "made by a trial", "of an earlier release"])
def test_a_file_that_was_taken_for_the_simulators_own_is_watched_once_it_is_left_alone(start):
    command = solver("[ $n = 1 ] && echo a = 1 > extra" * (start == "made by a trial"))
    command = Command([*command.deck.steps[0], "{{here}}/extra"])
    if start == "empty":
        Path("extra").touch()
    go_on(command, 2)
    if start == "of an earlier release":
        with closing(sqlite3.connect("s.db")) as db, db:
            db.execute("UPDATE simulator SET digest = '' WHERE part = 'file extra'")
        Path("extra").write_text("a = 1\n")
        go_on(command, 3)
    Path("extra").write_text("a = 9\n")
    with pytest.raises(StudyError, match="file extra"):
        go_on(command, 4)


def test_a_file_that_was_the_simulators_own_is_watched_once_it_is_among_the_files():
    go_on(solver("echo >> load"), 6)
    go_on(solver(reads="{{here}}/load", files=["load"]), 7, revise=True)
    Path("load").write_text("a = 9\n")
    with pytest.raises(StudyError, match="file load has changed"):
        go_on(solver(reads="{{here}}/load", files=["load"]), 8)


def test_the_simulators_own_log_never_stops_it(where):
    for budget in 1, 8, 9:
        go_on(solver("echo >> load"), budget, where)
        with Path("load").open("a") as log:  # as a check does, or a worker that outlives the run
            log.write("\n")
    assert stored() == [1] * 9


def test_nor_does_a_file_that_it_makes_and_writes_now_and_then(caplog):
    command = solver("[ $((n % 3)) = 2 ] && echo $n >> {{here}}/notes; : {{here}}/notes")
    for budget in 3, 6:
        go_on(command, budget)
    assert "notes changed during the run, and is taken for the simulator's own" in caplog.text
    Path("notes").unlink()
    os.utime("load")
    go_on(command, 7)
    assert stored() == [1] * 7
