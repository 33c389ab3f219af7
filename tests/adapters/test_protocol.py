"""Each worker against a server that follows a script."""

import math
import random
from contextlib import closing

import msgpack

from tests.adapters.peers import STUDY, ScriptedServer, result

SUCCESS = (0, "")


def test_only_the_awaited_reply_moves_a_worker_on(worker, scripted):
    scripted.send_trial(0, "stale")
    scripted.send_trial(2, "early")
    scripted.send_trial(1, "other version", v=2)
    scripted.send("wait", seq=7)
    scripted.send("wait")
    scripted.send("ping")
    scripted.send("news", seq=1)
    scripted.send_trial(1, "first", later={"type": "stop"})
    scripted.send_trial(1, "duplicate")
    assert scripted.next_request() == result(2, "first")

    scripted.send("wait", seq=2)
    scripted.send("wait", seq=2)
    assert scripted.next_request() == {"v": 1, "type": "ready", "seq": 3, "study": STUDY}
    scripted.send_trial(3, "second")
    assert scripted.next_request() == result(4, "second")

    scripted.send("stop", seq=99)
    assert worker.ending() == SUCCESS


def test_garbage_is_ignored(worker, scripted):
    stop, rng = msgpack.packb({"v": 1, "type": "stop"}), random.Random(1)
    values = [None, 1, "stop", ["stop"], {}, {1: 2}, {"v": 1, "type": 5}, {"v": 1, "type": []}]
    for frame in [
        *(stop[:size] for size in range(len(stop))),
        stop + b"\x00",
        b"\xc1",  # reserved
        b"\x91" * 5000,  # deep
        b"\xdb\xff\xff\xff\xff",  # 4 GB of text, it says
        *map(msgpack.packb, values),
        *(rng.randbytes(rng.randrange(1, 40)) for _ in range(300)),
    ]:
        scripted.send_frame(frame)
    scripted.send_trial(1, "unreadable", objectives=None)
    request = scripted.next_request()
    assert (request["type"], request["ticket"]) == ("failure", "unreadable")

    scripted.send_trial(2, "sound")
    assert scripted.next_request() == result(3, "sound")
    scripted.send("stop")
    assert worker.ending() == SUCCESS


def test_a_result_is_resent_to_a_restarted_server(worker, scripted):
    scripted.send_trial(1, "kept")
    assert scripted.next_request() == result(2, "kept")
    scripted.close()
    with closing(ScriptedServer(scripted.address)) as restarted:
        assert restarted.receive() == result(2, "kept")
        assert restarted.peer == scripted.peer
        restarted.send("stop")
        assert worker.ending() == SUCCESS


def test_failures_are_valid_text_that_fits_a_request(worker, scripted):
    scripted.send_trial(1, "t", "garble")
    assert "before " in scripted.next_request()["reason"]
    assert " after" in scripted.request["reason"]
    scripted.send_trial(2, "t", "ramble")
    assert 3900 < scripted.next_request()["reason"].count("€") <= 4000
    scripted.send_trial(3, "t", "nan")
    assert math.isnan(scripted.next_request()["values"][0])
    scripted.send("stop")
    assert worker.ending() == SUCCESS


def test_stop_during_an_evaluation_outlives_the_server(worker, scripted):
    scripted.send_trial(1, "t", "block")
    worker.await_block()
    scripted.send("stop")
    scripted.close()
    worker.unblock()
    assert worker.ending() == SUCCESS


def test_workers_have_their_own_names_and_obey_stop_and_error(worker, scripted, start):
    first, other = scripted.peer, start(scripted.address)
    scripted.send("stop")
    assert worker.ending() == SUCCESS
    while scripted.peer == first and scripted.receive():
        continue
    assert scripted.peer.decode().isprintable()
    scripted.send("error", message="100%s another study")
    assert "100%s another study" in other.complaint()
