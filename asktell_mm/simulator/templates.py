"""Fill `{{name}}` in a simulator's input files and arguments."""

import codecs
import json
import re
from collections.abc import Collection, Mapping
from pathlib import Path

from ..base import checks
from ..base.errors import InputError
from ..problem.variables import Value

MAX_TEMPLATE_BYTES = 100_000_000

_PLACEHOLDER = re.compile(r"\{\{[ \t]*([^{}\r\n]{1,200}?)[ \t]*\}\}")
_MEANT_AS_NAME = re.compile(r"[^\W\d][\w .-]*")  # unlike the `{{1, 2}}` of C or Mathematica
_WIDE_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


def fill(text: str, values: Mapping[str, Value]) -> str:
    """Numbers get every digit, so that the simulator sees exactly the stored design."""

    def replacement(match: re.Match[str]) -> str:
        value = values.get(match[1], match[0])
        return value if isinstance(value, str) else json.dumps(value)

    return _PLACEHOLDER.sub(replacement, text)


def names_in(text: str, known: Collection[str], where: str) -> set[str]:
    names = _PLACEHOLDER.findall(text)
    for name in names:
        if name not in known and _MEANT_AS_NAME.fullmatch(name):
            raise InputError(f"{where}: {checks.unknown(name, known, 'template name')}")
    return set(names)


class Template:
    """A file, read once so that edits during a run do not change its later trials."""

    def __init__(self, name: Path, here: Path) -> None:
        source = here / name
        self.name = Path(name.name) if name.is_absolute() or ".." in name.parts else name
        if not source.is_file():
            beside = [p.name for p in source.parent.glob("*") if p.is_file()]
            raise InputError(
                f"templates: {checks.unknown(source.name, beside, f'file in {source.parent}:')}"
            )
        if source.stat().st_size > MAX_TEMPLATE_BYTES:
            raise InputError(
                f"templates: {source} is over the limit of 100 MB; "
                "leave it in place and refer to it with {{here}}"
            )
        self.mode = source.stat().st_mode & 0o777 | 0o200
        self.encoding, self.text = _decoded(source.read_bytes())

    def write(self, folder: Path, values: Mapping[str, Value]) -> None:
        try:
            data = fill(self.text, values).encode(self.encoding)
        except UnicodeEncodeError:
            raise InputError(
                f"a value cannot be written to {self.name}; save it as UTF-8"
            ) from None
        target = folder / self.name
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(data)
        target.chmod(self.mode)


def _decoded(data: bytes) -> tuple[str, str]:
    """An encoding in which all that is no placeholder stays the same, byte for byte."""
    encoding = _WIDE_ENCODINGS.get(data[:2], "utf-8")
    try:
        return encoding, data.decode(encoding)
    except UnicodeDecodeError:
        return "latin-1", data.decode("latin-1")
