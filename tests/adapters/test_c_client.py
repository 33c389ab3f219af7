"""What only the C client has: its own check of UTF-8, and calls that can be misused."""

import pytest

pytestmark = pytest.mark.parametrize("language", ["c"])

EDGES = "\x7f\x80\u07ff\u0800\ud7ff\ue000\uffff\U00010000\U0010ffff"
INVALID = {
    "stray": b"\x80",
    "cut": b"\xf0\x9f\x98",
    "overlong": b"\xc1\xbf\xe0\x9f\xbf\xf0\x8f\xbf\xbf",
    "surrogate": b"\xed\xa0\x80",
    "too large": b"\xf4\x90\x80\x80\xf8\x88\x80\x80\x80",
}


def test_each_invalid_byte_of_a_reason_is_replaced(worker, scripted):
    for seq, (name, invalid) in enumerate(INVALID.items(), 1):
        scripted.send_trial(seq, name, "quote", EDGES + invalid.decode(errors="surrogateescape"))
        assert scripted.next_request()["reason"] == EDGES + "\ufffd" * len(invalid), name
    scripted.send("stop")
    assert worker.ending() == (0, "")


def test_a_trial_needs_an_answer(worker, scripted):
    scripted.send_trial(1, "t", "forget", trial=7)
    assert "trial 7 has no answer" in worker.complaint()


def test_a_second_answer_is_not_given_to_the_next_trial(worker, scripted):
    scripted.send_trial(1, "t", "repeat")
    scripted.next_request()
    scripted.send_trial(2, "next")
    assert "no trial to answer" in worker.complaint()
