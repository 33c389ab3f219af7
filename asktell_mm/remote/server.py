"""The evaluator that hands trials to remote workers."""

import logging
import time
from collections import deque
from dataclasses import dataclass
from typing import Self

from ..base import checks
from ..base.errors import InputError
from ..evaluation.evaluator import Evaluator, RunContext
from ..persistence.editions import positions
from ..problem.outcomes import Answered, Failed, Lost, Outcome
from ..problem.trials import Trial
from ..simulator.deck import Deck
from ..storage.files import PathLike
from . import messages
from .router import Router
from .security import checked_address

RECONNECT_SECONDS = 0.6  # workers try again every 0.1 to 0.2 s
CHECK_SECONDS = 0.08  # between looks for disconnects
PINGS = (12, 1)  # in a countdown of looks; libzmq needs a moment to forget a peer
LEAST_SECONDS = 2.5  # so that even a short run hears from workers that are starting or resending
MAX_WORKERS = 100_000
MAX_WARNINGS = 20

logger = logging.getLogger("asktell_mm")


@dataclass
class Worker:
    seq: int | None = None  # of its latest request; None until it has spoken to this server
    reply: bytes | None = None  # to that request, in case it asks again
    trial_id: int | None = None  # what it is evaluating
    is_overdue: bool = False  # with that trial


