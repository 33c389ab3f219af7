"""Turn chunks of bytes into text and lines."""

import codecs
import io
import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

MAX_LINE = 2**20  # characters: the longest line or JSON object that is sure to be read whole
TAIL_BYTES = 2**20
MAX_SPOOLED_BYTES = 4 * 10**9

_COLOUR = re.compile(r"\x1b\[[\d;]{0,30}[mK]")
_COLOUR_START = re.compile(r"\x1b(?:\[[\d;]*)?\Z")


class Line(NamedTuple):
    number: int  # from 1
    text: str


class Decoder:
    """It also drops a terminal's colours, and makes the typographer's minus a plain one."""

    def __init__(self) -> None:
        self._start = b""
        self._held = ""
        self._decoder: io.IncrementalNewlineDecoder | None = None

    def decode(self, chunk: bytes) -> str:
        """An empty chunk is the end."""
        is_end = not chunk
        if self._decoder is None:
            self._start = chunk = self._start + chunk
            if len(chunk) < 4 and not is_end:
                return ""
            # PowerShell writes UTF-16. Without NULs, the same two bytes are only noise.
            wide = chunk[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) and 0 in chunk[2:4]
            decoder = codecs.getincrementaldecoder("utf-16" if wide else "utf-8-sig")("replace")
            self._decoder = io.IncrementalNewlineDecoder(decoder, translate=True)
        text, self._held = self._held + self._decoder.decode(chunk, final=is_end), ""
        if "\x1b" in text:
            text = _COLOUR.sub("", text)
            if not is_end and (cut := _COLOUR_START.search(text, max(0, len(text) - 40))):
                text, self._held = text[: cut.start()], cut[0]
        return text.replace("\u2212", "-")


def loosely(text: str) -> str:
    """A regular expression for this text, with any spacing between its words."""
    return r"[ \t]++".join(map(re.escape, re.split(r"(?<=\S)[ \t]+(?=\S)", text)))


class Reader(ABC):
    """Takes a text in pieces, from the first line that holds `after` to the next with `until`."""

    def __init__(self, after: str = "", until: str = "") -> None:
        self.after, self.marker = after, re.compile(loosely(after))
        self.until, self._end = until, re.compile(loosely(until))
        self.start = 0  # the line that holds `after`
        self.has_started, self.has_ended = not after, False
        self.is_done = False  # nothing that follows can change what it has found
        self.n_lines = 0  # before the text that it still holds
        self.text = ""

    @property
    def wants_more(self) -> bool:
        return not (self.has_ended if self.until else self.is_done)

    def feed(self, text: str) -> None:
        if not self.wants_more:
            return
        self.text += text
        if not self.has_started:
            found = self.marker.search(self.text)
            self.has_started = found is not None
            self.drop(self.text.rfind("\n", 0, found.start() if found else None) + 1)
            self.start = self.n_lines + 1 if found else 0
        if self.has_started and self.until:
            own = len(self.text.partition("\n")[0]) * (self.n_lines < self.start)
            if found := self._end.search(self.text, own):
                self.has_ended = True
                self.text = self.text[: self.text.rfind("\n", 0, found.start()) + 1]
        if self.has_started and not self.is_done:
            self.scan(is_end=False)
        else:
            self.drop(max(self.text.rfind("\n") + 1, len(self.text) - MAX_LINE))

    def close(self) -> None:
        if self.has_started and not self.is_done:
            self.scan(is_end=True)

    def drop(self, n_characters: int) -> None:
        self.n_lines += self.text.count("\n", 0, n_characters)
        self.text = self.text[n_characters:]

    @abstractmethod
    def scan(self, is_end: bool) -> None:
        """Take in, and drop, as much of the text as is complete."""


class LineReader(Reader):
    """A line over the limit comes in overlapping pieces, each of them over the limit too."""

    def scan(self, is_end: bool) -> None:
        end = len(self.text) if is_end else self.text.rfind("\n") + 1
        lines = self.text[:end].removesuffix("\n").split("\n") if end else []
        first = self.n_lines + 1
        self.drop(end)
        if len(self.text) > 2 * MAX_LINE:
            lines.append(self.text)
            self.text = self.text[-MAX_LINE - 1 :]
        self.read(first, lines)

    @abstractmethod
    def read(self, first_number: int, lines: Sequence[str]) -> None: ...


class Spool(Reader):
    """Keeps a text for slow readers, which would hold up the program that writes it."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.file = SpooledTemporaryFile(TAIL_BYTES, dir=str(folder))  # noqa: SIM115

    def scan(self, is_end: bool) -> None:
        self.file.write(self.text.encode(errors="replace"))
        self.text = ""
        self.is_done = self.file.tell() > MAX_SPOOLED_BYTES


class Tail:
    """The end of a stream."""

    def __init__(self) -> None:
        self._blocks = deque([bytearray()], maxlen=17)
        self.n_recent = 0  # bytes, since it was last set to 0

    def feed(self, chunk: bytes) -> None:
        if len(self._blocks[-1]) >= TAIL_BYTES // 16:
            self._blocks.append(bytearray())
        self._blocks[-1] += chunk
        self.n_recent += len(chunk)

    def last(self, n_bytes: int = TAIL_BYTES) -> bytes:
        return b"".join(list(self._blocks))[-n_bytes:]
