"""Match the names that a caller's values carry with those of the problem."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from . import checks, containers
from .errors import InputError

SLIP = 0.75  # how alike two names must be for one to pass for a misspelling of the other

_COUNTED = re.compile(r"[fgx]\d+")  # the names that a count or a plain list gives
_ENDS = [("low", "high"), ("lower", "upper"), ("min", "max"), ("lo", "hi"), ("lb", "ub")]


def by_name(given: Any, names: Sequence[str]) -> dict[Any, Any] | None:
    """Its fields, or None if it is to be read by position.

    A named tuple is also a tuple, and is read as one if its names are not the problem's.
    """
    fields = containers.named(given)
    if fields is None or not is_also_a_list(given) or fields.keys() >= {*names}:
        return fields
    own = tuple(map(str, fields))
    if own[0] == "Index" and len(own) == len(names) + 1:  # from DataFrame.itertuples
        is_counted = all(map(_COUNTED.fullmatch, names)) and are_unrelated(own[1:], tuple(names))
        return dict(zip(names, [*fields.values()][1:], strict=True)) if is_counted else fields
    return None if are_unrelated(own, tuple(names)) else fields


def is_also_a_list(given: object) -> bool:
    if hasattr(given, "keys") or isinstance(given, np.generic):
        return False
    if isinstance(given, np.ndarray):
        return given.ndim == 0  # one record, which NumPy lists as a tuple
    return hasattr(given, "__len__") or hasattr(given, "__array__")


@lru_cache(maxsize=64)
def are_unrelated(fields: tuple[str, ...], names: tuple[str, ...]) -> bool:
    """Whether nothing in these fields speaks against reading them by position."""
    # Fields f1 and f2 are the caller's own way to count, and not our f1.
    chosen = {
        name: place
        for place, name in enumerate(names)
        if not _COUNTED.fullmatch(name) or f"{name[0]}0" in fields or f"{name[0]}0" not in names
    }
    shared = chosen.keys() & fields
    if shared and (len(fields) != len(names) or any(fields[chosen[n]] != n for n in shared)):
        return False
    return not any(
        _likeness(name, field) >= SLIP and _likeness(name, field) > _likeness(name, in_place)
        for name, in_place in zip(names, fields, strict=False)
        if name in chosen
        for field in fields
    )


def pick(
    fields: Mapping[Any, Any], names: Sequence[str], what: str, others: Collection[str] = ()
) -> list[Any]:
    """The values of these names. Further fields are ignored, unless they look like a slip.

    Args:
        others: The rest of the problem's names, which are no slips.
    """
    missing = [name for name in names if name not in fields]
    if missing or len(fields) > len(names):
        further = fields.keys() - {*names, *others}
        lowered = {name.lower() for name in names}
        for field in filter(further.__contains__, fields):
            if str(field).lower() in lowered:
                raise checks.unknown(field, names, what)
        if slip := misspelt(further, missing, cutoff=0.6):
            raise checks.unknown(slip[0], slip[1:], what)
    if missing:
        raise InputError(f"no value for {what} {checks.listing(missing)}; {names_in(fields)}")
    return [fields[name] for name in names]


def names_in(fields: Collection[Any]) -> str:
    """For a message about a name that is missing."""
    is_renamed = any(re.fullmatch(r"_\d+", str(field)) for field in fields)
    hint = ". itertuples renames columns that are no identifiers; use iterrows" * is_renamed
    return f"it gave {checks.listing(list(fields))}{hint}"


def misspelt(
    fields: Iterable[Any], missing: Collection[str], cutoff: float = SLIP
) -> tuple[str, str] | None:
    """A field, and the missing name that it was probably meant to be."""
    return _closest(frozenset(map(str, fields)), tuple(missing), cutoff) if missing else None


@lru_cache(maxsize=64)
def _closest(
    fields: frozenset[str], missing: tuple[str, ...], cutoff: float
) -> tuple[str, str] | None:
    pairs = [(field, name) for field in sorted(fields)[:100] for name in missing[:100]]
    best = max(pairs, key=lambda pair: _likeness(*pair), default=None)
    return best if best and _likeness(*best) >= cutoff else None


def _likeness(one: str, other: str) -> float:
    one, other = (text.lower()[: checks.MAX_NAME_LENGTH] for text in (one, other))
    return difflib.SequenceMatcher(None, one, other).ratio()


def ends(given: Any) -> Sequence[Any] | None:
    """The low and the high end of a range, or None if it is no pair."""
    fields = {str(name).lower(): value for name, value in (containers.named(given) or {}).items()}
    for pair in _ENDS:
        if fields.keys() == {*pair}:
            return [fields[end] for end in pair]
    items = containers.listed(given)
    return items if items is not None and len(items) == 2 else None


def ranges(given: Any) -> dict[Any, Any] | None:
    """Ranges by name. A table has one in each column, or in each row if its columns are ends."""
    fields = containers.named(given)
    if fields and hasattr(given, "T") and ends(dict.fromkeys(fields)):
        return containers.named(given.T) if hasattr(given, "columns") else None
    return fields
