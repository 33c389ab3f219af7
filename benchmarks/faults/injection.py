"""Kill, freeze and disable the real processes of a remote run, then check that nothing was lost.

The seed fixes the faults and the points of the run at which they come. The operating system's
scheduling still makes each run different.
"""

import argparse
import os
import random
import signal
import socket
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from ctypes import c_double, c_long
from dataclasses import dataclass
from itertools import cycle, islice
from multiprocessing.process import BaseProcess
from pathlib import Path

from asktell_mm import Study
from asktell_mm.persistence.history import Evaluation
from asktell_mm.storage import database

from ..common import markdown_table, positive, print_section
from ..processes import CONTEXT
from . import roles
from .audit import Attempt, audit
from .roles import HEARTBEAT_SECONDS, PATIENCE_SECONDS

EVALUATIONS_PER_FAULT = 30
STORMY_SHARE = 0.8  # of the budget; the rest is left for the processes to recover in
LONGEST_FREEZE_SECONDS = 3 * HEARTBEAT_SECONDS  # so that some are noticed and some are not
LONGEST_ABSENCE_SECONDS = 0.5  # of the server
OUTAGE_SECONDS = 0.3, 1.5  # the least and the most
MOST_REOPENED = 5
LONGEST_START_SECONDS = 0.7


@dataclass
class Worker:
    process: BaseProcess
    n_begun: c_long
    thaws_at: float | None = None


