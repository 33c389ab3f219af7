"""Carry a running program's output to its readers."""

import threading
import time
from collections.abc import Sequence
from typing import IO

from .reading.readout import CHUNK_BYTES
from .reading.streams import Decoder, Reader, Tail

DRAIN_SECONDS = 3.0  # a daemon that the simulator left behind may hold its pipes for ever
PIPE_BYTES = 2**20  # the most that a pipe holds


class Pump(threading.Thread):
    def __init__(self, pipe: IO[bytes] | None, tail: Tail, readers: Sequence[Reader]) -> None:
        super().__init__(daemon=True)
        assert pipe is not None
        self.pipe, self.tail, self.readers = pipe, tail, readers
        self.tail.n_recent = 0  # an earlier step's last words are not this one's
        self.decoder = Decoder()
        self.n_bytes = 0
        self.is_feeding = threading.Lock()
        self.is_mid_line = False
        self.error: Exception | None = None
        self.start()

    def run(self) -> None:
        try:
            with self.pipe:
                while chunk := self.pipe.read(CHUNK_BYTES):
                    with self.is_feeding:
                        self.n_bytes += len(chunk)
                        self.tail.feed(chunk)
                        self._feed(self.decoder.decode(chunk))
        except Exception as error:  # or what was read so far would pass for all of it
            self.error = error

    def finish(self, deadline: float) -> None:
        """Once the program has ended. What it left in the pipe is read, however long that takes."""
        most = self.n_bytes + PIPE_BYTES
        self.join(max(0, deadline - time.monotonic()))
        while self.is_feeding.locked() and self.n_bytes <= most:
            self.join(DRAIN_SECONDS)
        with self.is_feeding:
            self._feed(self.decoder.decode(b""))
            self._feed("\n" * self.is_mid_line)  # so the next step starts its own line
            self.readers = []
        if self.error:
            raise self.error

    def _feed(self, text: str) -> None:
        if text:
            self.is_mid_line = not text.endswith("\n")
            for reader in self.readers:
                reader.feed(text)


def wait_for(pumps: Sequence[Pump], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for pump in pumps:
        pump.join(max(0, deadline - time.monotonic()))


def finish(pumps: Sequence[Pump]) -> None:
    deadline = time.monotonic() + DRAIN_SECONDS
    for pump in pumps:
        pump.finish(deadline)
