"""JSON: one object, an array of them, or one to a line."""

import json
import re
from collections.abc import Iterator
from typing import TextIO

from ..base import checks
from ..base.errors import InputError
from . import limits
from .table import Row, Wanted

_SPACE = re.compile(r"[\s\ufeff\x1a]*")


def json_rows(stream: TextIO, wanted: Wanted) -> Iterator[Row]:
    keys: list[str] = []
    names: list[str | None] = []
    for number, entry in enumerate(_entries(_Window(stream)), 1):
        if not isinstance(entry, tuple):
            raise InputError(f"entry {number} must be a JSON object, got {checks.brief(entry)}")
        limits.check(len(entry), limits.MAX_COLUMNS, "columns", "remove those not needed")
        if keys != (keys := [key for key, _ in entry]):
            names = wanted.identify(keys)
            wanted.warn_of_misspelt(keys, names)
        pairs = zip(names, entry, strict=True)
        # A list or object is no value of ours, and only its looks are kept for the message.
        cells = {n: checks.brief(v) if type(v) in (list, tuple) else v for n, (_, v) in pairs if n}
        yield Row(f"entry {number}", cells)


class _Window:
    """Decodes one value at a time: a whole file's objects take many times its size."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._text, self._position, self._n_lines = stream, "", 0, 0
        self._has_more = True
        self._decoder = json.JSONDecoder(object_pairs_hook=tuple)  # so that repeated keys show

    def peek(self) -> str:
        """The next character that is not a space, with a whole row's length in view."""
        while True:
            self._position = _SPACE.match(self._text, self._position).end()  # type: ignore[union-attr]
            if not self._has_more or len(self._text) - self._position >= limits.MAX_ROW_LENGTH:
                return self._text[self._position : self._position + 1]
            more = self._stream.read(limits.MAX_ROW_LENGTH)
            self._n_lines += self._text.count("\n", 0, self._position)
            self._text, self._position = self._text[self._position :] + more, 0
            self._has_more = bool(more)

    def skip(self, sign: str) -> bool:
        is_next = self.peek() == sign
        self._position += is_next
        return is_next

    def value(self) -> object:
        self.peek()
        try:
            value, self._position = self._decoder.raw_decode(self._text, self._position)
        except json.JSONDecodeError as error:
            self._position = error.pos
            raise self.error(error.msg) from None
        except (ValueError, RecursionError) as error:
            raise self.error(str(error)) from None
        return value

    def error(self, what: str) -> InputError:
        line = 1 + self._n_lines + self._text.count("\n", 0, self._position)
        long = f", or an entry is over the limit of {limits.MAX_ROW_LENGTH:,} characters"
        return InputError(f"not valid JSON{long * self._has_more}: {what}: line {line}")


def _entries(window: _Window) -> Iterator[object]:
    while window.peek():
        if not window.skip("["):
            yield window.value()
        elif not window.skip("]"):
            yield window.value()
            while window.skip(","):
                yield window.value()
            if not window.skip("]"):
                raise window.error("Expecting ',' or ']'")
