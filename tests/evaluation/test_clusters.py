"""The run loop on real Dask, MPI and ZeroMQ processes, all on this machine."""

import inspect
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, get_worker

from asktell_mm import Command, Optimizer, RunError, Study, run
from asktell_mm.evaluation import cluster_commands
from asktell_mm.evaluation.executors import ThreadPerCall
from asktell_mm.testbed import sym_part
from tests.support import BOX, PATIENCE, ROOT, mirrored, wait_until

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
def dask(threads_per_worker=1, **options):
    with (
        LocalCluster(
            host="127.0.0.1",
            protocol="tcp",
            threads_per_worker=threads_per_worker,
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


@pytest.mark.long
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


@pytest.mark.long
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


def test_sys_exit_on_dask_is_one_failure():
    optimizer = Optimizer(BOX, 2, strategy="paper", budget=4)
    optimizer.enqueue([0.5, 0])

    def evaluate(x):
        return sys.exit("the mesh failed") if x[0] == 0.5 else mirrored(x)

    with dask(n_workers=1, processes=False) as client:
        workers = client.nthreads()
        run(optimizer, evaluate, executor=client.get_executor(), timeout=PATIENCE)
        assert client.nthreads() == workers
    assert list(optimizer.failures) == [0]
    assert optimizer.failures[0].startswith("SystemExit: the mesh failed")


@pytest.mark.long
@pytest.mark.parametrize(("n_broken", "parallel"), [(1, 2), (2, None), (3, 1)])
def test_broken_dask_workers_cost_no_budget(n_broken, parallel):
    optimizer = Optimizer(BOX, 2, strategy="paper", budget=30, seed=1)

    def evaluate(x):
        assert get_worker().name >= n_broken, "no licence on this node"
        time.sleep(0.1)
        return mirrored(x)

    with dask(n_workers=n_broken + 1, threads_per_worker=2, processes=False) as client:
        run(optimizer, evaluate, executor=client.get_executor(), parallel=parallel)
    assert (optimizer.n_evaluated, optimizer.failures) == (30, {})


def test_a_command_that_cannot_start_on_dask_is_not_charged(tmp_path):
    (program := tmp_path / "go").write_text('#!/bin/sh\necho f0 = 1; echo f1 = 2; rm "$0"')
    program.chmod(0o755)
    optimizer, command = Optimizer(BOX, 2, budget=9), Command(["./go"], here=tmp_path)
    with (
        dask(n_workers=2, processes=False) as client,
        pytest.raises(RunError, match=r"on worker .* cannot start"),
    ):
        run(optimizer, command, executor=client.get_executor(), parallel=1)
    assert (optimizer.n_evaluated, optimizer.n_failed) == (1, 0)


def test_a_worker_that_cannot_start_a_command_leaves_its_trials_to_the_others(
    tmp_path, monkeypatch
):
    def popen(arguments, real=subprocess.Popen, **options):
        if arguments[0].endswith("echo") and get_worker().name == 0:
            raise FileNotFoundError("not on this node")
        return real(arguments, **options)

    optimizer, command = Optimizer(BOX, 1, budget=8), Command(["echo", "f0 = 1"], here=tmp_path)
    with dask(n_workers=2, processes=False) as client, monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", popen)
        run(optimizer, command, executor=client.get_executor())
    assert (optimizer.n_evaluated, optimizer.n_failed) == (8, 0)


@pytest.mark.parametrize("sign", ["a file", "Dask's cancellation"])
def test_a_stopped_run_ends_the_simulators_on_its_workers(tmp_path, sign, monkeypatch):
    source = f"echo $$ > ../../pid; kill -TERM {os.getpid()}; exec sleep 600"
    optimizer, command = Optimizer(BOX, 2, budget=9), Command(["sh", "-c", source], here=tmp_path)
    with ExitStack() as cleanup:
        executor = ThreadPerCall()  # like MPI's, it cannot cancel a call
        if sign != "a file":  # as where the nodes share no folder
            monkeypatch.setattr(cluster_commands, "STOPPING_SECONDS", 0)
            monkeypatch.setattr(Path, "touch", lambda _: None)
            executor = cleanup.enter_context(dask(n_workers=1, processes=False)).get_executor()
        with pytest.raises(SystemExit):
            run(optimizer, command, executor=executor, parallel=1)
        process = Path("/proc", (tmp_path / "pid").read_text().strip())
        wait_until(lambda: not process.exists() and not list((tmp_path / "trials").iterdir()))
    assert optimizer.n_evaluated == 0
