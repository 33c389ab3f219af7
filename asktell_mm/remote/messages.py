"""The wire format of adapters/PROTOCOL.md."""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import msgpack

from ..base import checks
from ..base.arrays import Floats
from ..base.errors import InputError
from ..evaluation.evaluator import Probe, RunContext
from ..problem.problem import Problem
from ..problem.trials import Trial

VERSION = 1
MAX_REQUEST_BYTES = 2**20
MAX_FRAME_BYTES = 2**24  # libzmq drops a peer past this without a word, so refuse far below it
RESEND_SECONDS = 1.0


class Request(NamedTuple):
    type: str
    seq: int
    study: str | None
    ticket: str | None
    values: object
    outputs: dict[str, object]
    reason: str
    by_name: bool


def pack(type: str, **fields: object) -> bytes:
    return msgpack.packb({"v": VERSION, "type": type, **fields})


def unpack(frame: bytes) -> dict[str, Any]:
    try:
        # A simulator's stray bytes in a reason must not cost the message.
        message = msgpack.unpackb(
            frame, unicode_errors="replace", strict_map_key=False, object_pairs_hook=_by_text
        )
    except (ValueError, TypeError) as error:
        raise InputError(f"the message is not valid msgpack ({error})") from None
    if not isinstance(message, dict) or not isinstance(message.get("type"), str):
        raise InputError("a message must be a msgpack map with a 'type'")
    if message.get("v") != VERSION and message["type"] != "error":  # any version can refuse
        raise InputError(
            f"the message has protocol version {checks.brief(message.get('v'))}, "
            f"and this side speaks {VERSION}"
        )
    return message


def _by_text(pairs: Iterable[tuple[object, object]]) -> dict[str, object]:
    """A map's entries with text keys. Some languages pack text as bin."""
    decoded = (
        [v.decode(errors="replace") if isinstance(v, bytes) else v for v in p] for p in pairs
    )
    return {key: value for key, value in decoded if isinstance(key, str)}


def read_request(frames: list[bytes]) -> Request:
    if len(frames) != 1:
        raise InputError(f"a message must be one frame, got {len(frames)}; use a DEALER socket")
    if len(frames[0]) > MAX_REQUEST_BYTES:
        raise InputError(f"a request may have up to {MAX_REQUEST_BYTES:,} bytes")
    message = unpack(frames[0])
    kind, study, ticket = message["type"], message.get("study"), message.get("ticket")
    if kind not in ("ready", "result", "failure"):
        raise checks.unknown(kind, ("ready", "result", "failure"), "request type")
    if not isinstance(study, str | None):
        raise InputError("'study' must be the text that came with the trial")
    if kind != "ready" and not isinstance(ticket, str):
        raise InputError(f"a {kind} needs the 'ticket' of its trial")
    reason, outputs = message.get("reason"), message.get("outputs")
    return Request(
        kind,
        checks.whole(message.get("seq"), "'seq'"),
        study or None,
        None if kind == "ready" else ticket,
        message.get("values"),
        outputs if isinstance(outputs, dict) else {},
        ""
        if reason is None
        else checks.text(reason if isinstance(reason, str) else checks.brief(reason)),
        message.get("by_name") is True,
    )


def trial_fields(trial: Trial, context: RunContext) -> dict[str, object]:
    optional = {"outputs": list(context.problem.goals.outputs), "probe": isinstance(trial, Probe)}
    return {
        "study": context.study_id,
        "ticket": ticket_for(trial.id, trial.x, context.study_id, context),
        "trial": trial.id,
        "x": trial.x.tolist(),
        "params": trial.params,
        "named": context.problem.space.named,
        "objectives": list(context.problem.goals.objectives),
        "constraints": list(context.problem.goals.constraints),
        "timeout": context.timeout,
    } | {key: value for key, value in optional.items() if value}


def ticket_for(trial_id: int, x: Floats, study_id: str, context: RunContext) -> str:
    """An id alone repeats after going back to a backup, and a resend can outlast a `reopen`."""
    turn = b"+" * context.n_reopened.get(trial_id, 0)
    digest = hashlib.blake2b(study_id.encode() + x.tobytes() + turn, digest_size=8)
    return f"{trial_id}-{digest.hexdigest()}"


def trial_for(ticket: str, context: RunContext) -> tuple[Trial, Problem] | None:
    """With the problem under which it was handed out."""
    number = ticket[:20].partition("-")[0]
    if (trial := context.pending.get(int(number)) if number.isdecimal() else None) is None:
        return None
    if ticket == ticket_for(trial.id, trial.x, context.study_id, context):
        return trial, context.problem
    params = context.as_stored.get(trial.id, trial.params)
    for study_id, problem, _ in () if isinstance(trial, Probe) else context.editions:
        if ticket == ticket_for(trial.id, problem.space.locate([params]), study_id, context):
            return trial, problem
    return None
