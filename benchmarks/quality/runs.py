"""Runs of any version of the package, each made once and then kept on disk."""

import hashlib
import io
import logging
import pkgutil
import shutil
import subprocess
import sys
import tarfile
from ast import literal_eval
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from ..common import in_workers
from .board import KINDS
from .loop import Run, solve

ROOT = Path(__file__).parents[2]
CACHE = ROOT / ".scoreboard_cache"
PROBLEMS = {name: make for kind in KINDS for name, make in kind.problems()}


class Job(NamedTuple):
    problem: str
    budget: int
    seed: int


class Version:
    """The package at a commit, or a copy of it as it is now, so that it can be edited meanwhile.

    `changes` are such as `search.adaptive.strategy.N_DRAWS=1`, to see what a part is worth.
    """

    def __init__(self, commit: str | None, changes: Sequence[str] = ()) -> None:
        files = _at(commit) if commit else _in_working_tree()
        digest = hashlib.sha256(repr([sorted(files.items()), [*changes]]).encode()).hexdigest()
        self.folder, self.changes = CACHE / digest[:12], changes
        if not self.folder.exists():
            draft = self.folder.with_suffix(".draft")
            for name, content in files.items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).write_bytes(content)
            shutil.move(draft, self.folder)

    def make(self, jobs: Sequence[Job], processes: int) -> None:
        missing = sorted({job for job in jobs if not self._file(job).exists()})
        missing.sort(key=lambda job: -job.budget)  # so that no core waits at the end
        with patch.object(sys, "path", [str(self.folder), *sys.path]):  # workers start with it
            in_workers(self._make, missing, processes)

    def run(self, job: Job) -> Run:
        with np.load(self._file(job)) as stored:
            return Run(**stored)

    def _make(self, job: Job) -> None:
        for change in self.changes:
            module, _, name = change.partition("=")[0].rpartition(".")
            owner = pkgutil.resolve_name(f"asktell_mm.{module}")
            patch.object(owner, name, literal_eval(change.partition("=")[2])).start()
        logging.disable()  # of the failures that problems are meant to have
        run = solve(PROBLEMS[job.problem](job.seed), job.budget, job.seed)
        if job.budget > 10_000:  # only the result and the number of trials are used
            run = run._replace(x=run.x[:, :0], values=run.values[:, :0])
        np.savez(draft := self._file(job).with_suffix(".draft.npz"), **run._asdict())
        draft.replace(self._file(job))

    def _file(self, job: Job) -> Path:
        return self.folder / f"{job.problem}, {job.budget}, {job.seed}.npz"


def _at(commit: str) -> dict[str, bytes]:
    command = ["git", "archive", commit, "asktell_mm"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True)
    if done.returncode:
        sys.exit(f"{commit} is not a commit of this repository: {done.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as tar:
        return {m.name: tar.extractfile(m).read() for m in tar if m.name.endswith(".py")}


def _in_working_tree() -> dict[str, bytes]:
    paths = ROOT.glob("asktell_mm/**/*.py")
    return {path.relative_to(ROOT).as_posix(): path.read_bytes() for path in paths}
