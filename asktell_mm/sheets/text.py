"""Read a text file, however it was saved."""

import codecs
import io
import logging
import re
import sys
import unicodedata
from collections.abc import Collection
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TextIO

from ..base.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # starts like UTF-16's, so it comes first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WESTERN = "cp1252"
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "cp437", "cp866"),
    *("mac-roman", "cp932", "gbk", "cp949", "cp950"),
)
_CHUNK = 2**20  # bytes
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
NUL_BYTES = "it has NUL bytes, so it is damaged or not text; save it as UTF-8"
# What other code pages look like when read as the Western one.
_GARBLED = re.compile(r"[^\0-\x7f]{4}|[a-z][^\0-\x7f\w’·–—°][a-z]|\ufffd", re.IGNORECASE)  # noqa: RUF001


def read_bytes(path: Path | str, most: int) -> bytes:
    """`-` is standard input."""
    with nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as file:
        data = file.read(most + 1)
    if len(data) > most:
        raise InputError(f"it is over the limit of {most // 10**6} MB")
    return data


class Encoded:
    """Text that is decoded as it is read, since all of it can take four times the memory."""

    def __init__(
        self, data: bytes, expected: Collection[str] = (), given: str | None = None
    ) -> None:
        """`expected` words help to tell a code page. A byte-order mark outranks `given`."""
        marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
        declared = marked or given or _unmarked_utf16(data)
        self.data, self.encoding, self.is_guessed = data, declared or "utf-8", False
        if given and not marked and given.lower().replace("-", "") == "utf16":
            self.encoding = _unmarked_utf16(data) or "utf-16-le"
        try:
            stream = self.open()
            while stream.read(_CHUNK):
                pass
        except LookupError:
            raise InputError(f"unknown encoding {given!r}; give one such as cp1251") from None
        except UnicodeError:
            if given and not marked:
                raise InputError(f"it is not {given} text; check --encoding") from None
            if declared:
                raise InputError(
                    f"it starts as {declared} text, but is damaged or cut short"
                ) from None
            self.encoding, self.is_guessed = _code_page(data, expected), True

    def open(self) -> TextIO:
        errors = "replace" if self.is_guessed else "strict"
        return io.TextIOWrapper(io.BytesIO(self.data), self.encoding, errors)


def decode(data: bytes) -> tuple[str, bool]:
    """All the text, and whether its code page is only assumed."""
    if data.startswith(WORKBOOKS):
        raise InputError("it is a workbook or document; save it as plain text")
    encoded = Encoded(data)
    text = data.decode(encoded.encoding, errors="replace")
    if "\0" in text:
        raise InputError(NUL_BYTES)
    # DOS ends a file with Ctrl-Z.
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a"), encoded.is_guessed


def check_assumed_code_page(meaningful: str, source: object) -> None:
    """Accept the assumption only where the text that matters looks right under it."""
    if garbled := _GARBLED.search(meaningful):
        raise InputError(
            f"it is not UTF-8, and its code page cannot be told (near {garbled[0]!r}); "
            "save it as UTF-8"
        )
    if not meaningful.isascii():
        logging.getLogger("asktell_mm").warning(f"{source} is not UTF-8; read as Windows-1252")


def folded(word: str) -> str:
    """The same for spellings that differ only in case, padding or Unicode form."""
    return unicodedata.normalize("NFKC", word).strip().casefold()


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:200]
    if 4 * head.count(0) <= len(head) or 0 <= head.find(b"\n") < head.find(0) - 1:
        return None  # after a whole line without any, they are only a message's padding
    return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"


def _code_page(data: bytes, expected: Collection[str]) -> str:
    """The one under which it has the most of these words."""
    words = {folded(word) for word in expected if not word.isascii()}
    start = max(0, len(data) - len(data.lstrip(bytes(range(128)))) - 1000)
    best, most = _WESTERN, 0
    for code_page in _CODE_PAGES if words else ():
        with suppress(UnicodeDecodeError):
            decoder = codecs.getincrementaldecoder(code_page)()
            searched = folded(decoder.decode(data[start : start + _CHUNK]))
            if (n_found := sum(word in searched for word in words)) > most:
                best, most = code_page, n_found
    return best
