import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from asktell_mm import Optimizer

EXAMPLES = Path(__file__).parents[1] / "examples"
PATIENCE = 120  # seconds; only so that a hang ends


def command(example):
    return [sys.executable, "-W", "error", str(EXAMPLES / example)]


def run(example, folder):
    process = subprocess.run(
        command(example), cwd=folder, capture_output=True, text=True, timeout=PATIENCE
    )
    assert (process.returncode, process.stderr) == (0, "")
    return process.stdout


def wait_for_progress(process, checkpoint, n_evaluated):
    deadline = time.monotonic() + PATIENCE
    while not (checkpoint.exists() and Optimizer.load(checkpoint).n_evaluated >= n_evaluated):
        assert process.poll() is None, "the example ended before it could be killed"
        assert time.monotonic() < deadline, "the example hangs"
        time.sleep(0.05)


def test_plain_loop_shows_one_trade_off_in_all_nine_niches(tmp_path):
    output = run("plain_loop.py", tmp_path)

    assert "in 9 niches" in output
    designs = re.findall(r"x = \((.+?),(.+?)\)", output)
    segments = sorted((round(float(x1) / 10), round(float(x2) / 10)) for x1, x2 in designs)
    assert segments == [(column, row) for column in (-1, 0, 1) for row in (-1, 0, 1)]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_external_simulator_resumes_after_a_kill_and_meets_its_budget_exactly(tmp_path):
    checkpoint = tmp_path / "arm.ckpt"
    with subprocess.Popen(command("external_simulator.py"), cwd=tmp_path) as process:
        try:
            wait_for_progress(process, checkpoint, n_evaluated=100)
        finally:
            process.send_signal(signal.SIGKILL)
    assert process.returncode == -signal.SIGKILL
    killed = Optimizer.load(checkpoint)
    assert killed.pending
    assert not killed.done

    output = run("external_simulator.py", tmp_path)

    assert f"Resuming: {killed.n_evaluated} evaluated, {len(killed.pending)} to run again" in output
    finished = Optimizer.load(checkpoint)
    assert finished.n_evaluated == finished.budget
    assert not finished.pending
    assert 0 < finished.n_failed < finished.budget / 4
    # The order of results differs from run to run, so the printed rows do too.
    assert "m to the shelf" in output
    assert {params["elbow"] > 0 for params in finished.result().params} == {True, False}
