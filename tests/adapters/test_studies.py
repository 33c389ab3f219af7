"""Each worker against the real server."""

import time

import pytest

from asktell_mm import remote
from tests.adapters.serving import probe_problem, serve
from tests.support import PATIENCE

REASONS = {"fail": "no convergence at 20 °C", "garble": "before ", "short": "3", "nan": ""}


def test_a_whole_study_by_a_worker_that_came_first(start, scripted, tmp_path):
    worker = start(scripted.address.replace("127.0.0.1", "localhost"))
    scripted.receive()  # now it is surely up, and no study has begun
    scripted.close()
    problem = probe_problem(["compute", *REASONS], budget=60)
    history = serve(problem, remote.Server(scripted.address), tmp_path).result(PATIENCE)

    assert worker.ending() == (0, "")
    assert len(history) == 60
    assert {row.params["action"] for row in history} == {"compute", *REASONS}
    for row in history:
        action, a, b = row.params.values()
        if action == "compute":
            assert row.values == {"sum": a + b, "product": a * b, "difference": a - b}
        else:
            assert row.status == "failed"
            assert REASONS[action] in row.reason


def test_a_worker_can_give_outputs_or_ignore_them(start, tmp_path):
    server = remote.Server("tcp://127.0.0.1:*")
    problem = probe_problem(["compute", "record"], budget=10, outputs=["ratio", "unknown"])
    history = serve(problem, server, tmp_path)
    assert start(server.address).ending() == (0, "")
    for row in history.result(PATIENCE):
        action, a, b = row.params.values()
        outputs = {"ratio": a / b} if action == "record" else {}
        assert row.values == {"sum": a + b, "product": a * b, "difference": a - b} | outputs


@pytest.mark.long
def test_a_worker_with_keys_may_block_for_longer_than_the_heartbeat(start, tmp_path):
    remote.keygen(tmp_path)
    server = remote.Server("tcp://127.0.0.1:*", keys=tmp_path / "server", heartbeat=0.5)
    history = serve(probe_problem(["block"], budget=1), server, tmp_path)
    worker = start(server.address, keys=tmp_path / "worker")
    worker.await_block()
    time.sleep(1)
    worker.unblock()
    assert [row.status for row in history.result(PATIENCE)] == ["ok"]  # lost once would be failed
    assert worker.ending() == (0, "")
