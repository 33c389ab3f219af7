"""Each worker says why it cannot work. Those of one test start together, to save time."""

import shutil

import pytest

from asktell_mm import remote

NOWHERE = "tcp://worker-test.invalid:5555"


@pytest.mark.long
def test_wrong_keys(start, tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    remote.keygen(theirs)
    for name in ("worker", "revoked", "damaged"):
        remote.keygen(ours, name)
    (ours / "server" / "allowed" / "revoked.key").unlink()
    shutil.copy(theirs / "server" / "server.key", ours / "worker")
    (ours / "damaged" / "server.key").write_text('curve\n    public-key = "short"\n')
    causes = {
        "revoked": "allow-list",
        "worker": "server.key is not this server's",
        "damaged": "cannot read",
        "server": "worker.key_secret",
    }
    with remote.Server("tcp://127.0.0.1:*", keys=ours / "server") as server:
        workers = {name: start(server.address, keys=ours / name) for name in causes}
        keyless = start(server.address)
        for name, cause in causes.items():
            assert cause in workers[name].complaint()
        # An error or a warning, depending on which side hangs up first.
        assert "keys" in keyless.line(keyless.stderr)


@pytest.mark.long
def test_wrong_addresses(start, tmp_path):
    causes = [
        (start(NOWHERE), "not a loopback address"),
        # Past the loopback rule, libzmq rejects this name before any look-up.
        (start(NOWHERE.replace("-", "!"), insecure=True), "cannot connect to"),
        (start("127.0.0.1:5555"), "an address looks like"),
        (start(f"ipc://{tmp_path}/none", patience=0.1), "no server at"),
    ]
    for worker, cause in causes:
        assert cause in worker.complaint()
