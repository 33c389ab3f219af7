"""The run loop on real Dask, MPI and ZeroMQ processes, all on this machine."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec

import pytest
from distributed import Client, LocalCluster

from asktell_mm import Optimizer, Study, run
from asktell_mm.testbed import sym_part
from tests.support import PATIENCE, ROOT

EXAMPLES = ROOT / "examples"
OPEN_MPI_ON_ONE_MACHINE = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",  # shared memory
    "OMPI_MCA_oob_tcp_if_include": "127.0.0.0/8",
    "OMPI_MCA_plm": "isolated",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",  # as in a container
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
PRIVATE_NETWORK = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


@contextmanager
def started(folder, *command, **options):
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True, **options) as job:
        try:
            yield job
        finally:
            job.terminate()  # not kill: mpiexec must get to end its ranks


def last_output(job):
    output, _ = job.communicate(timeout=PATIENCE)
    assert job.returncode == 0, output
    return output


def finished_history(path):
    with Study.open(path, read_only=True) as study:
        history = study.history()
        assert [row.status for row in history] == ["ok"] * study.budget
    return history


def assert_solved_sym_part(path):
    history = finished_history(path)
    expected = sym_part()([list(row.params.values()) for row in history])
    assert [list(row.values.values()) for row in history] == expected.tolist()


@pytest.fixture
def mpiexec():
    program = shutil.which("mpiexec")
    if program is None or find_spec("mpi4py") is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("needs Open MPI's mpiexec, and mpi4py")
    # mpiexec listens on every interface whatever it is told, so leave it only loopback if we can.
    probe = [*PRIVATE_NETWORK, "true"]
    if shutil.which("unshare") and subprocess.run(probe, timeout=PATIENCE).returncode == 0:
        return [*PRIVATE_NETWORK, program]
    return [program]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.long
def test_a_killed_dask_worker_costs_no_trial(tmp_path):
    problem, budget = sym_part(), 80
    calls, victim = tmp_path / "calls", tmp_path / "victim"

    def evaluate(x):
        with calls.open("a") as tally:
            tally.write(".")
        if calls.stat().st_size > budget / 2 and not victim.exists():
            victim.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return problem(x)

    optimizer = Optimizer(problem.bounds, 2, strategy="paper", budget=budget, seed=1)
    with (
        LocalCluster(
            host="127.0.0.1",
            n_workers=2,
            threads_per_worker=1,
            dashboard_address=None,
            # Its health checks would still take port 8787, and warn if that is in use.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
        Study.open(tmp_path / "study.db", optimizer) as study,
    ):
        first_workers = set(client.nthreads())
        run(study, evaluate, executor=client.get_executor(pure=False), timeout=PATIENCE)
        client.wait_for_workers(2, timeout=PATIENCE)
        assert first_workers - set(client.nthreads()), "no worker died"

    assert calls.stat().st_size > budget
    assert_solved_sym_part(tmp_path / "study.db")


@pytest.mark.long
def test_the_dask_example(tmp_path):
    with started(tmp_path, sys.executable, EXAMPLES / "dask_cluster.py") as job:
        last_output(job)
    assert_solved_sym_part(tmp_path / "dask.db")


@pytest.mark.long
def test_the_mpi_example(tmp_path, mpiexec):
    ranks = sys.executable, "-m", "mpi4py.futures", EXAMPLES / "mpi_pool.py"
    environment = os.environ | OPEN_MPI_ON_ONE_MACHINE
    with started(tmp_path, *mpiexec, "-n", "3", *ranks, env=environment) as job:
        last_output(job)
    assert_solved_sym_part(tmp_path / "mpi.db")


@pytest.mark.long
def test_the_remote_examples(tmp_path):
    python = sys.executable, "-W", "error"
    with started(tmp_path, *python, EXAMPLES / "remote_server.py", "tcp://127.0.0.1:*") as server:
        address = server.stdout.readline().split()[-1]
        with started(tmp_path, *python, EXAMPLES / "remote_worker.py", address) as worker:
            farewell = last_output(worker)
        last_output(server)

    history = finished_history(tmp_path / "remote.db")
    assert farewell == f"Evaluated {len(history)} trials\n"
    costs = [(abs(row.params["offset"]) - 1) ** 2 for row in history]
    assert [row.values["cost"] for row in history] == costs
