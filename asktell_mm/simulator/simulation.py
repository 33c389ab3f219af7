"""One run of a simulator, from its folder to its outcome."""

import json
import math
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import IO

from ..base.containers import Value
from ..base.errors import InputError, RunError
from ..problem.outcomes import Answered, Failed, Lost, Outcome, timed_out
from .clock import TICK_SECONDS, AwakeClock
from .folders import mark_as_failed, new_folder
from .last_words import last_words
from .processes import MARKER, STARTING, Watchdog, end_tree
from .pumps import Pump, finish, wait_for
from .reading.patterns import FailureWatch
from .reading.readout import Readout, no_such_file, read_all
from .reading.streams import Tail
from .setup import Setup

KEPT_BYTES = 2**16  # of each stream
LINGER_SECONDS = 2.0  # for a filter such as `tee` to pass on the last output
# A job's signal can reach the watchdog after the simulator: wait for this share of a step's time.
WITNESS_SHARE, WITNESS_SECONDS = 0.01, 2.0
# A scheduler's doing more than a design's.
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT", "SIGUSR1", "SIGUSR2")


class Simulation:
    """Runs one trial's steps in a folder of its own, and reads their values.

    After `run`, its `folder` and `readout` show what happened.
    """

    def __init__(
        self, setup: Setup, trial_id: int, params: Mapping[str, Value], purpose: str = "trial"
    ) -> None:
        """Any other `purpose`, "check" or "probe", names its folder in the place of its id."""
        self.purpose = purpose
        self.setup, self.deck = setup, setup.deck
        self.trial_id = trial_id
        self.params = params
        self.stdout, self.stderr = Tail(), Tail()
        self.wake = threading.Event()  # a step has ended, or is to be ended
        self.stopped = self.overdue = False
        self.exited = False  # by itself, and no step is left to run
        self.span = 0.0, 0.0  # of the latest step, by `perf_counter`
        self.is_called_off: Callable[[], bool] = lambda: False  # asked each tick
        self._job_signal = 0

    def stop(self, *, overdue: bool) -> None:
        """From another thread, make `run` end the processes and return."""
        self.overdue |= overdue
        self.stopped = True
        self.wake.set()

    def run(self, timeout: float | None = None) -> Outcome:
        try:
            self.folder = new_folder(
                self.deck.folder, self.trial_id if self.purpose == "trial" else self.purpose
            )
            self.readout = Readout(self.setup.plan, self.params, self.folder)
            outcome = None
            try:
                with closing(self.readout), self.setup.copies.placed_in(self.folder):
                    outcome = self._simulate(timeout)
            finally:
                self._tidy(outcome)
        except OSError as error:
            raise RunError(
                f"cannot work in {self.deck.folder}: {error}; fix that, and resume"
            ) from None
        return outcome

    def _simulate(self, timeout: float | None) -> Outcome:
        self.clock, deadline = AwakeClock(), timeout or math.inf
        try:
            steps, env = self.setup.prepare(self.folder, self.trial_id, self.params)
        except InputError as error:
            return Failed(self.trial_id, str(error))
        signs = [pattern for file, pattern in self.deck.fail_on if file is None]
        for step, arguments in enumerate(steps):
            stdin = self.deck.stdin if step == len(steps) - 1 else None
            if stdin and not (self.folder / stdin).is_file():
                return Failed(self.trial_id, no_such_file(self.folder, stdin))
            # Of standard output and error. Without signs, neither need be split into lines.
            watches = [FailureWatch(signs), FailureWatch(signs)] if signs else []
            code = self._run_step(step, arguments, env, stdin, watches, deadline)
            which = f"step {step + 1} ({Path(arguments[0]).name}): " * (len(steps) > 1)
            if code is None and not self.overdue:
                return Lost(self.trial_id, "the run was stopped", suspect=False)
            if code is None:
                return Failed(self.trial_id, which + timed_out(timeout))
            if self._job_signal:  # whatever it has printed, it may not have finished
                return Lost(self.trial_id, f"{which}its job got {_signal_name(self._job_signal)}")
            if code:
                return self._crashed(code, step, which)
            for watch in filter(lambda watch: watch.is_done, watches):
                return Failed(self.trial_id, f"{which}fail_on: {watch.finding}")
        return self._answer()

    def _run_step(
        self,
        step: int,
        arguments: list[str],
        env: Mapping[str, str],
        stdin: Path | None,
        watches: list[FailureWatch],
        deadline: float,
    ) -> int | None:
        """The exit code, or None if it had to be ended."""
        self.wake.clear()
        if self.stopped:
            return None
        code, marker = None, secrets.token_hex(8)
        program = self.setup.program(step, arguments[0], self.folder)
        with ExitStack() as cleanup:
            watchdog = cleanup.enter_context(closing(Watchdog(marker, self.folder)))
            process = self._start([program, *arguments[1:]], {**env, MARKER: marker}, stdin)
            cleanup.callback(lambda: end_tree(process, marker if code is None else None))
            watchdog.watch(process.pid)
            self.span = time.perf_counter(), time.perf_counter()
            pumps = [
                Pump(process.stdout, self.stdout, [*watches[:1], *self.readout.live]),
                Pump(process.stderr, self.stderr, watches[1:]),
            ]
            is_last = step == len(self.deck.steps) - 1
            threading.Thread(target=self._notice_exit, args=(process, is_last), daemon=True).start()
            while not self.wake.wait(TICK_SECONDS):
                if self.clock.now() > deadline:
                    self.stop(overdue=True)
                elif self.is_called_off():
                    self.stop(overdue=False)
            if (code := process.returncode) is not None:
                wait_for(pumps, LINGER_SECONDS)
                seconds = time.perf_counter() - self.span[0]
                time.sleep(min(WITNESS_SECONDS, WITNESS_SHARE * seconds))
        self._job_signal = watchdog.signal_number
        finish(pumps)
        return code

    def _start(
        self, arguments: list[str], env: Mapping[str, str], stdin: Path | None
    ) -> subprocess.Popen[bytes]:
        with self._input(stdin) as file, STARTING:
            try:
                return subprocess.Popen(
                    arguments,
                    bufsize=0,
                    stdin=file,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    cwd=self.folder,
                    env={**os.environ, "PWD": str(self.folder), **env},
                    start_new_session=True,
                )
            except (OSError, ValueError) as error:  # no fault of the design's
                raise RunError(
                    f"cannot start {arguments[0]}: {error}. Fix that (in a script, check the #! "
                    "line), and resume"
                ) from None

    @contextmanager
    def _input(self, name: Path | None) -> Iterator[IO[bytes]]:
        """A file and not a pipe, which would block if the simulator does not read it."""
        with (
            (self.folder / name).open("rb")
            if name
            else tempfile.TemporaryFile(dir=self.folder) as file
        ):
            if not name:
                file.write(json.dumps(self.params).encode() + b"\n")
                file.seek(0)
            yield file

    def _notice_exit(self, process: subprocess.Popen[bytes], is_last: bool) -> None:
        code = process.wait()
        self.span = self.span[0], time.perf_counter()
        self.exited = (is_last or code != 0) and not self.stopped
        self.wake.set()

    def _crashed(self, code: int, step: int, which: str) -> Outcome:
        name = _signal_name(-code if code < 0 else code - 128)  # as a shell reports its child's
        if name in _FROM_OUTSIDE:
            return Lost(self.trial_id, f"{which}killed by {name}")
        how = f"crashed with {name}" if code < 0 else f"exit code {code}"
        reason = _with_words(which + how, last_words(self.stderr, self.stdout, has_crashed=True))
        return Failed(self.trial_id, reason + self.setup.advice(step, self.folder))

    def _answer(self) -> Outcome:
        for named, pattern in self.deck.fail_on:
            if (file := named or self.deck.output) and (self.folder / file).is_file():
                with (self.folder / file).open("rb") as stream:
                    read_all(stream, watch := FailureWatch([pattern]))
                if watch.is_done:
                    return Failed(self.trial_id, f"fail_on in {file.as_posix()}: {watch.finding}")
        self.readout.finish(self.stdout)
        if self.purpose != "check":  # which shows them itself
            self.setup.mention_notes(self.trial_id, self.readout)
        values, flaws = self.readout.values(self.setup.recorded), self.readout.flaws
        if not (lacking := list(dict.fromkeys(name for name in self.setup.goals if name in flaws))):
            return Answered(self.trial_id, values)
        reason = flaws[lacking[0]] + f" (also lacking: {', '.join(lacking[1:6])})" * bool(
            lacking[1:]
        )
        words = last_words(self.stderr, self.stdout, has_crashed=False)
        return Failed(self.trial_id, _with_words(reason, words), values)

    def _tidy(self, outcome: Outcome | None) -> None:
        keep = self.purpose == "check" or (self.deck.keep and self.purpose == "trial")
        interrupted = outcome is None or (isinstance(outcome, Lost) and not outcome.suspect)
        if interrupted or (isinstance(outcome, Answered) and not (keep or self.overdue)):
            shutil.rmtree(self.folder, ignore_errors=True)
            return
        with suppress(OSError):  # the outcome matters more
            (self.folder / "stdout.tail").write_bytes(self.stdout.last(KEPT_BYTES))
            (self.folder / "stderr.tail").write_bytes(self.stderr.last(KEPT_BYTES))
            if not keep:
                mark_as_failed(self.folder, getattr(outcome, "reason", timed_out(None)))


def _signal_name(number: int) -> str:
    return next((known.name for known in signal.Signals if known == number), str(number))


def _with_words(reason: str, words: str) -> str:
    return f"{reason}: {words}" if words else reason
