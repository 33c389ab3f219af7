"""Read a study file's TOML, and turn its tables into an optimizer."""

import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..base import checks
from ..base.errors import InputError, blamed_on
from ..base.words import printable
from ..evaluation.settings import Settings
from ..optimizer import Optimizer
from ..problem.goals import Limits
from ..sheets import text
from ..simulator.reading.sources import checked_sources
from ..space.variables import Choice, Integer, Real, Variable
from . import invisible

MAX_BYTES = 5_000_000

_SIZES = ("budget", "population_size", "subpopulation_size")
_OPTIONS = (*_SIZES, "seed", "noisy", "strategy", "scalarizer")
LOOP = Settings._fields
DECK = ("templates", "files", "stdin", "env", "output", "fail_on")
PLACE = ("folder", "keep")
SIMULATOR = ("command", *DECK, *PLACE)
SERVER = ("bind", "keys", "insecure", "heartbeat")
_TABLES = ("variables", "objectives", "constraints", "outputs", "start", "simulator", "server")

Table = dict[str, Any]


def read_settings(path: Path) -> Table:
    settings = table_of(_parse(path), [*_OPTIONS, "rules", *_TABLES])
    for title, given in settings.items():
        # Below a [table], TOML makes them one of its entries.
        for table in given if isinstance(given, list) else [given]:
            rules = table.get("rules") if isinstance(table, dict) else None
            if isinstance(rules, list) and all(isinstance(rule, str) for rule in rules):
                with blamed_on(f"[{title}]"):
                    _check_not_misplaced("rules")
    return settings


def _parse(path: Path) -> Table:
    source, assumed = text.decode(text.read_bytes(path, MAX_BYTES))
    source = invisible.cleaned(source, path)
    try:
        settings = tomllib.loads(source)
    except RecursionError:
        raise InputError("its lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}{_advice(source, str(error))}") from None
    if assumed:
        text.check_assumed_code_page(str(settings), path)
    return settings


def _advice(source: str, error: str) -> str:
    number = error.rpartition("at line ")[2].partition(",")[0]
    if not number.isdecimal():
        return ""
    line = source.split("\n")[int(number) - 1].strip(" \t")
    if odd := invisible.odd_sign(line):
        fix = f"It has {odd}; type that part again"
    elif "\\" in line:
        fix = "Put a Windows path in single quotes, or write it with /"
    elif any(quote in line for quote in "\u201c\u201d\u201e\u2018\u2019"):
        fix = "Use straight quotes"
    elif "=" not in line and not line.startswith("["):
        fix = "Start a title or comment with #"
    else:
        fix = "Quote text, write numbers like 0.5 or 4.7e3 and true in lower case; use a key once"
    return f"\n  {printable(line[:200])}\n{fix}"


def table_of(given: object, keys: Collection[str], required: Collection[str] = ()) -> Table:
    """A table with only these keys, in any letter case."""
    for key in given if isinstance(given, dict) else ():
        if key.lower() not in keys:
            _check_not_misplaced(key)
    return checks.table(given, keys, required)


def _check_not_misplaced(key: str) -> None:
    if key.lower() in (*_OPTIONS, "rules"):
        raise InputError(f"move {key!r} to the top of the file, above the first [table]")
    if key.lower() in (*LOOP, *SIMULATOR):
        raise InputError(f"move {key!r} into [simulator]")


def optimizer_of(settings: Table) -> Optimizer:
    problem: Table = {}
    for title, read in ("variables", _variable), ("objectives", _goal), ("constraints", _limits):
        entries = settings.get(title, {} if title == "constraints" else None)
        if not isinstance(entries, dict):
            raise InputError(f"it needs a [{title}] table, with a line for each")
        problem[title] = {}
        for name, entry in entries.items():
            with blamed_on(f"[{title}] {name}"):
                if isinstance(entry, int) and name in _OPTIONS:
                    _check_not_misplaced(name)
                problem[title][name] = read(entry)
    outputs = settings.get("outputs", {})
    return Optimizer(
        **problem,
        outputs=list(outputs) if isinstance(outputs, dict) else outputs,
        rules=settings.get("rules"),
        **{key: _lower(settings[key]) for key in _OPTIONS if key in settings},
    )


def sources_of(entries: object) -> Table:
    if not isinstance(entries, dict):
        return {}  # a list of names
    checked_sources(entries)
    return entries


def _variable(entry: object) -> Variable:
    if isinstance(entry, list) and len(entry) == 2:
        return Real(*entry)
    numeric = ["low", "high", "log", "step", "when"]
    table = table_of(entry, [*numeric, "scatter", "integer", "choices", "ordered"])
    is_whole = checks.flag(table.get("integer", False), "integer")
    if "scatter" in table and (is_whole or "choices" in table):
        raise InputError("only a real number has scatter; remove it, or give low, high and step")
    if "choices" in table:
        return Choice(**table_of(table, ["choices", "ordered", "when"]))
    table.pop("integer", None)
    kind = Integer if is_whole else Real
    return kind(**table_of(table, [*numeric, "scatter"], required=["low", "high"]))


def _goal(entry: object) -> str:
    return checks.one_of(_lower(entry), {"min": "min", "max": "max"}, "direction")


def _limits(entry: object) -> Limits:
    table = table_of(entry, ["min", "max"])
    return table.get("min"), table.get("max")


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value
