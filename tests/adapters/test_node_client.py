"""What only the Node client has: a thread that must not spoil the program's exit."""

import pytest

from tests.adapters.peers import Process
from tests.adapters.toolchains import ADAPTERS, node

PROGRAM = """
const { work } = await import(process.argv[1]);
process.on("SIGTERM", () => process.exit(7));
await work(process.argv[2], () => process.exit(7));
process.exit(7);
"""


@pytest.mark.parametrize("moment", ["waiting", "evaluating", "finished"])
def test_a_program_may_exit_at_any_moment(scripted, moment):
    client = (ADAPTERS / "node" / "worker.js").as_uri()
    with Process(node("--input-type=module", "-e", PROGRAM, client, scripted.address)) as worker:
        scripted.receive()
        if moment == "waiting":
            worker.terminate()
        elif moment == "evaluating":
            scripted.send_trial(1, "t")
        else:
            scripted.send("stop")
        assert worker.ending() == (7, "")
