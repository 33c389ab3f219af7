"""vectors.json against msgpack, each worker and the server's reader."""

import json

import msgpack
import pytest

from asktell_mm.remote.messages import read_request
from tests.adapters.toolchains import ADAPTERS

VECTORS = json.loads((ADAPTERS / "vectors.json").read_text("utf-8"))
BY_NAME = {vector["name"]: vector for group in VECTORS.values() for vector in group}


def test_each_hex_is_its_message():
    for vector in BY_NAME.values():
        assert msgpack.packb(vector["message"]).hex() == vector["hex"]
    types = {vector["message"]["type"] for vector in BY_NAME.values()}
    assert types >= {"ready", "result", "failure", "trial", "wait", "stop", "error", "ping"}


@pytest.mark.parametrize("name", [name for name in BY_NAME if BY_NAME[name]["from"] == "worker"])
def test_the_server_reads_a_request(name):
    request = read_request([bytes.fromhex(BY_NAME[name]["hex"])])._asdict()
    absent = {"study": None, "ticket": None, "values": None, "outputs": {}, "reason": ""}
    absent["by_name"] = False
    assert request.items() <= (absent | BY_NAME[name]["message"]).items()


def test_a_worker_holds_the_conversation(start, scripted):
    worker = start(scripted.address)
    for vector in VECTORS["conversation"]:
        if vector["from"] == "server":
            scripted.send_frame(bytes.fromhex(vector["hex"]))
            continue
        request, expected = dict(scripted.next_request()), dict(vector["message"])
        # A client may add to a reason, such as the exception's type.
        assert expected.pop("reason", "") in request.pop("reason", "")
        assert request == expected, vector["name"]
    assert worker.ending() == (0, "")


@pytest.mark.parametrize("version", [1, 2])
def test_a_worker_reports_the_error_of_any_version(worker, scripted, version):
    scripted.send_frame(msgpack.packb(BY_NAME["error"]["message"] | {"v": version}))
    assert BY_NAME["error"]["message"]["message"] in worker.complaint()
