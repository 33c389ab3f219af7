"""The Python worker."""

import logging
import math
import os
import platform
import secrets
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from functools import cache, partial
from itertools import count
from typing import Any

import numpy as np
import zmq
from zmq.utils.monitor import recv_monitor_message

from ..base import checks
from ..base.errors import InputError, RemoteError
from ..evaluation.judging import Function, read_answer, reason_for
from ..evaluation.signals import comes_from_a_signal
from ..problem.outcomes import Answered, Failed, Lost, Outcome
from ..simulator.clock import AwakeClock
from ..simulator.command import Command
from ..simulator.formats import Listed, with_exact_choices
from ..simulator.setup import Setup
from ..simulator.simulation import Simulation
from ..storage.files import PathLike
from . import messages
from .security import Socket, checked_address, guard_worker

UNEXPLAINED_REFUSALS = 5  # one can be a server that was killed during the handshake
_HANDSHAKE_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_DISCONNECTED
)

logger = logging.getLogger("asktell_mm")


def work(
    address: str,
    evaluate: Function | Command,
    *,
    keys: PathLike | None = None,
    insecure: bool = False,
    patience: float | None = None,
) -> int:
    """Evaluate a server's trials until its study is finished; return how many.

    The server may start later, and may be killed and started again.

    Args:
        evaluate: A function or a `Command`, as for `run`.
        keys: The worker's folder from `keygen`. Needed on any address but loopback, unless
            `insecure`.
        patience: Raise RemoteError after this many seconds without a server. By default, wait
            for ever.
    """
    if not (callable(evaluate) or isinstance(evaluate, Command)):
        raise InputError(f"evaluate must be a function or a Command, got {checks.brief(evaluate)}")
    seconds = math.inf if patience is None else checks.number(patience, "patience", 0)
    with ExitStack() as cleanup:
        link = Link(checked_address(address, keys, insecure), keys, seconds)
        cleanup.callback(link.close)
        attempt = (
            _simulator(evaluate, cleanup)
            if isinstance(evaluate, Command)
            else partial(_call, evaluate)
        )
        n_evaluated = 0
        if isinstance(evaluate, Command):
            link.standing["by_name"] = True
        reply = link.request("ready")
        while reply["type"] != "stop":
            if reply["type"] == "trial":
                n_evaluated += 1
                outcome = attempt(reply)
                if isinstance(outcome, Answered) and not isinstance(evaluate, Command):
                    link.standing.pop("by_name", None)
                    if isinstance(outcome.answer, Mapping):
                        link.standing["by_name"] = True
                reply = link.request(**_answer(outcome, reply))
            else:
                reply = link.request("ready")
        return n_evaluated


def _answer(outcome: Outcome, trial: dict[str, Any]) -> dict[str, Any]:
    if isinstance(outcome, Lost):
        return {"type": "ready"}  # gives the trial back, to be tried again
    objectives, constraints, outputs = _names(trial)
    names = objectives + constraints
    values, recorded, reason = read_answer(outcome, names, len(objectives), outputs)
    request: dict[str, Any] = {"type": "result", "ticket": trial.get("ticket")}
    if reason:
        request |= {"type": "failure", "reason": reason}
    if not (reason and all(map(math.isnan, values))):
        request["values"] = values
    return request | ({"outputs": dict(zip(outputs, recorded, strict=True))} if outputs else {})


def _call(function: Function, trial: dict[str, Any]) -> Outcome:
    try:
        argument = trial["params"] if trial["named"] else np.array(trial["x"], dtype=np.float64)
        return Answered(trial["trial"], function(argument))
    except (Exception, SystemExit) as error:
        if comes_from_a_signal(error):
            raise
        return Failed(trial.get("trial", 0), reason_for(error))


def _simulator(command: Command, cleanup: ExitStack) -> Callable[[dict[str, Any]], Outcome]:
    """Its errors end the worker, which would fail or falsify every trial."""
    warned: set[str] = set()

    @cache
    def setup_for(*names: tuple[str, ...]) -> Setup:
        setup = Setup(command, *names)
        cleanup.callback(setup.close)
        warn("", (doubt for text in setup.texts() for doubt in text.doubts()))
        return setup

    def warn(topic: str, warnings: Iterable[str]) -> None:
        if not command.has_warned and topic not in warned:
            for warning in dict.fromkeys(warnings):
                warned.add(topic)
                logger.warning(warning)

    def simulate(trial: dict[str, Any]) -> Outcome:
        if "deck" in trial and trial["deck"] != command.deck.digest:
            raise RemoteError(
                "this worker's simulator is not the one in the server's study file; "
                "give it, with --study, the same [simulator] and [outputs], templates and files"
            )
        objectives, constraints, outputs = _names(trial)
        setup = setup_for(tuple(trial["params"]), objectives + constraints, outputs)
        trial_id = checks.whole(trial["trial"], "the trial's id")
        purpose = "probe" if trial.get("probe") else "trial"
        params = with_exact_choices(trial["params"], trial["x"])
        for name, value in params.items():  # a worker learns of the choices one at a time
            if isinstance(value, Listed):
                warn(name, (w for text in setup.texts() for w in text.overlong(name, [value])))
        return Simulation(setup, trial_id, params, purpose).run(trial["timeout"])

    return simulate


