"""Values as callers hold them, in pandas, NumPy or classes of their own, as Python's own.

They are known by what they can do, so that no such library is imported.
"""

import dataclasses
from collections import Counter
from collections.abc import Iterable, KeysView, Mapping, Sequence, ValuesView
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

Value = float | int | str | bool | None  # what a variable can be

_PLAIN = {float, int, str, bool, type(None)}
_NAMELESS = {list, tuple, np.float64, *_PLAIN}
_NUMBERS = {float, int, np.float64}
_MISSING = {"NAType", "NaTType", "MaskedConstant"}


class Repeated:
    """Stands for the value of a name that is there twice, which matters only if it is needed."""

    def __repr__(self) -> str:
        return "<a name that is given twice>"


def plain(value: Any) -> Any:
    """One value, or None for a missing one. What is not one value is returned as it is."""
    if type(value) in _PLAIN:
        return value
    if type(value).__name__ in _MISSING:
        return None
    if isinstance(value, np.datetime64 | np.timedelta64):  # as items, these can be bare counts
        return None if np.isnat(value) else value
    if isinstance(value, np.floating | Decimal | Fraction):
        with suppress(OverflowError, ValueError):
            return float(value)
    elif isinstance(value, np.generic):
        return value.item()
    elif hasattr(type(value), "__array__") and (array := np.asanyarray(value)).size == 1:
        return plain(array.flat[0])
    return value


def is_missing(value: object) -> bool:
    """A gap in a table is often NaN."""
    value = plain(value)
    return value is None or (isinstance(value, float) and value != value)


def nested(values: Any, depth: int) -> Any:
    """Lists of that depth with plain values in them, or what NumPy reads just as well."""
    if type(values) is list or type(values) is tuple:
        kinds = {*map(type, values)}
        if depth > 1 and kinds <= {list, tuple}:
            kinds = {*map(type, chain.from_iterable(values))}
        if kinds <= _NUMBERS:
            return values
    elif depth and hasattr(values, "__array__"):
        values = np.asanyarray(values)
        if values.dtype.kind in "fiu" and values.ndim <= depth:
            return np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else values
        if values.dtype.names and not values.ndim:
            values = values.tolist()
        elif isinstance(values, np.matrix):  # whose rows are matrices again
            values = np.asarray(values)
    items = listed(values) if depth else None
    return plain(values) if items is None else [nested(item, depth - 1) for item in items]


def listed(given: Any) -> Sequence[Any] | None:
    """The items, or the rows of a table. None for one value, and for what has no order."""
    if type(given) is list or type(given) is tuple:
        return given
    if isinstance(given, str | bytes | Mapping):
        return None
    if isinstance(given, Sequence):
        return given
    if isinstance(given, KeysView | ValuesView):
        return list(given)
    if not hasattr(given, "__array__") or not np.ndim(given):
        return None
    if np.ndim(given) == 1 or isinstance(given, np.ndarray):
        return list(given)
    return list(np.asarray(given)) if (columns := named(given)) is None else rows_of(columns)


def one_or_many(given: Any) -> list[Any]:
    is_one = not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    return [given] if is_one else list(given)


def has_named_rows(given: Any) -> bool:
    if isinstance(given, np.ndarray) and given.dtype != object:
        return False
    rows = (listed(given) if named(given) is None else None) or ()
    return not {*map(type, rows)} <= _NAMELESS and any(named(row) is not None for row in rows)


def rows_of(columns: Mapping[Any, Any]) -> list[dict[Any, Any]]:
    """Shorter columns leave the later rows without their names."""
    rows: list[dict[Any, Any]] = []
    for name, column in columns.items():
        cells = listed(column) or ()
        rows += [{} for _ in range(len(cells) - len(rows))]
        for row, cell in zip(rows, cells, strict=False):
            row[name] = cell
    return rows


def named(given: Any) -> dict[Any, Any] | None:
    """The fields of a row or the columns of a table. None if it carries no names."""
    if type(given) in _NAMELESS or (type(given) is np.ndarray and not given.dtype.names):
        return None
    if type(given) is dict or isinstance(given, Mapping):
        return dict(given)
    pairs = _pairs(given)
    if not any(isinstance(name, str) for name, _ in pairs):  # pandas numbers what has no name
        return None
    if len(fields := dict(pairs)) < len(pairs):
        counts = Counter(name for name, _ in pairs)
        fields |= {name: Repeated() for name, n in counts.items() if n > 1}
    return fields


def _pairs(given: Any) -> list[tuple[Any, Any]]:
    if isinstance(given, np.ndarray | np.generic):
        record: Any = given
        return [(name, record[name]) for name in given.dtype.names or ()]
    if isinstance(given, Sequence):  # a named tuple, or a database's row
        keys = given.keys() if hasattr(given, "keys") else getattr(given, "_fields", ())
        return list(zip(keys, given, strict=False))
    if callable(getattr(given, "keys", None)):
        has_items = hasattr(given, "items")
        return list(given.items()) if has_items else [(k, given[k]) for k in given.keys()]  # noqa: SIM118
    if dataclasses.is_dataclass(given):
        return [(f.name, getattr(given, f.name, None)) for f in dataclasses.fields(given)]
    if hasattr(given, "__array__"):  # Arrow and Polars have tables without keys
        columns = getattr(given, "column_names", getattr(given, "columns", ()))
        return [(name, given[name]) for name in columns]
    if hasattr(given, "__float__") or isinstance(given, BaseException):
        return []
    slots = [name for name in getattr(given, "__slots__", ()) if hasattr(given, name)]
    fields = [*getattr(given, "__dict__", ()), *slots]
    return [(name, getattr(given, name)) for name in fields if not name.startswith("_")]