class Cluster:
    """A server and its workers, and the things that can be done to them."""

    def __init__(self, folder: Path, budget: int, seed: int) -> None:
        self.folder, self.budget, self.seed = folder, budget, seed
        self.study = folder / "study.db"
        self.address = _free_address()
        self.rng = random.Random(seed)
        # Workers slow down when these run out, so the run cannot end before the faults do.
        self.permits = CONTEXT.Semaphore(int(STORMY_SHARE * budget))
        self.outage_ends = CONTEXT.RawValue(c_double)
        self.counters: list[c_long] = []  # of dead workers too
        self.workers: list[Worker] = []
        self.running: list[BaseProcess] = []

    def start_server(self) -> None:
        arguments = self.address, self.study, self.budget, self.seed
        self.server = self._start("the server", roles.serve, *arguments)

    def start_worker(self) -> None:
        number, n_begun = len(self.counters), CONTEXT.RawValue(c_long)
        arguments = self.address, self.folder, number, n_begun, self.permits, self.outage_ends
        process = self._start(f"worker {number}", roles.work, *arguments)
        self.counters.append(n_begun)
        self.workers.append(Worker(process, n_begun))

    def kill_worker(self) -> None:
        self._kill(self.workers.pop(self.rng.randrange(len(self.workers))).process)
        self.start_worker()

    def freeze_worker(self) -> None:
        worker = self.rng.choice(self.workers)
        os.kill(worker.process.pid, signal.SIGSTOP)
        worker.thaws_at = time.monotonic() + self.rng.uniform(0, LONGEST_FREEZE_SECONDS)

    def kill_server(self) -> None:
        self._kill(self.server)
        self._pause(self.rng.uniform(0, LONGEST_ABSENCE_SECONDS))
        self.start_server()

    def kill_resuming_server(self) -> None:
        self.kill_server()
        # Squared, because the study is opened in the first moments.
        self._pause(LONGEST_START_SECONDS * self.rng.random() ** 2)
        self.kill_server()

    def begin_outage(self) -> None:
        self.outage_ends.value = time.monotonic() + self.rng.uniform(*OUTAGE_SECONDS)

    def reopen(self) -> None:
        """The latest results, which workers may still be sending, and a few older ones."""
        self._kill(self.server)
        if database.holds_study(self.study):
            with Study.open(self.study) as study:
                told = [row.id for row in study.history() if row.status == "ok"]
                older = self.rng.sample(told, min(len(told), MOST_REOPENED))
                study.reopen([*told[-MOST_REOPENED:], *older])
        self.start_server()

    def advance_to(self, n_begun: int) -> None:
        self._wait_until(
            lambda: sum(counter.value for counter in self.counters) >= n_begun,
            f"evaluation {n_begun} to begin",
        )

    def finish(self) -> None:
        """See every worker take new trials, and then every process exit by itself."""
        self._wait_until(lambda: not any(w.thaws_at for w in self.workers), "the last thaw")
        before = [(worker.n_begun, worker.n_begun.value) for worker in self.workers]
        self._wait_until(
            # Two, since one may have come from a server that is now dead.
            lambda: all(counter.value >= value + 2 for counter, value in before),
            "every worker to recover",
        )
        for _ in range(self.budget):
            self.permits.release()
        self._wait_until(lambda: self.server.exitcode == 0, "the server to finish")
        self._wait_until(lambda: all(p.exitcode == 0 for p in self.running), "workers to exit")

    def close(self) -> None:
        for process in self.running:
            process.kill()
            process.join(PATIENCE_SECONDS)

    def _start(self, name: str, role: Callable[..., None], *arguments: object) -> BaseProcess:
        process = CONTEXT.Process(name=name, target=role, args=arguments)
        process.start()
        self.running.append(process)
        return process

    def _kill(self, process: BaseProcess) -> None:
        process.kill()
        process.join(PATIENCE_SECONDS)
        if process.exitcode != -signal.SIGKILL:
            raise RuntimeError(f"{process.name} had already exited, with {process.exitcode}")
        self.running.remove(process)

    def _pause(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self._wait_until(lambda: time.monotonic() >= end, "a pause to end")

    def _wait_until(self, condition: Callable[[], bool], what: str) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited {PATIENCE_SECONDS} s for {what}")
            for process in self.running:
                if process.exitcode:
                    raise RuntimeError(f"{process.name} crashed, with {process.exitcode}")
            self._thaw_those_due()
            time.sleep(0.005)

    def _thaw_those_due(self) -> None:
        for worker in self.workers:
            if worker.thaws_at and worker.thaws_at <= time.monotonic():
                os.kill(worker.process.pid, signal.SIGCONT)
                worker.thaws_at = None


FAULTS = {
    "Worker killed": Cluster.kill_worker,
    "Worker frozen": Cluster.freeze_worker,
    "Outage": Cluster.begin_outage,
    "Server killed": Cluster.kill_server,
    "Server killed, and results reopened": Cluster.reopen,
    "Server killed, and again as it resumes": Cluster.kill_resuming_server,
}


@dataclass
class Record:
    budget: int
    faults: Counter[str]
    attempts: list[Attempt]
    history: list[Evaluation]


def run_with_faults(folder: Path, *, n_faults: int, n_workers: int, seed: int) -> Record:
    """Run a study to its end. A process that crashes, stalls or fails to exit is an error."""
    budget = EVALUATIONS_PER_FAULT * max(n_faults, 5 * n_workers)
    with closing(Cluster(folder, budget, seed)) as cluster:
        faults = cluster.rng.sample(list(islice(cycle(FAULTS), n_faults)), n_faults)
        moments = sorted(cluster.rng.sample(range(int(STORMY_SHARE * budget)), n_faults))
        for _ in range(n_workers):
            cluster.start_worker()
        cluster.start_server()
        for moment, fault in zip(moments, faults, strict=True):
            cluster.advance_to(moment)
            FAULTS[fault](cluster)
        cluster.finish()
    with Study.open(cluster.study, read_only=True) as study:
        return Record(budget, Counter(faults), roles.read_attempts(folder), study.history())


def _free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults", description=__doc__)
    parser.add_argument("--faults", type=positive, default=1000)
    parser.add_argument("--workers", type=positive, default=8)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        record = run_with_faults(
            Path(folder), n_faults=args.faults, n_workers=args.workers, seed=args.seed
        )
    violations = audit(record.budget, record.attempts, record.history)
    now, earlier = (
        Counter(row.status for row in rows)
        for rows in (record.history, [old for row in record.history for old in row.earlier])
    )
    counts = {
        **{fault: record.faults[fault] for fault in FAULTS},
        "Budget": record.budget,
        "Results stored": now["ok"],
        "Results reopened": earlier["ok"],
        "Failures taken back": earlier["failed"],
        "Failures charged": now["failed"],
        "Results acknowledged": sum(a.acknowledged_at is not None for a in record.attempts),
        "Evaluations repeated": len(record.attempts) - now["ok"] - earlier["ok"],
        "Violations": len(violations),
    }
    print_section(
        "Faults",
        f'{args.faults} faults, {args.workers} workers, seed {args.seed}, `strategy="paper"`. '
        "An evaluation counts as repeated if a worker began it and it is not on record, "
        "so probes do too.",
        markdown_table(["", "Count"], [[name, f"{n:,}"] for name, n in counts.items()]),
    )
    if violations:
        sys.exit("\n".join(violations))
