"""The server's socket: whole messages to and from named peers, and news of disconnects."""

import socket as sockets
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import zmq

from ..base.errors import RemoteError
from ..storage.files import PathLike
from .messages import MAX_FRAME_BYTES
from .security import Socket, guard_server

MESSAGES_PER_ROUND = 2000  # so that a flood cannot keep the loop from storing results
LINGER_MILLISECONDS = 1000

# Arithmetic on pyzmq's flags takes microseconds, so it is done once.
_MORE_WITHOUT_WAITING = int(zmq.SNDMORE | zmq.DONTWAIT)
_EVENTS, _POLLIN = int(zmq.EVENTS), int(zmq.POLLIN)


def has_message(socket: Socket) -> bool:
    return bool(int(socket.get(_EVENTS)) & _POLLIN)


def _check_vacant(address: str) -> None:
    """On ipc://, libzmq removes whatever has the name, even the socket of a live server."""
    path = Path(address.removeprefix("ipc://"))
    with suppress(OSError, AttributeError):  # Python on Windows has no AF_UNIX
        if not (address.startswith("ipc://") and path.exists()):
            return
        if not path.is_socket():
            raise RemoteError(f"cannot listen on {address}: {path} is a file; choose another name")
        with sockets.socket(sockets.AF_UNIX) as visitor:
            visitor.settimeout(1)
            visitor.connect(str(path))
        raise RemoteError(
            f"cannot listen on {address}: it is in use by another server, perhaps of this study; "
            "stop that one, or choose another name"
        )


class Router:
    def __init__(self, address: str, keys: PathLike | None, heartbeat: float) -> None:
        self._patience = -1
        with ExitStack() as cleanup:
            context: zmq.Context[Socket] = zmq.Context()
            cleanup.callback(context.term)
            self.socket = socket = context.socket(zmq.ROUTER)
            cleanup.callback(socket.close)
            socket.linger = LINGER_MILLISECONDS
            socket.router_mandatory = True  # sending to a peer that is gone is an error
            socket.router_handover = True  # a peer may reconnect before its old link is dropped
            socket.heartbeat_ivl = int(heartbeat * 1000 / 4)
            socket.heartbeat_timeout = int(heartbeat * 1000)
            socket.maxmsgsize = MAX_FRAME_BYTES
            socket.backlog = 4096
            socket.ipv6 = "[" in address
            if keys is not None:
                guard_server(socket, keys, cleanup)
            self.monitor = socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
            self.monitor.rcvhwm = 0  # a full queue of events would block libzmq
            cleanup.callback(self.monitor.close, linger=0)
            cleanup.callback(socket.disable_monitor)
            _check_vacant(address)
            try:
                socket.bind(address)
            except zmq.ZMQError as error:
                raise RemoteError(
                    f"cannot listen on {address}: {error.strerror}; "
                    "use an address of this machine and a free port"
                ) from None
            self.address = socket.get_string(zmq.LAST_ENDPOINT)
            self.bound_at = time.monotonic()
            self._cleanup = cleanup.pop_all()

    def saw_disconnect(self) -> bool:
        seen = False
        while has_message(self.monitor):
            self.monitor.recv_multipart()
            seen = True
        return seen

    def receive(self, patience: float = 0) -> Iterator[tuple[bytes, list[bytes]]]:
        """Wait for a message, then give all that have arrived, each with its sender."""
        if (milliseconds := int(patience * 1000)) != self._patience:
            self.socket.rcvtimeo = self._patience = milliseconds
        for _ in range(MESSAGES_PER_ROUND):
            try:
                peer = self.socket.recv()
            except zmq.Again:
                return
            yield peer, self.socket.recv_multipart()
            if not has_message(self.socket):
                return

    def send(self, peer: bytes, message: bytes) -> bool:
        """Never blocks. Return whether the peer is connected."""
        try:
            self.socket.send(peer, _MORE_WITHOUT_WAITING)
            self.socket.send(message)
        except zmq.Again:
            pass  # its queue is full; it will ask again
        except zmq.ZMQError as error:
            if error.errno != zmq.EHOSTUNREACH:
                raise
            return False
        return True

    def close(self) -> None:
        self._cleanup.close()
