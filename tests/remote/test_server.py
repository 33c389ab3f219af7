"""The real server, against workers that are scripted message by message."""

import random
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import msgpack
import pytest
import zmq

from asktell_mm import Command, InputError, Optimizer, Study, remote, run
from asktell_mm.remote import messages
from tests.support import BOX, PATIENCE, mirrored, script, wait_until


class Peer:
    def __init__(self, context, address, name):
        self.socket = context.socket(zmq.DEALER)
        self.socket.routing_id, self.socket.linger = name.encode(), 1000
        self.socket.rcvtimeo = PATIENCE * 1000
        self.socket.connect(address)
        self.seq = 0

    def send(self, kind, **fields):
        self.seq += 1
        self.last = messages.pack(kind, seq=self.seq, **fields)
        self.socket.send(self.last)

    def receive(self):
        while (reply := msgpack.unpackb(self.socket.recv()))["type"] == "ping":
            pass
        return reply

    def ask(self):
        self.send("ready")
        return reply if (reply := self.receive())["type"] != "wait" else self.ask()

    def answer(self, trial, values=(1, 2), **fields):
        self.send("result", **{"ticket": trial["ticket"], "values": values} | fields)
        return self.receive()


class Rig:
    """Runs a study in a thread, and finishes it with a real worker."""

    def __init__(self, folder, cleanup):
        self.cleanup, self.path = cleanup, folder / "s.db"
        self.context = zmq.Context()
        cleanup.callback(self.context.destroy, linger=0)
        self.address = "tcp://127.0.0.1:*"

    def start(self, budget, heartbeat=10, outputs=(), **options):
        server = remote.Server(self.address, heartbeat=heartbeat)
        self.address = server.address
        self.study = Study.open(
            self.path, Optimizer(BOX, 2, outputs=outputs, budget=budget, seed=1)
        )
        self.cleanup.enter_context(self.study)
        pool = self.cleanup.enter_context(ThreadPoolExecutor())
        self.running = pool.submit(run, self.study, server, **options)
        self.cleanup.callback(self.finish)

    def peer(self, name):
        peer = Peer(self.context, self.address, name)
        self.cleanup.callback(peer.socket.close, linger=0)
        return peer

    def finish(self):
        if not self.study.done and not self.running.done():
            remote.work(self.address, mirrored, patience=2)
        self.running.result(PATIENCE)
        return self.study.history()


@pytest.fixture
def rig(tmp_path):
    with ExitStack() as cleanup:
        yield Rig(tmp_path, cleanup)


def test_a_result_is_stored_before_it_is_answered_and_counts_once(rig):
    rig.start(budget=3)
    worker = rig.peer("a")
    first = worker.ask()
    second = worker.answer(first, {"f1": 2, "f0": 1})
    assert rig.study.history()[0].values == {"f0": 1, "f1": 2}
    worker.socket.send(worker.last)
    assert worker.receive() == second
    third = rig.peer("b").answer(first, [9, 9])
    assert (third["trial"], rig.study.history()[0].values) == (2, {"f0": 1, "f1": 2})
    assert worker.answer(second)["type"] == "wait"
    assert worker.answer(third)["type"] == "wait"
    assert worker.receive()["type"] == "stop"


def test_a_resend_does_not_bring_back_a_result_that_was_reopened(rig):
    rig.start(budget=1)
    worker = rig.peer("a")
    worker.answer(trial := worker.ask(), [7, 7])
    rig.finish(), rig.study.reopen(0), rig.study.close()
    rig.start(budget=1)
    again = (worker := rig.peer("b")).answer(trial, [7, 7])
    worker.answer(again, [8, 8])
    assert rig.finish()[0].values == {"f0": 8, "f1": 8}


def test_messages_that_do_not_belong_do_no_harm(rig):
    rig.start(budget=3)
    trial = rig.peer("a").ask()
    stranger = rig.peer("b")
    assert "another study" in stranger.answer(trial, study="other")["message"]
    assert "version 2" in stranger.answer(trial, v=2)["message"]
    assert "bytes" in stranger.answer(trial, padding="x" * 2**20)["message"]
    for frames in ([b"\xc1"], [b""], [b"", stranger.last], [msgpack.packb([1])]):
        stranger.socket.send_multipart(frames)
        assert stranger.receive()["type"] == "error"
    other = stranger.answer(trial, ticket="0-0123456789abcdef")
    assert rig.study.n_evaluated == 0
    last = stranger.answer(other, ["one", 2])
    stranger.answer(last), stranger.answer(trial)
    assert [row.status for row in rig.finish()] == ["ok", "failed", "ok"]
    assert "real numbers" in rig.study.failures[1]


