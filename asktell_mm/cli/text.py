"""Read a text file, however it was saved."""

import codecs
import logging
import re
import sys
import unicodedata
from collections.abc import Collection
from contextlib import nullcontext, suppress
from pathlib import Path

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
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# What other code pages look like when read as the Western one.
_GARBLED = re.compile(r"[^\0-\x7f]{4}|[a-z][^\0-\x7f\w’·–—°][a-z]|\ufffd", re.IGNORECASE)  # noqa: RUF001


def read_bytes(path: Path | str, most: int) -> bytes:
    """`-` is standard input."""
    with nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as file:
        data = file.read(most + 1)
    if len(data) > most:
        raise InputError(f"it is over the limit of {most // 10**6} MB")
    return data


def decode(data: bytes, expected: Collection[str] = ()) -> tuple[str, bool]:
    """The text, and whether its code page is only assumed. `expected` words help to tell it."""
    if data.startswith(_WORKBOOKS):
        raise InputError("it is a workbook or document; save it as plain text, such as CSV")
    text, assumed = _decode(data, expected)
    if "\0" in text:
        raise InputError("it has NUL bytes, so it is damaged or not text; save it as UTF-8")
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a"), assumed  # DOS ends a file with Ctrl-Z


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


def _decode(data: bytes, expected: Collection[str]) -> tuple[str, bool]:
    declared = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if declared is None and 4 * data[:200].count(0) > len(data[:200]):
        declared = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        return data.decode(declared or "utf-8"), False
    except UnicodeDecodeError:
        if declared:
            raise InputError(f"it starts as {declared} text, but is damaged or cut short") from None
    words = {folded(word) for word in expected if not word.isascii()}
    best, most = data.decode(_WESTERN, errors="replace"), 0
    for code_page in _CODE_PAGES if words else ():
        with suppress(UnicodeDecodeError):
            text = data.decode(code_page)
            searched = folded(text)
            if (n_found := sum(word in searched for word in words)) > most:
                best, most = text, n_found
    return best, not most