class Server(Evaluator):
    """Pass one to `run`, and workers anywhere evaluate the trials.

    It listens from the moment it is made until `run` ends.

    Args:
        address: Such as `"tcp://127.0.0.1:5555"`. With the port `*`, read the port that was
            chosen from the `address` attribute.
        keys: The server's folder from `keygen`. Needed on any address but loopback, unless
            `insecure`.
        heartbeat: Seconds of silence after which a frozen or cut-off worker counts as lost.
    """

    workers_outlive_it = True

    def __init__(
        self,
        address: str = "tcp://127.0.0.1:5555",
        *,
        keys: PathLike | None = None,
        insecure: bool = False,
        heartbeat: float = 10.0,
    ) -> None:
        self._keys = keys
        self._heartbeat = checks.number(heartbeat, "heartbeat", 0.1, 3600)
        self._router = Router(checked_address(address, keys, insecure), keys, self._heartbeat)
        self.address = self._router.address
        self.deck: Deck | None = None  # the one that its workers are to run, if it is known

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def open(self, context: RunContext) -> set[int]:
        if self._router.socket.closed:  # a second run
            self._router = Router(self.address, self._keys, self._heartbeat)
        self._context = context
        self._further_fields = {"deck": self.deck.digest} if self.deck else {}
        self._workers: dict[bytes, Worker] = {}
        self._free: dict[bytes, Worker] = {}  # waiting for a trial, the longest first
        self._to_answer: dict[bytes, Worker] = {}  # owed a reply at the next dispatch
        self._absent = deque(map(str.encode, context.workers.values()), MAX_WORKERS)  # may return
        self._outcomes: list[Outcome] = []
        self._next_check = 0.0
        self._checks_due = 0
        self._n_warnings = 0

        # Workers that outlived the last server are still computing, so they keep their trials.
        if context.workers:
            time.sleep(RECONNECT_SECONDS)
        ping = messages.pack("ping")
        for trial_id, name in context.workers.items():
            if trial_id in context.pending and self._router.send(name.encode(), ping):
                self._workers[name.encode()] = Worker(trial_id=trial_id)
        return {w.trial_id for w in self._workers.values() if w.trial_id is not None}

    def free_workers(self) -> list[str]:
        return [peer.decode(errors="backslashreplace") for peer in self._free]

    def assign(self, trial: Trial, worker: str) -> None:
        peer = next(p for p in self._free if p.decode(errors="backslashreplace") == worker)
        chosen = self._to_answer[peer] = self._free.pop(peer)
        fields = messages.trial_fields(trial, self._context) | self._further_fields
        chosen.trial_id, chosen.reply = trial.id, messages.pack("trial", seq=chosen.seq, **fields)

    def dispatch(self) -> None:
        for peer, worker in self._to_answer.items():
            if worker.reply is None:  # a result, and no trial to follow it
                worker.reply = messages.pack("wait", seq=worker.seq)
                del self._free[peer]
            if not self._router.send(peer, worker.reply):
                self._drop(peer, suspect=False)
        self._to_answer.clear()

    def collect(self, patience: float) -> list[Outcome]:
        self._receive(0 if self._outcomes else patience)
        if (now := time.monotonic()) >= self._next_check:
            self._next_check = now + CHECK_SECONDS
            if self._checks_due:
                if self._checks_due in PINGS:
                    self._drop_the_departed()
                self._checks_due -= 1
            if self._router.saw_disconnect():
                self._checks_due = max(PINGS)
        outcomes, self._outcomes = self._outcomes, []
        return outcomes

    def abandon(self, trial_id: int) -> None:
        for worker in self._workers.values():  # which cannot be reached in its evaluation
            worker.is_overdue |= worker.trial_id == trial_id

    def status(self) -> str:
        overdue = sum(worker.is_overdue for worker in self._workers.values())
        return f", {len(self._workers)} workers" + f" ({overdue} overdue)" * bool(overdue)

    def close(self, finished: bool = False) -> None:
        """Stop listening. Unless the study is `finished`, workers wait for the next server."""
        try:
            if finished and not self._router.socket.closed:
                self._dismiss_workers()
        finally:
            self._router.close()

    def _receive(self, patience: float = 0) -> None:
        for peer, frames in self._router.receive(patience):
            try:
                self._serve(peer, messages.read_request(frames))
            except InputError as error:
                self._turn_away(peer, str(error))

    def _serve(self, peer: bytes, request: messages.Request) -> None:
        dismissal = self._dismissal(request)
        if peer not in self._workers and len(self._workers) >= MAX_WORKERS:
            raise InputError(f"the server has reached its limit of {MAX_WORKERS:,} workers")
        worker = self._workers.setdefault(peer, Worker())
        if worker.seq is not None and request.seq <= worker.seq:
            if request.seq == worker.seq and worker.reply is not None:
                self._to_answer[peer] = worker
            return

        if request.ticket is None:
            self._to_answer.pop(peer, None)  # held until there is a trial
        else:
            self._to_answer[peer] = worker
            self._take_outcome(worker, request)
        self._release(worker, "it asked for more without a result", suspect=worker.seq is not None)
        worker.seq, worker.reply = request.seq, None
        if dismissal:
            worker.reply, self._to_answer[peer] = messages.pack("error", message=dismissal), worker
            self._free.pop(peer, None)
        else:
            self._free[peer] = worker

    def _dismissal(self, request: messages.Request) -> str:
        """Why a worker from before a revision gets no more trials, once its result is stored."""
        if request.study in (None, self._context.study_id):
            return ""
        edition = next((e for e in self._context.editions if e.study_id == request.study), None)
        if edition is None:
            raise InputError("this server now runs another study; start a new worker for it")
        if not edition.has_this_simulator:
            change = "its simulator has changed"
        elif request.by_name or positions(edition.problem) == positions(self._context.problem):
            return ""
        else:
            change = "the names or the order of its variables or goals have changed"
        return f"the study was revised, and {change}; start a new worker for it"

    def _take_outcome(self, worker: Worker, request: messages.Request) -> None:
        found = messages.trial_for(request.ticket or "", self._context)
        if found is None or worker.is_overdue:
            return  # a duplicate, or too late
        trial, asked = found
        goals = None if asked.goals.names == self._context.problem.goals.names else asked.goals
        self._outcomes.append(
            Failed(trial.id, request.reason, request.values, request.outputs, goals=goals)
            if request.type == "failure"
            else Answered(trial.id, request.values, request.outputs, goals=goals)
        )
        if worker.trial_id == trial.id:
            worker.trial_id = None

    def _drop_the_departed(self) -> None:
        ping = messages.pack("ping")
        gone = [peer for peer in self._workers if not self._router.send(peer, ping)]
        self._receive()  # a result can arrive just before its worker leaves
        for peer in gone:
            self._drop(peer, suspect=True)
            self._to_answer.pop(peer, None)
        if gone:
            self._roll_call()

    def _roll_call(self) -> None:
        """Idle workers may be frozen with the same node. Only those that ask again get a trial."""
        for peer in self._free.keys() - self._to_answer.keys():
            worker = self._to_answer[peer] = self._free.pop(peer)
            worker.reply = messages.pack("wait", seq=worker.seq)

    def _turn_away(self, peer: bytes, reason: str) -> None:
        self._router.send(peer, messages.pack("error", message=reason))
        self._n_warnings += 1
        if self._n_warnings <= MAX_WARNINGS:
            logger.warning(f"refused a message from {checks.brief(peer)}: {reason}")

    def _drop(self, peer: bytes, suspect: bool) -> None:
        self._release(self._workers.pop(peer), "it disconnected or froze", suspect)
        self._free.pop(peer, None)
        self._absent.append(peer)

    def _release(self, worker: Worker, reason: str, suspect: bool) -> None:
        if worker.trial_id is not None and not worker.is_overdue:
            self._outcomes.append(Lost(worker.trial_id, reason, suspect))
        worker.trial_id, worker.is_overdue = None, False

    def _dismiss_workers(self) -> None:
        """Tell all known workers to stop, and any that are just reconnecting or starting."""
        stop = messages.pack("stop")
        for peer in {*self._workers, *self._absent}:
            self._router.send(peer, stop)
        end = max(time.monotonic() + RECONNECT_SECONDS, self._router.bound_at + LEAST_SECONDS)
        while (left := end - time.monotonic()) > 0:
            for peer, _ in self._router.receive(left):
                self._router.send(peer, stop)