def _names(trial: dict[str, Any]) -> list[tuple[str, ...]]:
    """Of the objectives, the constraints and the other outputs."""
    given = map(trial.get, ("objectives", "constraints", "outputs"))
    return [tuple(names) if isinstance(names, list) else () for names in given]


class Link:
    """Requests to the server, each sent again until it is answered."""

    def __init__(self, address: str, keys: PathLike | None, patience: float) -> None:
        self.address = address
        self.keyed = keys is not None
        self.patience = patience
        self.clock = AwakeClock()
        self.sequence = count(1)
        self.standing: dict[str, object] = {}  # the fields of every request
        self.connected = self.ever_connected = False
        self.n_refusals = 0

        self.context: zmq.Context[Socket] = zmq.Context()
        self.socket = socket = self.context.socket(zmq.DEALER)
        self.monitor = socket.get_monitor_socket(_HANDSHAKE_EVENTS)
        self.monitor.rcvhwm = 0  # a full queue of events would block libzmq
        socket.rcvtimeo = 100  # between looks at the monitor
        socket.routing_id = f"{platform.node()[:64]}-{os.getpid()}-{secrets.token_hex(4)}".encode()
        socket.rcvhwm, socket.sndhwm = 0, 10
        socket.maxmsgsize = messages.MAX_FRAME_BYTES
        socket.ipv6 = "[" in address
        try:
            if keys is not None:
                guard_worker(socket, keys)
            socket.connect(address)
        except (zmq.ZMQError, RemoteError) as error:
            self.close()
            raise RemoteError(f"cannot connect to {address}: {error}") from None

    def request(self, type: str, **fields: object) -> dict[str, Any]:
        seq = next(self.sequence)
        request = messages.pack(type, seq=seq, **fields, **self.standing)
        last_connected = self.clock.now()
        while True:
            with suppress(zmq.Again):
                self.socket.send(request, zmq.DONTWAIT)
            if reply := self._await_reply(seq):
                if "study" in reply:
                    self.standing["study"] = reply["study"]
                return reply
            if self.connected:
                last_connected = self.clock.now()
            elif self.clock.now() - last_connected > self.patience:
                raise RemoteError(f"no server at {self.address} for {self.patience:g} s")

    def close(self) -> None:
        self.socket.disable_monitor()
        self.monitor.close(linger=0)
        self.socket.close(linger=0)
        self.context.term()

    def _await_reply(self, seq: int) -> dict[str, Any] | None:
        end = time.monotonic() + messages.RESEND_SECONDS
        while time.monotonic() < end:
            try:
                reply = messages.unpack(self.socket.recv())
            except InputError:
                continue
            except zmq.Again:
                self.clock.now()
                while self.monitor.poll(0):
                    self._follow_connection(recv_monitor_message(self.monitor)["event"])
                continue
            self.ever_connected = True
            kind = reply["type"]
            if kind == "error":
                raise RemoteError(f"{self.address} says: {reply.get('message')}")
            if kind == "stop" or (kind in ("trial", "wait") and reply.get("seq") == seq):
                return reply
        return None

    def _follow_connection(self, event: int) -> None:
        """A refused key looks like silence; only the monitor tells them apart."""
        self.connected = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
        self.ever_connected |= self.connected
        self.n_refusals += event == zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
        if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            cause = "this worker's key is not on the server's allow-list"
        elif event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL:
            cause = "only one side uses keys; give keys to both or to neither"
        elif self.ever_connected or self.n_refusals < UNEXPLAINED_REFUSALS:
            return
        elif self.keyed:
            cause = "server.key is not this server's key, or the server uses no keys"
        else:  # it can also be a tunnel whose server has not started yet
            if self.n_refusals == UNEXPLAINED_REFUSALS and event != zmq.EVENT_DISCONNECTED:
                logger.warning(f"{self.address} keeps closing the connection; does it need keys?")
            return
        raise RemoteError(f"{self.address} refused the connection: {cause}")
