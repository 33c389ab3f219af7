"""The run loop on real Dask, MPI and ZeroMQ processes, all on this machine."""

import inspect
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

from asktell_mm import Command, Optimizer, RunError, Study, run
from asktell_mm.testbed import sym_part
from tests.support import BOX, PATIENCE, ROOT, mirrored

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


@contextmanager
def dask(**options):
    with (
        LocalCluster(
            host="127.0.0.1",
            protocol="tcp",
            threads_per_worker=1,
            dashboard_address=None,
            # Its health checks would still take port 8787, and warn if that is in use.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        Client(cluster, timeout=3) as client,
    ):
        yield client


def simulate_with_one_hang(folder, executor):
    """The first design hangs, in a child process."""
    optimizer = Optimizer({"x": (0, 1)}, ["a", "b"], strategy="paper", budget=12, outputs=["c"])
    optimizer.enqueue({"x": 0.5})
    command = Command(["sh", "go.sh"], templates=["go.sh"], here=folder)
    with Study.open(Path(folder, "s.db"), optimizer) as study:
        run(study, command, executor=executor, timeout=2, progress=False)


@pytest.fixture
def with_one_hang(tmp_path):
    (tmp_path / "go.sh").write_text("""
if [ {{x}} = 0.5 ]; then sleep 600 & echo $! > {{here}}/pid; wait; fi
echo a = {{x}}; echo b = {{1 - x}}; echo c = 7
""")
    yield tmp_path
    hung, *rest = Study.open(tmp_path / "s.db", read_only=True).history()
    assert hung.reason == "timed out: no result within 2 s"
    stat = Path("/proc", (tmp_path / "pid").read_text().strip(), "stat")
    assert not stat.exists() or ") Z" in stat.read_text()
    assert [path.name for path in (tmp_path / "trials").iterdir()] == ["0"]
    expected = [{"a": row.params["x"], "b": 1 - row.params["x"], "c": 7} for row in rest]
    assert [pytest.approx(row.values) for row in rest] == expected
    assert len(rest) == 11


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
    with dask(n_workers=2) as client, Study.open(tmp_path / "study.db", optimizer) as study:
        first_workers = set(client.nthreads())
        run(study, evaluate, executor=client.get_executor(pure=False), timeout=PATIENCE)
        client.wait_for_workers(2, timeout=PATIENCE)
        assert first_workers - set(client.nthreads()), "no worker died"

    assert calls.stat().st_size > budget
    assert_solved_sym_part(tmp_path / "study.db")


def test_a_command_on_dask_is_ended_at_its_deadline(with_one_hang):
    with dask(n_workers=1, processes=False) as client:
        simulate_with_one_hang(with_one_hang, client.get_executor())


@pytest.mark.long
def test_a_command_on_mpi_is_ended_at_its_deadline(with_one_hang, mpiexec):
    source = """
from mpi4py.futures import MPIPoolExecutor
if __name__ == "__main__":
    with MPIPoolExecutor() as pool:
        simulate_with_one_hang(".", pool)
"""
    imports = "from pathlib import Path\nfrom asktell_mm import *\n"
    (with_one_hang / "go.py").write_text(
        imports + inspect.getsource(simulate_with_one_hang) + source
    )
    ranks = "-n", "3", sys.executable, "-m", "mpi4py.futures", "go.py"
    with started(with_one_hang, *mpiexec, *ranks, env=os.environ | OPEN_MPI_ON_ONE_MACHINE) as job:
        last_output(job)


def test_one_slow_design_on_dask_fails_alone():
    optimizer = Optimizer(BOX, 2, budget=8)
    slow = optimizer.ask().x[0]

    def evaluate(x):
        time.sleep(3 * (x[0] == slow))
        return mirrored(x)

    with dask(n_workers=1, processes=False) as client:
        run(optimizer, evaluate, executor=client.get_executor(pure=False), timeout=1)
    assert list(optimizer.failures) == [0]


@pytest.mark.long
def test_a_dead_dask_scheduler_stops_the_run_and_costs_no_budget(tmp_path):
    source = """
import time
from distributed import LocalCluster
options = dict(processes=False, n_workers=1, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"})
cluster = LocalCluster(host="127.0.0.1", protocol="tcp", dashboard_address=None, **options)
print(cluster.scheduler_address, flush=True)
time.sleep(600)
"""
    optimizer = Optimizer(BOX, 2, budget=9)
    with (
        started(tmp_path, sys.executable, "-c", source) as cluster,
        Client(cluster.stdout.readline().strip(), timeout=3) as client,
        pytest.raises(RunError, match="lost its scheduler"),
    ):
        run(optimizer, lambda x: os._exit(1), executor=client.get_executor(), timeout=0.9)
    assert optimizer.n_evaluated == 0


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
