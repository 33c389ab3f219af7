"""End a process together with all that it started.

A watchdog runs this file as a script, so it imports only the standard library.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

MARKER = "ASKTELL_MM_TRIAL"  # in the environment: it still shows on a child that left the session
GRACE_SECONDS = 2.0  # between SIGTERM and SIGKILL, for instance to return a licence
# A script cannot start while another thread's fork has inherited it open for writing.
STARTING = threading.Lock()

_PROC = Path("/proc")
# It reads the session's id and then a line of dismissal. Its input ends sooner only if we died.
_WATCHDOG = 'read session; read dismissal || exec "$@" "${session:--1}"'


def end_tree(process: subprocess.Popen[bytes], marker: str | None) -> None:
    """`process` leads a session. A process group would miss MPI ranks, which have their own."""
    if sys.platform == "win32":
        if process.poll() is None:
            subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True)
        return
    _end_session(process.pid, marker)


class Watchdog:
    """If this process is killed before `close`, it ends a session, and removes its folder.

    It also bears witness: a signal to the whole job ends it, whatever the simulator does.
    """

    def __init__(self, marker: str, folder: Path) -> None:
        self.signal_number = 0  # that ended it; known after `close`
        self._shell = None
        if sys.platform != "win32":
            script = [sys.executable, "-I", "-S", __file__, marker, str(folder)]
            with STARTING:
                self._shell = subprocess.Popen(
                    ["/bin/sh", "-c", _WATCHDOG, "asktell-mm-watchdog", *script],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )

    def watch(self, session: int) -> None:
        self._say(session)

    def close(self) -> None:
        if self._shell:
            with self._shell:
                self._say("\n")
            self.signal_number = max(0, -self._shell.returncode)

    def _say(self, line: object) -> None:
        if self._shell and self._shell.stdin:
            with suppress(BrokenPipeError):
                self._shell.stdin.write(f"{line}\n".encode())


def _end_session(session: int, marker: str | None) -> None:
    for number in (signal.SIGTERM, signal.SIGKILL):
        signalled: set[int] = set()
        deadline = time.monotonic() + GRACE_SECONDS
        while time.monotonic() < deadline:
            if not (members := _members(session, marker)):
                return
            for pid in members - signalled:
                with suppress(OSError):
                    os.kill(pid, number)
            signalled |= members
            time.sleep(0.02)


def _members(session: int, marker: str | None) -> set[int]:
    members = set()
    for pid in _all_pids():
        with suppress(OSError):
            if (os.getsid(pid) == session and not _is_zombie(pid)) or _carries(pid, marker):
                members.add(pid)
    return members


def _all_pids() -> list[int]:
    if sys.platform == "linux":
        return [int(entry.name) for entry in os.scandir(_PROC) if entry.name.isdigit()]
    return [int(pid) for pid in subprocess.check_output(["ps", "-A", "-o", "pid="]).split()]


def _is_zombie(pid: int) -> bool:
    if sys.platform != "linux":
        return False
    return (_PROC / f"{pid}/stat").read_bytes().rpartition(b") ")[2].startswith(b"Z")


def _carries(pid: int, marker: str | None) -> bool:
    if marker is None or sys.platform != "linux":
        return False
    return f"{MARKER}={marker}\0".encode() in (_PROC / f"{pid}/environ").read_bytes()


if __name__ == "__main__":
    marker, folder, session = sys.argv[1:]
    _end_session(int(session), marker)
    shutil.rmtree(folder, ignore_errors=True)
