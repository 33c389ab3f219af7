"""A study gains or loses a `when`."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import msgpack
import pytest

from asktell_mm import Optimizer, Study, remote, run
from asktell_mm.persistence import runs
from asktell_mm.remote import messages
from tests.support import LOOP, loop, state

PLAIN = {name: replace(variable, when=None) for name, variable in LOOP.items()}
START = {"kind": "PI", "gain": 0.5, "lead": 0.7, "filter": "second"}


def opened(path, variables, budget=None, starts=()):
    optimizer = Optimizer(variables, 2, strategy="paper", budget=budget, seed=1)
    for params in starts:
        optimizer.enqueue(params)
    return Study.open(path / "study.db", optimizer, revise=True)


def test_adding_and_removing_it_keeps_every_result_and_repeats_none(tmp_path):
    with opened(tmp_path, PLAIN, 20, [START]) as study:
        run(study, loop, progress=False)
        before = study.history()
    with opened(tmp_path, LOOP, 60, [START]) as study:
        run(study, loop, progress=False)
        after = study.history()
    assert after[:20] == before
    designs = [
        str(row.params) if row.params["kind"] == "PID" else row.params["gain"] for row in after
    ]
    assert len(set(designs[20:]) - set(designs[:20])) == 40
    with opened(tmp_path, PLAIN) as study:
        assert study.history() == after
        assert all(row.applies for row in [*after, *study.history()])


def test_a_design_from_before_it_can_be_withdrawn(tmp_path):
    with opened(tmp_path, PLAIN) as study:
        study.add(START, [1, 2])
    with opened(tmp_path, LOOP) as study:
        study.withdraw(*study.result().params)
        assert not len(study.result())


def test_only_files_with_a_condition_have_the_newer_version(tmp_path):
    for variables, version in (PLAIN, 2), (LOOP, 3), (PLAIN, 2):
        with opened(tmp_path, variables) as study:
            assert msgpack.unpackb(state(study))["version"] == version
        with closing(sqlite3.connect(tmp_path / "study.db")) as db:
            assert db.execute("PRAGMA user_version").fetchone() == (version,)


def test_a_worker_can_answer_a_trial_from_before_it(tmp_path, monkeypatch):
    class StoppedError(Exception):
        pass

    def context_of(study):
        def stop(context):
            raise StoppedError(context)

        monkeypatch.setattr(server := remote.Server("tcp://127.0.0.1:*"), "open", stop)
        with pytest.raises(StoppedError) as stopped:
            run(study, server, progress=False)
        return stopped.value.args[0]

    with opened(tmp_path, PLAIN, 5, [START]) as study:
        trial = study.ask()
        runs.note_workers(study.machine, {trial.id: "worker"})
        ticket = messages.trial_fields(trial, context_of(study))["ticket"]
    with opened(tmp_path, LOOP) as study:
        found, _ = messages.trial_for(ticket, context_of(study))
        assert (found.id, found.params["lead"]) == (0, 0.1)
