"""The TOML file that describes a study."""

import logging
import time
import tomllib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ..base import checks
from ..base.errors import AskTellError, InputError, StudyError, blamed_on
from ..evaluation.settings import Settings, checked_settings
from ..optimizer import Optimizer
from ..problem.goals import Limits
from ..problem.variables import Choice, Integer, Params, Real, Value, Variable, design_key
from ..record.revision import unseen
from ..record.simulators import change_of_simulator
from ..simulator.command import Command
from ..simulator.deck import Deck
from ..simulator.reading.sources import checked_sources
from ..simulator.rehearsal import rehearse
from ..simulator.setup import Setup
from ..storage import locks
from ..study import Study
from . import text

MAX_BYTES = 5_000_000

_OPTIONS = ("budget", "seed", "strategy", "scalarizer", "population_size", "subpopulation_size")
_LOOP = Settings._fields
_SIMULATOR = (
    "command",
    "templates",
    "files",
    "stdin",
    "env",
    "output",
    "fail_on",
    "folder",
    "keep",
)
_SERVER = ("bind", "keys", "insecure", "heartbeat")
_TABLES = ("variables", "objectives", "constraints", "outputs", "start", "simulator", "server")

Table = dict[str, Any]

logger = logging.getLogger("asktell_mm")


class StudyFile:
    """Everything is checked on reading, but for the simulator's files, which only `run` needs."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() in (".db", ".html", ".csv") or path.is_dir():
            raise InputError(f"{path} is not a study file; give the study's .toml file")
        self.path = path
        self.database = path.with_suffix(".db")
        with blamed_on(path):
            settings = _table(_parse(path), [*_OPTIONS, "rules", *_TABLES])
            self.optimizer = _optimizer(settings)
            self._starts = settings.get("start", [])
            if not self.database.exists():  # later, they must not keep a study out of reach
                with blamed_on("[[start]]"):
                    list(map(self.optimizer.machine.problem.space.read, self.start_designs()))
            self.simulator = self.server = None
            self.loop: Table = {}
            self.sources = _sources(settings.get("outputs", {}))
            if "simulator" in settings:
                with blamed_on("[simulator]"):
                    self.simulator = self._section(settings["simulator"], _SIMULATOR)
            if "server" in settings:
                with blamed_on("[server]"):
                    self.server = self._section(settings["server"], _SERVER)

    @property
    def trials(self) -> Path:
        folder: Path = (self.simulator or {}).get("folder", f"{self.path.stem}.trials")
        return self.path.parent / folder

    def has_trials(self) -> bool:
        return any(self.trials.glob("[0-9]*"))

    def deck(self) -> Deck:
        with blamed_on(f"{self.path}: [simulator]"):
            return Deck(**self._simulator_options())

    def rehearse(self, warn: bool) -> tuple[Command, Setup]:
        """All that can be checked without a trial. `run` gives its own warnings of formats."""
        problem = self.optimizer.machine.problem
        with blamed_on(f"{self.path}: [simulator]"):
            command = Command(**self._simulator_options())
            setup, warnings = rehearse(command, problem)
        for warning in warnings * warn:
            logger.warning(f"{self.path}: {warning}")
        names, used = problem.space.names, setup.used_names()
        has_json = command.deck.stdin is None
        if (unused := [n for n in names if n not in used]) and (
            len(unused) < len(names) or not has_json
        ):
            logger.warning(
                f"{self.path}: no template or argument uses {checks.listing(unused)}, so the "
                + (
                    "simulator gets that on standard input only"
                    if has_json
                    else "last step never gets that"
                )
            )
        return command, setup

    def open(self, revise: bool) -> Study:
        try:
            return Study.open(self.database, self.optimizer, revise=revise)
        except StudyError:  # it may ask for --revise, which would accept a changed simulator too
            if self.simulator and self.database.exists():
                with suppress(AskTellError), Study.open(self.database, read_only=True) as stored:
                    self.warn_of_changed_simulator(stored)
            raise

    @contextmanager
    def turn(self, revise: bool) -> Iterator[Study]:
        """Short commands queue on a lock of their own, so a long `run` refuses them at once."""
        database = self.database.resolve()
        while True:
            with ExitStack() as cleanup:
                if locks.lock_exclusively(database.with_name(f".{database.name}.turn"), cleanup):
                    yield cleanup.enter_context(self.open(revise))
                    return
            time.sleep(0.05)

    def enqueue_starts(self, study: Study) -> None:
        """Each once. One that was evaluated may lie outside a range that is narrower by now."""
        with blamed_on(f"{self.path}: [[start]]"), study.machine.transaction():
            for params in unseen(study.machine, self.start_designs()):
                study.enqueue(params)

    def check_started(self) -> None:
        if not self.database.exists():
            raise StudyError(f"there is no {self.database} yet; start with run, ask or import")

    def view(self) -> Study:
        """The study as stored, even if this file has changed: its data must stay within reach."""
        self.check_started()
        study = Study.open(self.database, read_only=True)
        if differences := study.machine.problem.differences(self.optimizer.machine.problem):
            logger.warning(
                f"{self.path} has changed ({'; '.join(differences)}); showing the study as stored. "
                "To accept the change, use run --revise"
            )
        self.warn_of_changed_simulator(study)
        return study

    def warn_of_changed_simulator(self, study: Study) -> None:
        with suppress(InputError, OSError):  # results can be looked at without the deck
            if self.simulator and (
                change := change_of_simulator(study.machine, self.deck().fingerprint())
            ):
                logger.warning(
                    f"{self.path}: {change}. run --revise keeps those results, "
                    "and reopen --all has them evaluated again"
                )

    def start_designs(self) -> list[Params]:
        space, designs = self.optimizer.machine.problem.space, {}
        fixed = {name: v.value(v.low) for name, v in space.variables.items() if v.low == v.high}
        for entry in self._starts if isinstance(self._starts, list) else [self._starts]:
            if isinstance(entry, dict) and _are_rules("rules", entry.get("rules")):
                _check_not_misplaced("rules")
            if not (isinstance(entry, dict) and all(isinstance(v, Value) for v in entry.values())):
                raise InputError(f"expected a value for each variable, got {checks.brief(entry)}")
            params = space.in_order(fixed | entry)
            designs[design_key(params)] = params
        return list(designs.values())

    def _simulator_options(self) -> Table:
        assert self.simulator is not None
        places = {"here": self.path.parent, "folder": self.trials.absolute()}
        return {**self.simulator, **places, "outputs": self.sources}

    def _section(self, given: object, own_keys: tuple[str, ...]) -> Table:
        section = _table(given, [*own_keys, *_LOOP], required=own_keys[:1])
        self.loop.pop("parallel", None)  # beside a [server], that of [simulator] means nothing
        self.loop |= {key: section.pop(key) for key in _LOOP if key in section}
        checked_settings(**self.loop)
        for key in ("output", "folder", "keys", "bind"):
            if not isinstance(section.get(key, ""), str):
                raise InputError(f"{key} must be quoted text, got {checks.brief(section[key])}")
        checks.flag(section.get("insecure", False), "insecure")
        checks.number(section.get("heartbeat", 1), "heartbeat")
        return section


def _parse(path: Path) -> Table:
    source, assumed = text.decode(text.read_bytes(path, MAX_BYTES))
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
    line = source.split("\n")[int(number) - 1].strip()[:200]
    if "\\" in line:
        fix = "Put a Windows path in single quotes, or write it with /"
    elif any(quote in line for quote in "\u201c\u201d\u201e\u2018\u2019"):
        fix = "Use straight quotes"
    elif "=" not in line and not line.startswith("["):
        fix = "Start a title or comment with #"
    else:
        fix = "Quote text, write numbers like 0.5 or 4.7e3 and true in lower case; use a key once"
    return f"\n  {line}\n{fix}"


def _table(given: object, keys: Collection[str], required: Collection[str] = ()) -> Table:
    """A table with only these keys, in any letter case."""
    for key in given if isinstance(given, dict) else ():
        if key.lower() not in keys:
            _check_not_misplaced(key)
    return checks.table(given, keys, required)


def _are_rules(name: str, entry: object) -> bool:
    """Below a [table], TOML makes them one of its entries."""
    return name == "rules" and isinstance(entry, list) and all(isinstance(e, str) for e in entry)


def _check_not_misplaced(key: str) -> None:
    if key.lower() in (*_OPTIONS, "rules"):
        raise InputError(f"move {key!r} to the top of the file, above the first [table]")
    if key.lower() in (*_LOOP, *_SIMULATOR):
        raise InputError(f"move {key!r} into [simulator]")


def _optimizer(settings: Table) -> Optimizer:
    problem: Table = {}
    for title, read in ("variables", _variable), ("objectives", _goal), ("constraints", _limits):
        entries = settings.get(title, {} if title == "constraints" else None)
        if not isinstance(entries, dict):
            raise InputError(f"it needs a [{title}] table, with a line for each")
        problem[title] = {}
        for name, entry in entries.items():
            with blamed_on(f"[{title}] {name}"):
                if (isinstance(entry, int) and name in _OPTIONS) or _are_rules(name, entry):
                    _check_not_misplaced(name)
                problem[title][name] = read(entry)
    outputs = settings.get("outputs", {})
    return Optimizer(
        **problem,
        outputs=list(outputs) if isinstance(outputs, dict) else outputs,
        rules=settings.get("rules"),
        **{key: _lower(settings[key]) for key in _OPTIONS if key in settings},
    )


def _sources(entries: object) -> Table:
    if not isinstance(entries, dict):
        return {}  # a list of names
    if _are_rules("rules", entries.get("rules")):
        _check_not_misplaced("rules")
    checked_sources(entries)
    return entries


def _variable(entry: object) -> Variable:
    if isinstance(entry, list) and len(entry) == 2:
        return Real(*entry)
    table = _table(entry, ["low", "high", "log", "step", "integer", "choices", "ordered"])
    if "choices" in table:
        return Choice(**_table(table, ["choices", "ordered"]))
    kind = Integer if checks.flag(table.pop("integer", False), "integer") else Real
    return kind(**_table(table, ["low", "high", "log", "step"], required=["low", "high"]))


def _goal(entry: object) -> str:
    return checks.one_of(_lower(entry), {"min": "min", "max": "max"}, "direction")


def _limits(entry: object) -> Limits:
    table = _table(entry, ["min", "max"])
    return table.get("min"), table.get("max")


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value