def test_a_design_that_kills_every_worker_cannot_stall_the_run(rig):
    rig.start(budget=1, retries=2)
    for name in "abc":
        worker = rig.peer(name)
        assert worker.ask()["trial"] == 0
        worker.socket.close()
    wait_until(rig.running.done)
    assert "lost 3 times" in rig.finish()[0].reason


def test_a_worker_that_crashes_and_is_restarted_does_not_burn_the_budget(rig):
    rig.start(budget=20, retries=1)
    good = rig.peer("good")
    good.answer(good.ask())  # and it holds the next
    for number in range(3):
        crashing = rig.peer(f"crashing {number}")
        assert crashing.ask()["trial"] == 2 + number
        crashing.socket.close()
        time.sleep(0.3)
    good.socket.close()
    assert [row.status for row in rig.finish()] == ["ok"] * 20


def test_a_result_sent_just_before_leaving_counts(rig):
    rig.start(budget=2, retries=0)
    worker = rig.peer("a")
    worker.send("result", ticket=worker.ask()["ticket"], values=[7, 7])
    worker.socket.close()
    wait_until(lambda: rig.study.n_evaluated)
    assert rig.finish()[0].values == {"f0": 7, "f1": 7}


def test_a_late_result_is_answered_and_dropped(rig):
    rig.start(budget=2, timeout=0.5)
    worker = rig.peer("a")
    first = worker.ask()
    wait_until(lambda: rig.study.n_failed)
    worker.answer(worker.answer(first))
    assert "timed out" in rig.finish()[0].reason


def test_a_frozen_worker_loses_its_trial_and_a_busy_one_keeps_it(rig):
    rig.start(budget=2, heartbeat=0.4)
    busy = rig.peer("busy")
    kept = busy.ask()
    source = """
import os, signal
from asktell_mm import remote
remote.work(sys.argv[1], lambda x: (print(flush=True), os.kill(os.getpid(), signal.SIGSTOP)))
"""
    with script(source, rig.address) as frozen:
        frozen.stdout.readline()
        heir = rig.peer("heir")
        inherited = heir.ask()
        assert (kept["trial"], inherited["trial"]) == (0, 1)
        heir.answer(inherited), busy.answer(kept)
    assert [(row.status, row.worker) for row in rig.finish()] == [("ok", "busy"), ("ok", "heir")]


def test_a_frozen_node_costs_a_trial_one_try_and_its_workers_still_get_to_stop(rig):
    rig.start(budget=1, heartbeat=0.4, retries=1)
    source = """
import os, signal, threading, time
from asktell_mm import remote
def freeze(x):
    time.sleep(0.5)  # the others join
    print(flush=True), os.kill(os.getpid(), signal.SIGSTOP), input()
    return 1, 2
for _ in range(4):
    time.sleep(0.03), threading.Thread(target=remote.work, args=(sys.argv[1], freeze)).start()
"""
    with script(source, rig.address, stdin=subprocess.PIPE) as node:
        node.stdout.readline()
        heir = rig.peer("heir")
        trial = heir.ask()
        node.send_signal(signal.SIGCONT)
        time.sleep(1)  # they reconnect, one of them still busy
        heir.answer(trial)
        assert rig.finish()[0].status == "ok"
        print(file=node.stdin, flush=True)
        assert node.wait(PATIENCE) == 0


def test_a_broken_worker_does_not_burn_the_budget(rig):
    rig.start(budget=100)
    healthy, broken = rig.peer("healthy"), rig.peer("broken")
    held, reply = healthy.ask(), broken.ask()
    while reply["type"] == "trial":
        broken.send("failure", ticket=reply["ticket"], reason="no licence")
        reply = broken.receive()
    assert rig.study.n_failed == 5
    healthy.answer(held), healthy.socket.close()


