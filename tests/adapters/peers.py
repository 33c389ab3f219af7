"""The two ends that tests control: a worker's process, and a server that follows a script."""

import os
import select
import subprocess
import time

import msgpack
import zmq

from tests.support import PATIENCE

STUDY = "a-study"


class Process(subprocess.Popen):
    def __init__(self, command, **options):
        settings = {f"PROBE_{name.upper()}": str(value) for name, value in options.items()}
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        super().__init__(command, env=os.environ | settings, encoding="utf-8", **pipes)

    def __exit__(self, *exception):
        self.kill()
        super().__exit__(*exception)

    def line(self, stream):
        assert select.select([stream], [], [], PATIENCE)[0], "it printed nothing"
        return stream.readline()

    def await_block(self):
        assert self.line(self.stdout) == "blocked\n"

    def unblock(self):
        print(file=self.stdin, flush=True)

    def ending(self):
        _, errors = self.communicate(timeout=PATIENCE)
        return self.returncode, errors

    def complaint(self):
        status, errors = self.ending()
        assert status == 3, errors
        return errors


class ScriptedServer:
    def __init__(self, address="tcp://127.0.0.1:*"):
        self.context = zmq.Context()
        self.socket = self.context.socket(zmq.ROUTER)
        self.socket.rcvtimeo = self.socket.linger = PATIENCE * 1000
        self.socket.bind(address)
        self.address = self.socket.last_endpoint.decode()
        self.peer = self.request = None

    def close(self):
        self.context.destroy()

    def receive(self):
        self.peer, frame = self.socket.recv_multipart()
        self.request = msgpack.unpackb(frame)  # strict about UTF-8
        return self.request

    def next_request(self):
        """Skips resends, which a slow machine can cause at any time."""
        previous, deadline = self.request, time.monotonic() + PATIENCE
        while self.receive() == previous:
            assert time.monotonic() < deadline, f"it only repeats {previous}"
        return self.request

    def send_frame(self, frame):
        self.socket.send_multipart([self.peer, frame])

    def send(self, type, **fields):
        message = {"v": 1, "type": type, **fields}
        self.send_frame(msgpack.packb(message, unicode_errors="surrogateescape"))

    def send_trial(self, seq, ticket, action="compute", text="", **changes):
        fields = {
            "study": STUDY,
            "trial": 0,
            "x": [0.0, 3.0, 0.5, 0.0],
            "params": {"action": action, "a": 3.0, "b": 0.5, "text": text},
            "named": True,
            "objectives": ["sum", "product"],
            "constraints": ["difference"],
            "timeout": None,
        }
        self.send("trial", seq=seq, ticket=ticket, **fields | changes)


def result(seq, ticket):
    """What a probe answers to `send_trial`."""
    values = [3.5, 1.5, 2.5]
    return {
        "v": 1,
        "type": "result",
        "seq": seq,
        "study": STUDY,
        "ticket": ticket,
        "values": values,
    }
