"""The checkpoint format: one msgpack map around a checksummed snapshot (docs/formats.md)."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgpack

from ..base.errors import CheckpointError
from .files import PathLike

FORMAT = "asktell-mm checkpoint"
VERSION = 2
NEWEST = 3  # only for a problem that a release of VERSION would misread
MAX_BYTES = 2**32

_SIGNATURE = msgpack.packb({"format": FORMAT})[1:]  # the first entry, after the map's length


def version_for(problem: dict[str, Any]) -> int:
    """Of a checkpoint or a study: the lowest that holds it, so that earlier releases can go on."""
    keys = {*problem}.union(*problem["variables"].values())
    return NEWEST if keys & {"when", "noisy", "scatter"} else VERSION


def encode(state: dict[str, Any]) -> bytes:
    snapshot = msgpack.packb(state)
    digest, version = hashlib.sha256(snapshot).digest(), version_for(state["problem"])
    envelope = {"format": FORMAT, "version": version, "sha256": digest, "snapshot": snapshot}
    return msgpack.packb(envelope)


@contextmanager
def decoded(data: bytes, source: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """The version and the snapshot. What the block finds wrong with them is reported as damage."""
    _check_signature(data, source)
    with _reported_as_damage(source):
        envelope: Any = msgpack.unpackb(data)
        version = envelope["version"]
        if type(version) is not int or version < 1:
            raise ValueError("no valid format version")
        if version > NEWEST:
            raise CheckpointError(
                f"{source} has checkpoint format {version}, and this release reads up to "
                f"{NEWEST}; upgrade to the newer asktell-mm that wrote it"
            )
        if hashlib.sha256(envelope["snapshot"]).digest() != envelope["sha256"]:
            raise ValueError("its checksum does not match")
        snapshot = msgpack.unpackb(envelope["snapshot"])
        if version >= VERSION and version != version_for(snapshot["problem"]):
            raise ValueError("its format version does not match")  # the checksum leaves that out
        yield version, snapshot


def read(path: PathLike) -> bytes:
    """The file's bytes. A foreign or oversized file is refused without reading it."""
    with Path(path).open("rb") as file:
        start = file.read(1 + len(_SIGNATURE))
        _check_signature(start, str(path))
        if Path(path).stat().st_size > MAX_BYTES:
            raise CheckpointError(f"{path} is over the limit of 4 GiB for a checkpoint")
        return start + file.read()


def _check_signature(data: bytes, source: str) -> None:
    if not _SIGNATURE.startswith(data[1 : 1 + len(_SIGNATURE)]):
        raise CheckpointError(
            f"{source} is not an asktell-mm checkpoint; give a file written by Optimizer.save()"
        )


@contextmanager
def _reported_as_damage(source: str) -> Iterator[None]:
    try:
        yield
    except CheckpointError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
        raise CheckpointError(
            f"{source} is damaged, truncated or altered ({error}); restore it from a copy"
        ) from error
