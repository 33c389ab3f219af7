"""Digests of what defines an evaluation. Line ends and the study's place do not."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

Stamp = tuple[int, ...]

_CHUNK_BYTES = 2**20
_LINE_END = re.compile(r"\r+\n?")
_HERE = re.compile(r"((?:\s>|>>)\s*[\"']?)?\{\{\s*here\s*\}\}[/\\]([^\n{]{1,300})")
_END_OF_NAME = re.compile(r"[\s\"';|&<>,()}]|$")


def digest_of(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:32]


def digest_of_text(text: str) -> str:
    return digest_of(_LINE_END.sub("\n", text).removeprefix("\ufeff").removesuffix("\n"))


def digest_of_file(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        chunk = file.read(_CHUNK_BYTES)
        is_text = b"\0" not in chunk
        while chunk:
            if is_text:
                chunk += file.read(chunk.endswith(b"\r"))
                chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            digest.update(chunk)
            chunk = file.read(_CHUNK_BYTES)
    return digest.hexdigest()[:32]


def digest_if_there(path: Path) -> str:
    """Empty for what is no file with content, and so may be one that the simulator writes."""
    try:
        return digest_of_file(path) if has_content(path) else ""
    except OSError:
        return ""


def has_content(path: Path) -> bool:
    """Fortran makes an empty file when it opens a missing one."""
    try:
        return path.is_file() and path.stat().st_size > 0
    except (OSError, ValueError):  # an argument that is no possible name
        return False


def named_beside(text: str, here: Path) -> Iterator[str]:
    """The names that follow `{{here}}/`, but for logs and what a shell writes to."""
    for redirection, rest in dict.fromkeys(_HERE.findall(text)):
        names = [rest[: end.start()] for end in _END_OF_NAME.finditer(rest)]  # it can hold those
        name = next((name for name in reversed(names) if has_content(here / name)), names[0])
        if name and not redirection and not name.lower().endswith(".log"):
            yield name


def stamp_of(path: Path) -> Stamp | None:
    """What a write changes."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns, status.st_mode


def fresh_stamp_of(path: Path) -> Stamp | None:
    """It also shows an edit that keeps the file's time, and one that another node has just made."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:  # NFS asks its server only on opening
            status = os.fstat(file.fileno())
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
