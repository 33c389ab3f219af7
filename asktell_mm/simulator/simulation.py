"""One run of a simulator, from its folder to its outcome."""

import json
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO

from ..base.errors import RunError
from ..problem.outcomes import Answered, Failed, Lost, Outcome, timed_out
from ..problem.variables import Value
from .command import Command
from .output import Tail, UnreadableError, ValueReader
from .processes import MARKER, end_tree

CHUNK_BYTES = 2**16
LINGER_SECONDS = 2.0  # for a filter such as `tee` to pass on the last output
DRAIN_SECONDS = 3.0  # a daemon that the simulator left behind may hold its pipes for ever
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP")  # a scheduler's doing more than a design's
# A script cannot start while another thread's fork has inherited it open for writing.
_STARTING = threading.Lock()


class Simulation:
    def __init__(
        self, command: Command, trial_id: int, params: Mapping[str, Value], reader: ValueReader
    ) -> None:
        self.command = command
        self.trial_id = trial_id
        self.params = params
        self.reader = reader
        self.stdout, self.stderr = Tail(), Tail()
        self.over = threading.Event()  # the process has ended, or is to be ended
        self.overdue = False
        self.exited = False  # by itself

    def stop(self, *, overdue: bool) -> None:
        """From another thread, make `run` end the processes and return."""
        self.overdue |= overdue
        self.over.set()

    def run(self, timeout: float | None = None) -> Outcome:
        try:
            folder = self.command.new_folder(self.trial_id)
            outcome = None
            try:
                outcome = self._simulate(folder, timeout)
            finally:
                self._tidy(folder, outcome)
        except OSError as error:
            raise RunError(
                f"cannot work in {self.command.folder}: {error}; fix that, and resume"
            ) from None
        return outcome

    def _start(self, folder: Path, marker: str) -> subprocess.Popen[bytes]:
        # A file and not a pipe, which would block if the simulator does not read it.
        with _STARTING, tempfile.TemporaryFile(dir=folder) as stdin:
            stdin.write(json.dumps(self.params).encode() + b"\n")
            stdin.seek(0)
            arguments = self.command.prepare(folder, self.params)
            try:
                return subprocess.Popen(
                    arguments,
                    bufsize=0,
                    stdin=stdin,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    cwd=folder,
                    env={**os.environ, "PWD": str(folder), MARKER: marker},
                    start_new_session=True,
                )
            except (OSError, ValueError) as error:  # no fault of the design's
                raise RunError(
                    f"cannot start {arguments[0]}: {error}. Fix that (in a script, check the #! "
                    "line), and resume"
                ) from None

    def _simulate(self, folder: Path, timeout: float | None) -> Outcome:
        marker = secrets.token_hex(8)
        process = self._start(folder, marker)
        code = self._supervise(process, marker, timeout)
        if code is None:
            if self.overdue:
                return Failed(self.trial_id, timed_out(timeout))
            return Lost(self.trial_id, "the run was stopped", suspect=False)
        if code:
            return self._crashed(code, folder)
        try:
            return Answered(self.trial_id, self._values(folder))
        except UnreadableError as error:
            reason = _with_words(str(error), self.stderr.last_words())
            return Failed(self.trial_id, reason, self.reader.readable())

    def _supervise(
        self, process: subprocess.Popen[bytes], marker: str, timeout: float | None
    ) -> int | None:
        """The exit code, or None if it had to be ended."""
        code = None
        try:
            to_reader = [] if self.command.output else [self.reader.feed]
            readers = [
                _in_thread(_drain, process.stdout, self.stdout.feed, *to_reader),
                _in_thread(_drain, process.stderr, self.stderr.feed),
            ]
            _in_thread(self._notice_exit, process)
            if not self.over.wait(timeout):
                self.overdue = True
            if (code := process.returncode) is not None:
                _join(readers, LINGER_SECONDS)
        finally:
            end_tree(process, marker if code is None else None)
        _join(readers, DRAIN_SECONDS)
        return code

    def _notice_exit(self, process: subprocess.Popen[bytes]) -> None:
        process.wait()
        self.exited = not self.over.is_set()
        self.over.set()

    def _crashed(self, code: int, folder: Path) -> Outcome:
        words = self.stderr.last_words() or self.stdout.last_words()
        number = -code if code < 0 else code - 128  # as a shell reports its child's signal
        name = next((known.name for known in signal.Signals if known == number), None)
        if name in _FROM_OUTSIDE:
            return Lost(self.trial_id, f"killed by {name}")
        how = f"crashed with {name or number}" if code < 0 else f"exit code {code}"
        return Failed(self.trial_id, _with_words(how, words) + self.command.advice(folder))

    def _values(self, folder: Path) -> list[float]:
        if output := self.command.output:
            if not (folder / output).is_file():
                raise UnreadableError(f"the simulator wrote no {output}")
            _drain((folder / output).open("rb"), self.reader.feed)
        return self.reader.values()

    def _tidy(self, folder: Path, outcome: Outcome | None) -> None:
        interrupted = outcome is None or (isinstance(outcome, Lost) and not outcome.suspect)
        if interrupted or (
            isinstance(outcome, Answered) and not (self.command.keep or self.overdue)
        ):
            shutil.rmtree(folder, ignore_errors=True)
            return
        with suppress(OSError):  # the outcome matters more
            (folder / "stdout.tail").write_bytes(self.stdout.data)
            (folder / "stderr.tail").write_bytes(self.stderr.data)


def _drain(stream: IO[bytes], *consumers: Callable[[bytes], None]) -> None:
    with stream:
        while chunk := stream.read(CHUNK_BYTES):
            for consume in consumers:
                consume(chunk)


def _in_thread(function: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


def _join(threads: list[threading.Thread], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for thread in threads:
        thread.join(max(0, deadline - time.monotonic()))


def _with_words(reason: str, words: str) -> str:
    return f"{reason}: {words}" if words else reason
