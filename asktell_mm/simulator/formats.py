"""Write a value into a field of a simulator's input."""

import json
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..base import checks
from ..base.containers import Value
from ..base.errors import InputError
from ..space.variables import Params

FIELD = 20  # characters: CalculiX, for one, reads no more of a number, and says nothing
TRIFLE = 1e-3  # of a value's range

_FORMAT = re.compile(
    r"(?:.?[<>^])?[-+ ]?#?0?(?P<width>[1-9][0-9]{0,2})?"
    r"(?:\.(?P<digits>[0-9]{1,2}))?(?P<kind>[deEfFgGs]?)"
)


class Listed(float):
    """A choice. A program may look it up, which takes every digit."""


def with_exact_choices(params: Params, x: Iterable[float]) -> Params:
    """Mark the choices for `Format`. Workers know them only by `x`, which has their indices."""
    pairs = zip(params.items(), x, strict=True)
    return {n: Listed(v) if isinstance(v, float) and v != i else v for (n, v), i in pairs}


class Format:
    """Python's, but a width is also a limit. With no digits or kind, it gives all that fit."""

    def __init__(self, spec: str, in_file: bool) -> None:
        match = _FORMAT.fullmatch(spec)
        if not match or (match["digits"] and match["kind"] in ("d", "s")):
            raise InputError(
                f"{checks.brief(spec)} is no format; write one such as 8.3f, 12.5e, 02d or 10"
            )
        self.spec, self.kind = spec, match["kind"]
        self.width = int(match["width"] or 0)
        self.room = self.width or (FIELD if in_file else math.inf)  # an argument has no field
        self.is_free = not (match["kind"] or match["digits"])

    def write(self, value: Value) -> str:
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"it is {value}")
        text = self._text(value)
        if self.width and len(text) > self.width:
            raise InputError(f"{text} overflows its {self.width} characters; widen the field")
        return text

    def _text(self, value: Value) -> str:
        if isinstance(value, str | bool | None) and (self.is_free or self.kind == "s"):
            value = value if isinstance(value, str) else json.dumps(value)
        elif isinstance(value, str | None):
            raise InputError(
                f"{checks.brief(value)} is no number, so its format can only be a width"
            )
        elif isinstance(value, Listed) and not self.spec:
            return repr(value)
        elif isinstance(value, float) and (self.is_free or self.kind == "s"):
            return self._fitted(value)
        elif self.kind == "d" and value % 1:
            raise InputError(f"{value} is not whole; to round it, use .0f in the place of d")
        elif self.kind in ("d", "s") or self.is_free:
            value = int(value)
        else:
            value = float(value)
        try:
            return format(value, self.spec.removesuffix("s"))
        except ValueError:
            raise InputError(f"that format does not suit {checks.brief(value)}") from None

    def _fitted(self, number: float) -> str:
        spec = self.spec.removesuffix("s")
        text = format(number, spec)
        for digits in range(16, 0, -1):
            if len(text) <= self.room:
                break
            text = format(number, f"{spec}.{digits}")
        return text


def rounds_too_much(values: Sequence[float], written: Sequence[float]) -> int | None:
    """The index of the value that loses most, if that is more than a trifle.

    The values are sorted, and spread as the search spreads them. Each loss is measured against the
    range that its neighbours suggest, so that on a log scale the small values count too.
    """
    exact, index = np.array(values), np.arange(len(values))
    reach = max(1, len(values) // 10)
    below, above = np.maximum(index - reach, 0), np.minimum(index + reach, index[-1])
    ranges = (exact[above] - exact[below]) * index[-1] / np.maximum(above - below, 1)
    losses = np.abs(exact - written) - TRIFLE * np.where(ranges > 0, ranges, np.abs(exact))
    return int(losses.argmax()) if losses.max() > 0 else None
