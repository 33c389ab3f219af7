"""The TOML file that describes a study."""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..base import checks
from ..base.containers import Value
from ..base.errors import AskTellError, InputError, StudyError, blamed_on
from ..evaluation.settings import checked_settings
from ..intake.designs import read_design
from ..persistence.revision import unseen
from ..persistence.simulators import change_of_simulator
from ..simulator.command import Command
from ..simulator.deck import Deck
from ..simulator.rehearsal import rehearse
from ..simulator.setup import Setup
from ..space.variables import Params, design_key
from ..storage import locks
from ..study import Study
from .settings import (
    LOOP,
    SERVER,
    SIMULATOR,
    Table,
    optimizer_of,
    read_settings,
    sources_of,
    table_of,
)

logger = logging.getLogger("asktell_mm")


class StudyFile:
    """Gives a command the problem, the simulator and the study that a TOML file describes.

    Everything is checked on reading, but for the simulator's files, which only `run` needs.
    """

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() in (".db", ".html", ".csv") or path.is_dir():
            raise InputError(f"{path} is not a study file; give the study's .toml file")
        self.path = path
        self.database = path.with_suffix(".db")
        with blamed_on(path):
            settings = read_settings(path)
            self.optimizer = optimizer_of(settings)
            self._starts = settings.get("start", [])
            if not self.database.exists():  # later, they must not keep a study out of reach
                with blamed_on("[[start]]"):
                    [
                        read_design(self.optimizer.problem.space, start)
                        for start in self.start_designs()
                    ]
            self.simulator = self.server = None
            self.loop: Table = {}
            self.sources = sources_of(settings.get("outputs", {}))
            if "simulator" in settings:
                with blamed_on("[simulator]"):
                    self.simulator = self._section(settings["simulator"], SIMULATOR)
            if "server" in settings:
                with blamed_on("[server]"):
                    self.server = self._section(settings["server"], SERVER)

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
        problem = self.optimizer.problem
        with blamed_on(f"{self.path}: [simulator]"):
            command = Command(**self._simulator_options())
            setup, warnings = rehearse(command, problem)
        for warning in warnings * warn:
            logger.warning(f"{self.path}: {warning}")
        names, used = problem.space.names, setup.used_names()
        unused, gets = [name for name in names if name not in used], "never gets that"
        if command.deck.stdin is None:  # then it may well read them all there
            unused, gets = unused * (len(unused) < len(names)), "gets that on standard input only"
        if unused:
            logger.warning(
                f"{self.path}: no template or argument uses {checks.listing(unused)}, "
                f"so the simulator {gets}"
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
        if differences := study.problem.differences(self.optimizer.problem):
            logger.warning(
                f"{self.path} has changed ({'; '.join(differences)}); showing the study as stored. "
                "To accept the change, use run --revise"
            )
        self.warn_of_changed_simulator(study)
        return study

    def warn_of_changed_simulator(self, study: Study) -> None:
        with suppress(InputError, OSError, ImportError):  # results can be seen without the deck
            fingerprint = self.deck().fingerprint() if self.simulator else {}
            if fingerprint and (change := change_of_simulator(study.machine, fingerprint)):
                logger.warning(
                    f"{self.path}: {change}. run --revise keeps those results, "
                    "and reopen --all has them evaluated again"
                )

    def start_designs(self) -> list[Params]:
        space, designs = self.optimizer.problem.space, {}
        fixed = {name: v.value(v.low) for name, v in space.variables.items() if v.low == v.high}
        for entry in self._starts if isinstance(self._starts, list) else [self._starts]:
            if not (isinstance(entry, dict) and all(isinstance(v, Value) for v in entry.values())):
                raise InputError(f"expected a value for each variable, got {checks.brief(entry)}")
            params = space.in_order(fixed | entry)
            designs[design_key(params)] = params
        return list(designs.values())

    def baseline(self) -> list[Params]:
        """The start designs for a summary, which a mistake in them must not hold up."""
        try:
            return self.start_designs()
        except InputError as error:
            logger.warning(f"{self.path}: [[start]]: {error}")
            return []

    def _simulator_options(self) -> Table:
        assert self.simulator is not None
        places = {"here": self.path.parent, "folder": self.trials.absolute()}
        return {**self.simulator, **places, "outputs": self.sources}

    def _section(self, given: object, own_keys: tuple[str, ...]) -> Table:
        section = table_of(given, [*own_keys, *LOOP], required=own_keys[:1])
        self.loop.pop("parallel", None)  # beside a [server], that of [simulator] means nothing
        self.loop |= {key: section.pop(key) for key in LOOP if key in section}
        checked_settings(**self.loop)
        for key in ("output", "folder", "keys", "bind"):
            if not isinstance(section.get(key, ""), str):
                raise InputError(f"{key} must be quoted text, got {checks.brief(section[key])}")
        checks.flag(section.get("insecure", False), "insecure")
        checks.number(section.get("heartbeat", 1), "heartbeat")
        return section
