"""Real workers that are broken, exit, or outlive a suspended server."""

import math
import signal
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import msgpack
import pytest

from asktell_mm import Command, Optimizer, Study, remote, run
from asktell_mm.remote import messages
from tests.support import BOX, PATIENCE, mirrored, script, wait_until


def fresh(budget):
    return Optimizer(BOX, 2, strategy="paper", budget=budget, seed=1)


def serve(optimizer, models, **options):
    server = remote.Server("tcp://127.0.0.1:*")
    with ThreadPoolExecutor(len(models)) as pool:
        workers = [pool.submit(remote.work, server.address, model, patience=5) for model in models]
        run(optimizer, server, progress=False, **options)
    return [worker.result() for worker in workers]


SYMPTOMS = {
    "an error": lambda x: 1 / 0,
    "NaN": lambda x: [math.nan, 1],
    "too few values": lambda x: [1],
    "sys.exit": lambda x: sys.exit(),
    "too slow": lambda x: time.sleep(0.6) or [0, 0],
    "killed": None,
}


@pytest.mark.parametrize("symptom", SYMPTOMS)
@pytest.mark.long
def test_a_broken_worker_rests_and_the_others_get_its_trials(symptom, tmp_path, caplog):
    broken = SYMPTOMS[symptom] or Command(["sh", "-c", "kill -KILL $$"], here=tmp_path)
    optimizer = fresh(400)

    def good(x):
        time.sleep(0.05 * ("pauses" not in caplog.text))
        return mirrored(x)

    timeout = 0.5 if symptom == "too slow" else None
    n_by_the_broken, *_ = serve(optimizer, [broken, good, good], timeout=timeout)
    assert (optimizer.n_evaluated, optimizer.failures) == (400, {})
    assert n_by_the_broken < 100
    assert [0, 0] not in optimizer.result().f.tolist()


def test_an_outage_of_all_workers_costs_nothing(caplog):
    optimizer, numbers = fresh(100), count()

    def model(x):
        assert next(numbers) < 50 or caplog.text.count("pauses") >= 3, threading.get_ident()
        return mirrored(x)

    serve(optimizer, [model] * 3)
    assert (optimizer.n_evaluated, optimizer.failures) == (100, {})


def test_sys_exit_in_a_model_is_a_failure():
    optimizer = fresh(2)
    assert serve(optimizer, [lambda x: sys.exit("mesh failed")]) == [2]
    assert "SystemExit: mesh failed" in optimizer.failures[1]


def test_sys_exit_in_a_signal_handler_ends_the_worker():
    source = """
import signal
from asktell_mm import remote
signal.signal(signal.SIGUSR1, lambda *_: sys.exit(5))
remote.work(sys.argv[1], lambda x: signal.raise_signal(signal.SIGUSR1))
"""
    optimizer, server = fresh(1), remote.Server("tcp://127.0.0.1:*")
    with ThreadPoolExecutor() as pool, script(source, server.address) as child:
        pool.submit(run, optimizer, server, progress=False)
        status = child.wait(PATIENCE)
        remote.work(server.address, mirrored, patience=5)
    assert (status, optimizer.failures) == (5, {})


@pytest.mark.long
def test_a_suspended_server_takes_the_results_that_came_in_time(tmp_path):
    source = """
from tests.support import *
from asktell_mm import Study, remote, run
server = remote.Server("tcp://127.0.0.1:*")
print(server.address, flush=True)
run(Study.open(sys.argv[1], Optimizer(BOX, 2, budget=8)), server, timeout=2, progress=False)
"""
    all_begun = threading.Barrier(8, lambda: child.send_signal(signal.SIGSTOP), PATIENCE)
    with script(source, tmp_path / "s.db") as child, ThreadPoolExecutor(8) as pool:
        address = child.stdout.readline().strip()
        for _ in range(8):
            pool.submit(remote.work, address, lambda x: [all_begun.wait(), 0], patience=5)
        wait_until(lambda: ") T" in Path(f"/proc/{child.pid}/stat").read_text())
        time.sleep(2.5)
        child.send_signal(signal.SIGCONT)
        assert child.wait(PATIENCE) == 0
    assert [row.status for row in Study.open(tmp_path / "s.db", read_only=True).history()] == [
        "ok"
    ] * 8


def test_a_server_takes_no_name_that_is_in_use(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("notes").write_text("precious")
    with pytest.raises(remote.RemoteError, match="is a file"):
        remote.Server("ipc://notes")
    assert Path("notes").read_text() == "precious"
    with socket.socket(socket.AF_UNIX) as killed:
        killed.bind("socket")
    with remote.Server("ipc://socket") as server, ThreadPoolExecutor() as pool:
        with pytest.raises(remote.RemoteError, match="in use"):
            remote.Server("ipc://socket")
        pool.submit(run, fresh(3), server, progress=False)
        assert remote.work("ipc://socket", mirrored, patience=5) == 3


def test_text_can_be_bin_and_unknown_keys_can_hold_anything():
    plain = {"v": 1, "type": "failure", "seq": 2, "study": "s", "ticket": "t", "reason": "müde"}
    plain |= {"values": {"a": 1}, "outputs": {"b": 2}}
    extra = {"counts": {1: 2, (3, 4): None}, 7: 8}
    as_bin = msgpack.unpackb(msgpack.packb(plain), raw=True)
    for message in as_bin, plain | extra:
        request = messages.read_request([msgpack.packb(message)])
        assert request == ("failure", 2, "s", "t", {"a": 1}, {"b": 2}, "müde", False)
    for nothing in None, "", b"":
        assert messages.read_request([msgpack.packb(plain | {"study": nothing})]).study is None
