"""A worker in a process of its own holds a result while the study is revised."""

import subprocess
import sys
from contextlib import ExitStack

import pytest

from asktell_mm import Choice, Command, Optimizer, Study, remote, run
from asktell_mm.evaluation.executors import ThreadPerCall
from asktell_mm.remote import server as server_module
from tests.support import PATIENCE, script

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses sh and signals")

# It stops the server in its first trial, and ends that trial when it is told to.
WORKER = """
import os, signal
from asktell_mm import remote
def simulate(params):
    print(params["x"], flush=True)
    if params["x"] == 8:
        os.kill(os.getppid(), signal.SIGTERM), input()
    values = {"a": params["x"], "b": params["size"], "c": 1}
    return values if sys.argv[2] == "name" else [values["a"], values["b"]]
remote.work(sys.argv[1], simulate, patience=30)
"""
VARIABLES = {"x": (0, 10), "size": Choice([20, 30])}


def problem(variables=VARIABLES, objectives=("a", "b"), budget=2, **options):
    return Optimizer(variables, list(objectives), budget=budget, strategy="paper", **options)


class Rig:
    def __init__(self, path, cleanup):
        self.path, self.cleanup = path, cleanup
        self.server = cleanup.enter_context(remote.Server("tcp://127.0.0.1:*"))

    def hold(self, by):
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.worker = self.cleanup.enter_context(script(WORKER, self.server.address, by, **pipes))
        with Study.open(self.path, problem()) as study, pytest.raises(SystemExit):  # noqa: PT012
            study.enqueue({"x": 8, "size": 30})
            run(study, self.server, progress=False)

    def deliver(self, revised):
        """The worker's calls and complaints, once the study is finished."""
        print(file=self.worker.stdin, flush=True)
        with Study.open(self.path, revised, revise=True) as study:
            run(study, self.server, progress=False)
        first = study.history()[0]
        assert (first.status, first.values["a"], first.values["b"]) == ("ok", 8, 30)
        assert (study.n_evaluated, study.n_failed) == (revised.budget, 0)
        calls, complaints = self.worker.communicate(timeout=PATIENCE)
        return list(map(float, calls.split())), complaints


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(server_module, "LEAST_SECONDS", 0)
    with ExitStack() as cleanup:
        yield Rig(tmp_path / "s.db", cleanup)


def case(name, long=True, **changes):
    return pytest.param(changes, id=name, marks=[pytest.mark.long] * long)


@pytest.mark.parametrize(
    "changes",
    [
        case("a choice in front", variables=VARIABLES | {"size": Choice([10, 20, 30])}),
        case("a rule against it", rules=["x < 7"]),
        case("variables swapped", variables=dict(reversed(VARIABLES.items()))),
        case("all at once", False, variables=VARIABLES | {"x": (0, 5)}, objectives=["b", "c"]),
    ],
)
def test_the_result_is_stored_and_a_worker_that_goes_by_name_carries_on(rig, changes):
    rig.hold(by="name")
    calls, complaints = rig.deliver(problem(**changes))
    assert (len(calls), calls.count(8), complaints) == (2, 1, "")


@pytest.mark.long
def test_values_by_position_mean_what_they_did_two_revisions_ago(rig):
    rig.hold(by="position")
    Study.open(rig.path, problem(objectives=["a"]), revise=True).close()
    _, complaints = rig.deliver(problem(objectives=["b", "a"], budget=1))
    assert "the names or the order of its variables or goals have changed" in complaints


@pytest.mark.long
def test_a_worker_of_the_old_simulator_delivers_and_exits(rig, caplog):
    rig.server.deck = Command(["true"]).deck
    rig.hold(by="name")
    rig.server.deck = Command(["true", "--finer"]).deck
    _, complaints = rig.deliver(problem(budget=1))
    assert "its simulator has changed" in complaints
    assert "reopen their trials: 0" in caplog.text


@pytest.mark.long
def test_a_trial_outside_the_new_range_is_neither_repeated_nor_charged_if_its_worker_dies(rig):
    rig.hold(by="name")
    calls = []

    def simulate(params):
        rig.worker.kill()
        calls.append(params["x"])
        return [1, 2]

    with Study.open(rig.path, problem(VARIABLES | {"x": (0, 5)}), revise=True) as study:
        other = ThreadPerCall().submit(remote.work, rig.server.address, simulate, patience=5)
        run(study, rig.server, retries=0, progress=False)
    assert other.result(PATIENCE) == len(calls) == 2
    assert [row.status for row in study.history()] == ["pending", "ok", "ok"]
