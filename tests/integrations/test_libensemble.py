import os
import pickle
import subprocess
import sys

import pytest

from tests.integrations.problem import assert_solved, needs
from tests.support import PATIENCE, ROOT


@pytest.mark.parametrize("mode", ["batches", "asynchronous"])
def test_runs_with_worker_processes_and_resumes_from_its_history(mode, tmp_path):
    needs("libensemble")
    # In a process of its own, because libEnsemble forks and sets up logging.
    process = subprocess.run(
        [sys.executable, "-m", "tests.integrations.libensemble_run", mode],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE,
    )
    assert process.returncode == 0, process.stderr
    (history, result), (longer, resumed) = pickle.loads((tmp_path / "runs.pickle").read_bytes())

    assert len(set(history["_id"])) == len(history) == 500
    assert_solved(result)
    assert set(result.f[:, 0]) <= set(history["cost"])
    assert len(set(longer[["x", "y", "stages"]].tolist())) == len(longer) == 508
    assert_solved(resumed)
