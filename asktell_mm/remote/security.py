"""Who may connect: the loopback rule, and CURVE keys with an allow-list."""

import ipaddress
import re
import shutil
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import zmq
import zmq.auth
from zmq.utils import z85

from ..base import checks
from ..base.errors import InputError, RemoteError
from ..storage.files import PathLike

Socket = zmq.Socket[bytes]

_DOMAIN = "asktell-mm"
_ZAP_ADDRESS = "inproc://zeromq.zap.01"  # where libzmq asks whether to let a peer in (RFC 27)
_ZAP_ENFORCE_DOMAIN = 93  # a draft name in pyzmq, which libzmq accepts in every build


def checked_address(address: str, keys: PathLike | None, insecure: bool) -> str:
    tcp = re.fullmatch(r"tcp://([^;]+):(\d{1,5}|\*)", address) if isinstance(address, str) else None
    if tcp is None:
        if isinstance(address, str) and address.startswith("ipc://"):
            return address
        raise InputError(
            f"an address looks like 'tcp://127.0.0.1:5555' or 'ipc://path', "
            f"got {checks.brief(address)}"
        )
    host, port = tcp.groups()
    if port != "*" and int(port) > 65535:
        raise InputError(f"the port of {address} is over 65535")
    host = "127.0.0.1" if host.lower() == "localhost" else host
    if keys is None and not checks.flag(insecure, "insecure") and not _is_loopback(host):
        raise InputError(
            f"{address} is not a loopback address, so others on the network could read designs "
            "and send results. Give keys from keygen, or set insecure on a trusted network"
        )
    return f"tcp://{host}:{port}"


def keygen(folder: PathLike, name: str = "worker") -> None:
    """Make keys: `folder/server` for the server, and `folder/NAME` for workers.

    Call it again with another name to allow more workers. Deleting `server/allowed/NAME.key`
    shuts that name out from the server's next start.
    """
    if not re.fullmatch(r"\w[\w.-]{0,63}", name) or name.lower() == "server":
        raise InputError(f"a key's name must be a plain word other than 'server', got {name!r}")
    server, worker = Path(folder, "server"), Path(folder, name)
    if worker.exists():
        raise InputError(f"{worker} exists, and keys are never overwritten; choose another name")
    for private in (server, worker):
        private.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not (server / "server.key_secret").exists():
        zmq.auth.create_certificates(server, "server")
    zmq.auth.create_certificates(worker, "worker")
    (server / "allowed").mkdir(exist_ok=True)
    (worker / "worker.key").replace(server / "allowed" / f"{name}.key")
    shutil.copy(server / "server.key", worker)
    for secret in (server / "server.key_secret", worker / "worker.key_secret"):
        secret.chmod(0o600)


def guard_server(socket: Socket, keys: PathLike, cleanup: ExitStack) -> None:
    """Call before bind; afterwards it would leave the endpoint in plain text."""
    socket.curve_publickey, socket.curve_secretkey = _read_keys(Path(keys, "server.key_secret"))
    allowed = Path(keys, "allowed")
    if not (listed := {_read_keys(path)[0] for path in allowed.glob("*.key")}):
        raise RemoteError(f"{allowed} holds no worker's key, so none could join; run keygen")
    _start_authenticator(socket.context, listed, cleanup)
    socket.curve_server = True
    socket.zap_domain = _DOMAIN.encode()
    # Without this, a missing authenticator lets everybody in.
    socket.set(_ZAP_ENFORCE_DOMAIN, 1)


def _start_authenticator(
    context: zmq.Context[Socket], listed: set[bytes], cleanup: ExitStack
) -> None:
    """pyzmq's own runs on asyncio, for which it needs Tornado on Windows."""
    handler = context.socket(zmq.REP)
    cleanup.callback(handler.close, linger=0)
    handler.bind(_ZAP_ADDRESS)
    thread = threading.Thread(target=_authenticate, args=(handler, listed), daemon=True)
    thread.start()

    def stop() -> None:
        if thread.is_alive():
            with context.socket(zmq.REQ) as stopper:
                stopper.linger = 0
                stopper.connect(_ZAP_ADDRESS)
                stopper.send(b"stop")
                thread.join()

    cleanup.callback(stop)


def _authenticate(handler: Socket, listed: set[bytes]) -> None:
    """A peer that gets no reply stays out."""
    with handler, suppress(zmq.ContextTerminated):
        while (request := handler.recv_multipart()) != [b"stop"]:
            _, number, domain, _, _, mechanism, *keys = request
            is_curve = (domain, mechanism) == (_DOMAIN.encode(), b"CURVE") and len(keys) == 1
            is_listed = is_curve and z85.encode(keys[0]) in listed
            handler.send_multipart([b"1.0", number, b"200" if is_listed else b"400", b"", b"", b""])


def guard_worker(socket: Socket, keys: PathLike) -> None:
    socket.curve_publickey, socket.curve_secretkey = _read_keys(Path(keys, "worker.key_secret"))
    socket.curve_serverkey, _ = _read_keys(Path(keys, "server.key"))


def _read_keys(path: Path) -> tuple[bytes, bytes]:
    try:
        public, secret = zmq.auth.load_certificate(path)
        if len(public) != 40 or (path.suffix == ".key_secret" and len(secret or b"") != 40):
            raise ValueError("a key must have 40 characters")
    except (OSError, ValueError) as error:
        raise RemoteError(
            f"cannot read {path} ({error}); of the folders that keygen made, "
            "give 'server' to the server and the other to workers"
        ) from None
    return public, secret or b""


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False
