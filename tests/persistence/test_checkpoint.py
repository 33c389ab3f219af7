import hashlib
import os
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import msgpack
import pytest

from asktell_mm import CheckpointError, Optimizer
from tests.support import (
    BOX,
    MIXED,
    ROOT,
    adaptive_is_long,
    mirrored,
    mixed,
    state,
    step,
)


@pytest.fixture
def saved(tmp_path, strategy):
    optimizer = Optimizer(MIXED, 2, strategy=strategy, population_size=8, seed=1)
    step(optimizer, mixed, 30)
    optimizer.ask_many(2)
    optimizer.save(tmp_path / "run.ckpt")
    return tmp_path / "run.ckpt"


@pytest.mark.parametrize("n_before", [0, 7, 233])
@pytest.mark.long
def test_another_process_resumes_bit_for_bit(tmp_path, strategy, n_before):
    path = tmp_path / "run.ckpt"
    unbroken = Optimizer(MIXED, 2, strategy=strategy, budget=1000)
    step(unbroken, mixed, n_before)
    unbroken.ask_many(5)
    unbroken.save(path)
    script = """
import sys
from tests.support import Optimizer, mixed, step
optimizer = Optimizer.load(sys.argv[1])
for trial in reversed(optimizer.pending):
    optimizer.tell(trial, mixed(trial.x))
step(optimizer, mixed, 150)
optimizer.save(sys.argv[1])
"""
    subprocess.run([sys.executable, "-c", script, path], check=True, cwd=ROOT)
    for trial in reversed(unbroken.pending):
        unbroken.tell(trial, mixed(trial.x))
    step(unbroken, mixed, 150)
    assert path.read_bytes() == state(unbroken)


def test_a_kill_during_save_leaves_a_whole_file(tmp_path):
    path = tmp_path / "run.ckpt"
    script = """
import sys
from asktell_mm import Optimizer
optimizer = Optimizer([(0, 1)] * 500, 2, strategy="paper")
optimizer.ask()
while True:
    optimizer.save(sys.argv[1])
"""
    for _ in range(3):
        drafts = set(tmp_path.glob("*.tmp"))
        with subprocess.Popen([sys.executable, "-c", script, path]) as saver:
            while not (path.exists() and set(tmp_path.glob("*.tmp")) - drafts):
                assert saver.poll() is None
                time.sleep(0.0005)
            saver.kill()
        assert len(Optimizer.load(path).pending) == 1


def test_a_save_that_fails_leaves_nothing_behind(tmp_path):
    (tmp_path / "folder").mkdir()
    for target in ("folder", "missing/run.ckpt"):
        with pytest.raises(OSError, match=target):
            Optimizer(BOX, 2).save(tmp_path / target)
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    optimizer, pipe = Optimizer(BOX, 2), tmp_path / "pipe"
    os.mkfifo(pipe)
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_bytes)
        optimizer.save(pipe)
        assert received.result() == state(optimizer)
    assert pipe.is_fifo()


@adaptive_is_long
def test_saving_does_not_change_the_search(tmp_path, strategy):
    saving, plain = (Optimizer(BOX, 2, strategy=strategy, budget=200, seed=1) for _ in "ab")
    for _ in range(10):
        assert (step(saving, mirrored, 20) == step(plain, mirrored, 20)).all()
        saving.save(tmp_path / "run.ckpt")
        saving.result(5, tolerance=0.1)


def test_any_cut_or_flipped_bit_is_refused(saved):
    data, rng = saved.read_bytes(), random.Random(0)
    for position in [*range(120), *rng.sample(range(len(data)), 100)]:
        flipped = bytearray(data)
        flipped[position] ^= 1 << rng.randrange(8)
        for damaged in (data[:position], flipped):
            saved.write_bytes(damaged)
            with pytest.raises(CheckpointError, match=r"run\.ckpt"):
                Optimizer.load(saved)


def test_nonsense_behind_a_valid_checksum_gives_only_clean_errors(saved):
    envelope, rng = msgpack.unpackb(saved.read_bytes()), random.Random(0)
    nonsense = [None, -1, 2**63, 1.5, "", b"x", [], [[]], {}, {"a": 1}, True, [2**40, 2**40]]
    refused = 0
    for _ in range(400):
        snapshot = node = msgpack.unpackb(envelope["snapshot"])
        while isinstance(node[key := rng.choice(list(node))], dict) and node[key]:
            if rng.random() < 0.15:
                break
            node = node[key]
        node[key] = rng.choice(nonsense)
        packed = msgpack.packb(snapshot)
        forged = envelope | {"sha256": hashlib.sha256(packed).digest(), "snapshot": packed}
        saved.write_bytes(msgpack.packb(forged))
        refused += 1
        with suppress(CheckpointError):
            Optimizer.load(saved)
            refused -= 1
    assert refused > 300


@pytest.mark.parametrize("data", [b"x,y\n1,2\n", b"\x80\x04K\x01.", msgpack.packb({"format": "a"})])
def test_a_foreign_file_is_named_as_such(tmp_path, data):
    (tmp_path / "other").write_bytes(data)
    with pytest.raises(CheckpointError, match="not an asktell-mm checkpoint"):
        Optimizer.load(tmp_path / "other")


def test_a_newer_format_asks_for_an_upgrade(saved):
    saved.write_bytes(msgpack.packb(msgpack.unpackb(saved.read_bytes()) | {"version": 99}))
    with pytest.raises(CheckpointError, match=r"format 99.*upgrade"):
        Optimizer.load(saved)
