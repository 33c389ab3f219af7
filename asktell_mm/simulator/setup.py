"""A command, made ready for the names of one problem."""

import logging
import os
import shutil
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from ..base.containers import Value
from ..base.errors import InputError
from . import seeds
from .command import Command, extended
from .copies import Copies
from .fingerprint import digest_of, has_content
from .placeholders import Text
from .reading.places import first_place, wording
from .reading.readout import Readout
from .reading.sources import Plan

logger = logging.getLogger("asktell_mm")


class Setup:
    """Fills a command's templates for the names of one problem, which are all checked here.

    Close it after the last trial.
    """

    def __init__(
        self,
        command: Command,
        variables: Collection[str],
        goals: Sequence[str],
        outputs: Sequence[str],
    ) -> None:
        self.deck = deck = command.deck
        self.programs = command.programs
        self.goals, self.recorded = goals, [*goals, *outputs]
        if taken := [name for name in deck.fixed if name in variables]:
            raise InputError(f"{{{{{taken[0]}}}}} has a meaning of its own; rename that variable")
        known = dict.fromkeys([*variables, *deck.fixed, *seeds.of_trial(0)])
        self.steps = [[Text(word, "command", known) for word in step] for step in deck.steps]
        self.env = {name: Text(value, f"env: {name}", known) for name, value in deck.env.items()}
        self.templates = {
            t: Text(t.text, f"templates: {t.name}", known, in_file=True) for t in deck.templates
        }
        self.plan = Plan(deck.sources, deck.output, variables, self.recorded, deck.measurements)
        self._noted: dict[tuple[str, str], int] = {}
        self._edition = digest_of([deck.steps, [template.text for template in deck.templates]])
        self.copies = Copies(deck)

    def texts(self) -> list[Text]:
        words = [word for step in self.steps for word in step]
        return [*words, *self.env.values(), *self.templates.values()]

    def used_names(self) -> set[str]:
        placeholders = [p for text in self.texts() for p in text.placeholders.values()]
        return {name for p in placeholders for name in p.names}

    def prepare(
        self, folder: Path, trial_id: int, params: Mapping[str, Value]
    ) -> tuple[list[list[str]], dict[str, str]]:
        """Write the templates; return each step's arguments, and the environment to add."""
        values = {**self.deck.fixed, **seeds.of_trial(trial_id), **params}
        for template, text in self.templates.items():
            template.write(folder, text.fill(values))
        env = {name: extended(name, text.fill(values)) for name, text in self.env.items()}
        return [[word.fill(values) for word in step] for step in self.steps], env

    def program(self, step: int, name: str, folder: Path) -> str:
        """One in the trial's folder comes first: it was filled in, or an earlier step made it."""
        if not Path(name).is_absolute() and shutil.which(folder / name):
            return f".{os.sep}{Path(name)}"
        return self.programs[step] or name

    def advice(self, step: int, folder: Path) -> str:
        """For the commonest mistake: naming a file that is not in the trial's folder."""
        for name in self.deck.steps[step][1:]:
            if has_content(self.deck.here / name) and not has_content(folder / name):
                return (
                    f" (to use {name}, list it in templates or files, or write {{{{here}}}}/{name})"
                )
        return ""

    def mention_notes(self, trial_id: int, readout: Readout) -> None:
        """Once for each: a design that `check` did not try can have its output laid out anew."""
        notes = [(name, "rows", reading.note) for name, reading in readout.readings.items()]
        for name, kind, note in [*notes, *self.moves(f"trial {trial_id}", readout)]:
            if note and self._noted.setdefault((name, kind), trial_id) == trial_id:
                logger.warning(f"trial {trial_id}: {name} in {readout.place(name)}: {note}")

    def moves(self, trial: str, readout: Readout) -> Iterator[tuple[str, str, str]]:
        """Each value whose heading or label is not the one that it was first found under."""
        texts = [value for value in readout.known.values() if isinstance(value, str)]
        for name, place in readout.places.items():
            for kind, text in place.items():
                key = digest_of([name, kind, self.plan.sources[name].settings, self._edition])
                words = wording(text, texts)
                earlier, known = first_place(readout.folder.parent, key, trial, words)
                if known != words:
                    fix = "`after` and `until`" if kind == "heading" else "`row` or `pattern`"
                    note = (
                        f"it was found under the {kind} {words!r}, but by {earlier} under "
                        f"{known!r}; if those are different quantities, say which with {fix}"
                    )
                    yield name, kind, note

    def close(self) -> None:
        self.copies.close()
