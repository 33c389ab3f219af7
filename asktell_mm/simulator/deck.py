"""All that defines an evaluation: steps, input files, and where the values come from."""

import copy
import os
import re
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from ..base import checks
from ..base.errors import InputError, blamed_on
from ..storage.files import PathLike
from . import fingerprint
from .files import inside_trial, listed, name_in_trial
from .reading import patterns
from .reading.sources import checked_sources, measurements_of
from .templates import Template

MAX_STEPS = 100
MAX_FAIL_ON = 100

Steps = Sequence[PathLike] | Sequence[Sequence[PathLike]]


class Deck:
    """Holds a simulator's steps and files as the user wrote them, and gives their fingerprint.

    It takes the arguments of `Command`, and needs none of the programs.
    """

    def __init__(
        self,
        command: Steps,
        *,
        templates: Sequence[PathLike] = (),
        files: Sequence[PathLike] = (),
        stdin: PathLike | None = None,
        env: Mapping[str, str] | None = None,
        output: PathLike | None = None,
        outputs: Mapping[str, Mapping[str, object]] | None = None,
        fail_on: Sequence[str | Mapping[str, str]] = (),
        here: PathLike = ".",
        folder: PathLike = "trials",
        keep: bool = False,
    ) -> None:
        self.here = Path(*_texts([here], "here")).resolve()
        self.folder = self.here / Path(*_texts([folder], "folder"))
        self.keep = checks.flag(keep, "keep")
        self.fixed = {"here": str(self.here), "python": sys.executable}
        self.steps = _steps(command)
        self.env = _environment({} if env is None else env)
        self.output = None if output is None else inside_trial(output, "output")
        self.sources = checked_sources({} if outputs is None else outputs)
        with blamed_on("fail_on"):
            self.fail_on = _signs_of_failure(fail_on)
        self._names = _texts(templates, "templates"), _texts(files, "files")
        self._stdin = None if stdin is None else Path(*_texts([stdin], "stdin"))
        self.read_files()

    def as_it_is_now(self) -> Self:
        deck = copy.copy(self)
        deck.read_files()
        return deck

    def read_files(self) -> None:
        for cached in ("file_versions", "digest", "named_files"):
            vars(self).pop(cached, None)
        self.measurements = measurements_of(self.sources, self.here)
        names, copied = self._names
        with blamed_on("templates"):
            self.templates = [Template(Path(name), self.here) for name in names]
        checks.names((str(template.name) for template in self.templates), "template")
        with blamed_on("files"):
            self.files = listed(copied, self.here, self.folder)
        self.stdin = self._stdin and self._take_stdin(self._stdin)
        for template in self.templates:
            self.files.pop(template.name, None)
        for file in (self.output, *(source.file for source in self.sources.values())):
            if file and self.provides(file):
                kind = "one of the files" if file in self.files else "a template"
                raise InputError(f"output {file} is also {kind}, which would pass for results")

    def provides(self, name: Path) -> bool:
        """Whether each trial's folder starts with it."""
        return name in self.files or any(template.name == name for template in self.templates)

    @cached_property
    def file_versions(self) -> dict[Path, tuple[fingerprint.Stamp | None, str]]:
        """The stamp and digest of each of the `files`. They travel with it to other nodes."""
        return {
            name: (fingerprint.fresh_stamp_of(file), fingerprint.digest_of_file(file))
            for name, file in self.files.items()
            if file.is_file()
        }

    @cached_property
    def digest(self) -> str:
        """The same on every machine: without the files that are only named, such as a program."""
        return fingerprint.digest_of(self._parts())

    def fingerprint(self) -> dict[str, str]:
        """A digest for each part, under a name that its user knows."""
        named = {part: fingerprint.digest_if_there(path) for part, path in self.named_files.items()}
        return named | self._parts()

    def _parts(self) -> dict[str, str]:
        settings = {
            "command": [list(map(self._portable, step)) for step in self.steps],
            "env": {name: self._portable(value) for name, value in self.env.items()},
            "stdin": self.stdin and self.stdin.as_posix(),
            "output": self.output and self.output.as_posix(),
            "fail_on": sorted(
                [file.as_posix() if file else "", p.pattern] for file, p in self.fail_on
            ),
            **{f"[outputs] {name}": source.settings for name, source in self.sources.items()},
            **{
                f"{m.sheet} (measured for {name})": m.points
                for name, m in self.measurements.items()
            },
        }
        parts = {name: fingerprint.digest_of(data) for name, data in settings.items() if data}
        digests = {name: digest for name, (_, digest) in self.file_versions.items()}
        digests |= {t.name: fingerprint.digest_of_text(t.text) for t in self.templates}
        return parts | {f"file {name.as_posix()}": digest for name, digest in digests.items()}

    def _take_stdin(self, given: Path) -> Path:
        name = name_in_trial(given)
        if not self.provides(name) and ((self.here / given).exists() or len(self.steps) == 1):
            with blamed_on("stdin"):  # otherwise an earlier step writes it
                self.templates.append(Template(given, self.here))
        return name

    def _portable(self, text: str) -> str:
        if text == sys.executable:
            return "{{python}}"
        return re.sub(rf"{re.escape(str(self.here))}(?![\w.-])", "{{here}}", text)

    @property
    def watched_files(self) -> dict[str, Path]:
        """The named files that no trial gets a copy of."""
        copied = self._parts()
        return {part: path for part, path in self.named_files.items() if part not in copied}

    @cached_property
    def named_files(self) -> dict[str, Path]:
        """Those that stay where they are, by their part in the fingerprint."""
        steps = [list(map(self._portable, step)) for step in self.steps]
        arguments = [argument for step in steps for argument in step]
        texts = [*arguments, *self.env.values(), *(template.text for template in self.templates)]
        names = [name for text in texts for name in fingerprint.named_beside(text, self.here)]
        for program, *rest in steps:
            paths = [*rest, *(argument.partition("=")[2] for argument in rest)]
            paths = [p for p in paths if Path(p).is_absolute() and not p.endswith(".log")]
            if not Path(program).is_absolute() and fingerprint.has_content(self.here / program):
                paths.append(program)
            names += paths
        return {f"file {Path(name).as_posix()}": self.here / name for name in names}