def test_after_a_restart_live_workers_keep_their_trials_and_the_rest_go_first(rig):
    source = """
from tests.support import *
from asktell_mm import Study, remote, run
server = remote.Server("tcp://127.0.0.1:*")
print(server.address, flush=True)
run(Study.open(sys.argv[1], Optimizer(BOX, 2, budget=3, seed=1)), server, progress=False)
"""
    with script(source, rig.path) as server:
        rig.address = server.stdout.readline().strip()
        alive, dead = rig.peer("alive"), rig.peer("dead")
        kept, _ = alive.ask(), dead.ask()
        server.send_signal(signal.SIGKILL)
    dead.socket.close()
    rig.start(budget=3)
    new = rig.peer("new")
    orphaned = new.ask()
    assert orphaned["trial"] == 1
    new.answer(new.answer(orphaned))
    alive.answer(kept, [7, 7])
    assert rig.finish()[0].values == {"f0": 7, "f1": 7}


@pytest.mark.parametrize("delay", [0.1, 0.6])
def test_a_server_restarted_on_a_finished_study_dismisses_its_workers(delay, monkeypatch):
    monkeypatch.undo()
    finished = Optimizer(BOX, 2, budget=1)
    finished.tell(finished.ask(), [1, 2])
    with ThreadPoolExecutor() as pool:
        with remote.Server("tcp://127.0.0.1:*") as killed:
            worker = pool.submit(remote.work, killed.address, mirrored, patience=5)
            time.sleep(delay)
        run(finished, remote.Server(killed.address))
        assert worker.result() == 0


def test_the_decoder_gives_only_clean_errors():
    rng, refused = random.Random(0), 0
    good = {"v": 1, "type": "result", "seq": 3, "study": "s", "ticket": "1-a", "values": [1.5, 2]}
    odd = [
        None,
        True,
        -1,
        2**64 - 1,
        float("nan"),
        "",
        "²",
        b"x",
        [[]],
        {},
        msgpack.ExtType(1, b""),
    ]
    for _ in range(5000):
        frame = bytearray(msgpack.packb(good | {rng.choice(list(good)): rng.choice(odd)}))
        for _ in range(rng.randrange(3)):
            start = rng.randrange(len(frame))
            frame[start : start + rng.randrange(3)] = rng.randbytes(rng.randrange(1, 6))
        refused += 1
        with suppress(InputError):
            request = messages.read_request([bytes(frame)])
            assert messages.trial_for(request.ticket or "", SimpleNamespace(pending={})) is None
            refused -= 1
    assert 2500 < refused < 5000
    for bomb in (b"\x91" * 100_000, b"\xdd\xff\xff\xff\xff"):
        with pytest.raises(InputError):
            messages.read_request([bomb])


def test_outputs_and_skipped_simulations_come_from_a_command_on_a_worker(tmp_path):
    text = "echo load = {{x}}; echo heat = 7; case {{x}} in -*) echo a = 1; echo b = 2;; esac"
    command = Command(["sh", "-c", text], here=tmp_path)
    optimizer = Optimizer(
        {"x": (-1, 1)}, ["a", "b"], constraints=["load"], outputs=["heat"], budget=10
    )
    with Study.open(tmp_path / "s.db", optimizer) as study, ThreadPoolExecutor() as pool:
        server = remote.Server("tcp://127.0.0.1:*")
        pool.submit(remote.work, server.address, command, patience=PATIENCE)
        run(study, server, progress=False)
    for row in study.history():
        known = {"load": (x := row.params["x"]), "heat": 7}
        assert (row.values, row.partial) == (
            (known | {"a": 1, "b": 2}, {}) if x < 0 else ({}, known)
        )
    assert 0 < study.n_failed < 10


def test_outputs_count_only_by_name(rig):
    """A worker can be from before a revision of the outputs, and so have others in mind."""
    rig.start(budget=3, outputs=["noise"])
    worker = rig.peer("a")
    trial = worker.answer(worker.ask(), [1, 2], outputs={"heat": 7})
    worker.answer(worker.answer(trial, [1, 2], outputs={"noise": 8, "heat": 7}), [1, 2, 7])
    outcomes = [(row.status, row.values.get("noise")) for row in rig.finish()]
    assert outcomes == [("ok", None), ("ok", 8), ("failed", None)]


def test_an_answer_that_raises_when_it_is_read_is_a_failure_and_the_worker_goes_on(rig):
    class Tensor:
        def __array__(self, *args, **kwargs):
            raise RuntimeError("it requires grad")

    rig.start(budget=2)
    assert remote.work(rig.address, lambda x: Tensor(), patience=PATIENCE) == 2
    assert ["it requires grad" in row.reason for row in rig.finish()] == [True, True]
