"""A simulator's input file, with placeholders."""

import codecs
from pathlib import Path

from ..base.errors import InputError
from .files import mode_for_copy, name_in_trial, not_found, writing

MAX_TEMPLATE_BYTES = 100_000_000

_WIDE_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


class Template:
    """A file, read once so that edits during a run do not change its later trials."""

    def __init__(self, name: Path, here: Path) -> None:
        source = here / name
        self.name = name_in_trial(name)
        if source.is_dir():
            raise InputError(f"{name} is a folder; list it in files, and its templates here")
        if not source.is_file():
            raise not_found(source)
        if source.stat().st_size > MAX_TEMPLATE_BYTES:
            raise InputError(f"{source} is over the limit of 100 MB; list it in files instead")
        self.mode = mode_for_copy(source)
        self.encoding, self.text = _decoded(source.read_bytes())

    def encode(self, filled: str) -> bytes:
        try:
            return filled.encode(self.encoding)
        except UnicodeEncodeError:
            raise InputError(
                f"a value cannot be written to {self.name}; save it as UTF-8"
            ) from None

    def write(self, folder: Path, filled: str) -> None:
        with writing(folder / self.name, self.mode) as target:
            target.write_bytes(self.encode(filled))


def _decoded(data: bytes) -> tuple[str, str]:
    """An encoding in which all that is no placeholder stays the same, byte for byte."""
    encoding = _WIDE_ENCODINGS.get(data[:2], "utf-8")
    try:
        return encoding, data.decode(encoding)
    except UnicodeDecodeError:
        return "latin-1", data.decode("latin-1")