def _texts(given: object, what: str) -> list[str]:
    items: list[Any] = list(given) if isinstance(given, list | tuple) else [None]
    if not all(isinstance(item, str | os.PathLike) and "\0" not in str(item) for item in items):
        raise InputError(
            f'{what} must be a list of quoted texts, such as ["a", "b"]; got {checks.brief(given)}'
        )
    return [os.fspath(item) for item in items]


def _steps(given: Any) -> list[list[str]]:
    nested = isinstance(given, list | tuple) and given and isinstance(given[0], list | tuple)
    steps = [_texts(step, "command") for step in (given if nested else [given])]
    checks.whole(len(steps), "the number of steps", 1, MAX_STEPS)
    if not all(steps):
        raise InputError("command is empty; give the program and its arguments")
    return steps


def _environment(given: object) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError(f"env must be a table of names and texts, got {checks.brief(given)}")
    for name in checks.names(given, "env"):
        value = given[name]
        is_plain = isinstance(value, str | os.PathLike) or type(value) in (int, float)
        if "=" in name or "\0" in str(value) or not is_plain:
            raise InputError(
                f"env: {name} must be a name with quoted text, got {checks.brief(value)}"
            )
    return {name: str(value) for name, value in given.items()}


def _signs_of_failure(given: object) -> list[tuple[Path | None, patterns.Pattern]]:
    """Each with its file, or None for standard output and error."""
    if not isinstance(given, list | tuple) or len(given) > MAX_FAIL_ON:
        raise InputError(
            f'expected a list of up to {MAX_FAIL_ON} patterns, such as ["Convergence failed"]; '
            f"got {checks.brief(given)}"
        )
    signs = []
    for entry in given:
        table = {"pattern": entry} if isinstance(entry, str) else entry
        table = checks.table(table, ("file", "pattern"), required=["pattern"])
        file = inside_trial(table["file"], "file") if "file" in table else None
        signs.append((file, patterns.sign_of_failure(table["pattern"])))
    return signs
