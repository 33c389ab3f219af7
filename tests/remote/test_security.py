import stat
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from asktell_mm import InputError, Optimizer, remote, run
from asktell_mm.remote.security import checked_address
from tests.support import BOX, PATIENCE, mirrored, script

ANY_PORT = "tcp://127.0.0.1:*"


@pytest.mark.parametrize(
    "host", ["*", "0.0.0.0", "[::]", "eth0", "node.invalid", "127.0.0.1.invalid"]
)
def test_other_addresses_need_keys_or_consent(host):
    address = f"tcp://{host}:5555"
    with pytest.raises(InputError, match="not a loopback address"):
        checked_address(address, None, False)
    assert (
        checked_address(address, "keys", False) == checked_address(address, None, True) == address
    )


@pytest.mark.parametrize(
    "address", ["5555", "127.0.0.1:5555", "tcp://127.0.0.1", "tcp://[::1]:99999"]
)
def test_malformed_addresses(address):
    with pytest.raises(InputError, match=r"address|port"):
        remote.Server(address)


def test_a_port_in_use_and_an_absent_server_are_reported():
    with (
        remote.Server("tcp://localhost:*") as server,
        pytest.raises(remote.RemoteError, match="in use"),
    ):
        remote.Server(server.address)
    with pytest.raises(remote.RemoteError, match="no server"):
        remote.work(server.address, mirrored, patience=0)


def test_only_listed_keys_get_in(tmp_path, monkeypatch):
    monkeypatch.setattr("asyncio.new_event_loop", None)  # on Windows, pyzmq's would need Tornado
    threads = set(threading.enumerate())
    for name in ("worker", "revoked"):
        remote.keygen(tmp_path, name)
    remote.keygen(tmp_path / "other")
    (tmp_path / "server/allowed/revoked.key").unlink()
    with remote.Server(ANY_PORT, keys=tmp_path / "server") as server, ThreadPoolExecutor() as pool:
        for keys, cause in [
            (tmp_path / "revoked", "allow-list"),
            (tmp_path / "other/worker", "not this server's key"),
            (tmp_path / "server", "cannot read"),
            (None, "only one side"),
        ]:
            with pytest.raises(remote.RemoteError, match=cause):
                remote.work(server.address, mirrored, keys=keys, patience=PATIENCE)
        worker = pool.submit(remote.work, server.address, mirrored, keys=tmp_path / "worker")
        run(Optimizer(BOX, 2, budget=10), server)
        assert worker.result() == 10
    assert not [t for t in set(threading.enumerate()) - threads if "authenticate" in t.name]


def test_without_its_authenticator_a_server_lets_nobody_in(tmp_path, monkeypatch):
    monkeypatch.setattr("asktell_mm.remote.security._start_authenticator", lambda *_: None)
    remote.keygen(tmp_path)
    with (
        remote.Server(ANY_PORT, keys=tmp_path / "server") as server,
        pytest.raises(remote.RemoteError, match="refused"),
    ):
        remote.work(server.address, mirrored, keys=tmp_path / "worker", patience=PATIENCE)


def test_keys_are_private_and_never_overwritten(tmp_path):
    remote.keygen(tmp_path)
    assert {stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*_secret")} == {0o600}
    for name in ("worker", "server", "../up"):
        with pytest.raises(InputError, match="name"):
            remote.keygen(tmp_path, name)
    (tmp_path / "server/allowed/worker.key").unlink()
    with pytest.raises(remote.RemoteError, match="no worker's key"):
        remote.Server(ANY_PORT, keys=tmp_path / "server")


def test_without_the_extra_the_error_names_the_install_command():
    source = """
sys.modules["zmq"] = None
import asktell_mm
try:
    import asktell_mm.remote
except ImportError as error:
    print(error)
"""
    with script(source) as child:
        assert 'pip install ".[zmq]"' in child.stdout.read()
