"""Run the recipe of examples/slurm on a real Slurm of one node, and disturb it.

It needs root, and Debian's slurm-wlm and iproute2. All runs in namespaces of its own, where the
only network is loopback and no process outlives this one.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from asktell_mm import Study
from asktell_mm.persistence.history import Evaluation

from ..common import markdown_table, print_section

EXAMPLES = Path(__file__).parents[2] / "examples"
ISOLATED = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
N_WORKERS = 3
PATIENCE_SECONDS = 180
CONFIGURATION = """
ClusterName=one
SlurmctldHost={node}(127.0.0.1)
AuthType=auth/none
CredType=cred/none
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
NodeName={node} NodeAddr=127.0.0.1 CPUs=8
PartitionName=all Nodes=ALL Default=YES State=UP
"""
# It logs each evaluation as it ends. While there is a file `slow`, those take a few seconds.
SIMULATOR = """
import os, sys, time
here, (a, b) = os.path.dirname(__file__), map(float, sys.argv[1:])
time.sleep(3 * os.path.exists(f"{here}/slow"))
print(f"to_conveyor = {a + b}\\nto_shelf = {b - a}", flush=True)
with open(f"{here}/log", "a") as log:
    print(a, b, file=log)
"""


def call(*words: object) -> str:
    return subprocess.check_output(list(map(str, words)), text=True).strip()


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            logs = [f"{path}:\n{path.read_text()[-2000:]}" for path in Path().glob("*.out")]
            sys.exit("\n".join([*logs, f"waited in vain for {what}"]))
        time.sleep(0.5)
    print(f"Saw {what}", file=sys.stderr)


def history() -> list[Evaluation]:
    with Study.open("study.db", read_only=True) as study:
        return study.history()


def wait_for_results(when: str) -> None:
    before = sum(row.status == "ok" for row in history()) + N_WORKERS
    wait_until(lambda: sum(row.status == "ok" for row in history()) > before, f"results {when}")


def restart(job: str, n_restarts: int, cause: str) -> None:
    def is_queued() -> bool:
        shown = call("scontrol", "show", "job", job)
        return f"Restarts={n_restarts}" in shown and "JobState=PENDING" in shown

    wait_until(is_queued, f"the server requeued {cause}")
    # Slurm would hold it for two minutes; at once, it would refuse the credential.
    call("scontrol", "update", f"JobId={job}", "StartTime=now+5", "TimeLimit=60")
    wait_for_results("after that")


def start_slurm(folder: Path, node: str) -> None:
    call("ip", "link", "set", "lo", "up")
    call("ip", "address", "add", "127.0.0.2/8", "dev", "lo")  # or getaddrinfo sees no IPv4
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, node=node))
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    os.environ["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"
    for daemon in "slurmctld", "slurmd":
        with Path(f"{daemon}.out").open("w") as log:
            subprocess.Popen([daemon, "-D"], stdout=log, stderr=log)
    wait_until(lambda: call("sinfo", "--noheader", "--format=%T") == "idle", "an idle node")


def disturb(folder: Path, node: str) -> None:
    (slow := folder / "arm/slow").touch()
    call("asktell-mm", "keygen")
    server = call("sbatch", "--parsable", f"--nodelist={node}", "server.sbatch")
    workers = call("sbatch", "--parsable", f"--array=1-{N_WORKERS}", "workers.sbatch", "localhost")
    wait_until(lambda: any(Path().glob("study.trials/*")), "the first trial")
    wait_until(lambda: len({row.worker for row in history()}) >= N_WORKERS, "every worker")
    call("scancel", f"{workers}_1")
    wait_for_results("after a worker was cancelled")
    call("scontrol", "requeue", server)
    restart(server, 1, "as by a preemption")
    call("scontrol", "update", f"JobId={server}", "TimeLimit=1")
    restart(server, 2, "by itself, at its time limit")
    slow.unlink()
    wait_until(lambda: not call("squeue", "--noheader"), "every job end by itself")
    if "ExitCode=0:0" not in (shown := call("scontrol", "show", "job", server)):
        sys.exit(shown)


def main() -> None:
    if os.getpid() != 1:
        os.execvp("unshare", [*ISOLATED, *sys.orig_argv])
    with tempfile.TemporaryDirectory() as name:
        folder, node = Path(name), socket.gethostname().partition(".")[0]
        os.chdir(shutil.copytree(EXAMPLES / "slurm", folder / "slurm"))
        (folder / "arm").mkdir()
        (folder / "arm/arm.py").write_text(SIMULATOR)
        start_slurm(folder, node)
        disturb(folder, node)
        rows, n_ended = history(), len((folder / "arm/log").read_text().splitlines())
        budget = Study.open("study.db", read_only=True).budget
    sums = [(sum(row.params.values()), row.values.get("to_conveyor")) for row in rows]
    n_right = sum(expected == stored for expected, stored in sums)
    counts = {"Budget": budget, "Right results": n_right, "Simulations that ended": n_ended}
    print_section("Slurm", markdown_table(["", "Count"], counts.items()))
    # The cancelled worker can have had a result in hand.
    sys.exit(not n_right == budget <= n_ended <= budget + 1)


if __name__ == "__main__":
    main()
