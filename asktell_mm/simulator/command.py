"""How to run a user's simulator."""

import os
import shutil
import sys
from collections.abc import Collection, Mapping, Sequence
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from ..base import checks
from ..base.errors import InputError
from ..problem.variables import Value
from ..storage.files import PathLike
from .templates import Template, fill, names_in


class Command:
    """An external program as the `evaluate` of `run` or `remote.work`.

    Each trial runs in its own folder, with no shell. `{{name}}` in the arguments and templates
    becomes the variable's value, `{{here}}` the folder `here` and `{{python}}` this interpreter.
    The variables also arrive as a JSON object on standard input. The program answers with
    `name = value` lines or a JSON object.

    Args:
        command: The program and its arguments.
        templates: Files to copy into each trial's folder, filled in.
        output: The file in that folder that has the answer. By default, standard output.
        here: Where relative paths start. By default, the current folder.
        folder: Where the trials' folders are made.
        keep: Also keep the folders of trials that succeed.
    """

    def __init__(
        self,
        command: Sequence[PathLike],
        *,
        templates: Sequence[PathLike] = (),
        output: PathLike | None = None,
        here: PathLike = ".",
        folder: PathLike = "trials",
        keep: bool = False,
    ) -> None:
        self._here = Path(here).resolve()
        self.folder = self._here / folder
        self.keep = checks.flag(keep, "keep")
        self._fixed = {"here": str(self._here), "python": sys.executable}
        self._templates = [Template(Path(t), self._here) for t in _texts(templates, "templates")]
        checks.names((str(template.name) for template in self._templates), "template")
        self._arguments = _texts(command, "command")
        if not self._arguments:
            raise InputError("command is empty; give the program and its arguments")
        self._arguments[0] = self._locate(fill(self._arguments[0], self._fixed))
        self.output = None if output is None else Path(*_texts([output], "output"))
        if self.output and ("{{" in str(output) or not _is_inside(self.output)):
            raise InputError(
                f"output must be a plain file name inside the trial's folder, got {str(output)!r}; "
                "with a shared file, trials would read each other's results"
            )
        if self.output in [template.name for template in self._templates]:
            raise InputError(f"output {output} is also a template, which would pass for results")

    def check_names(self, variables: Collection[str]) -> list[str]:
        """Return the variables that no placeholder names."""
        if taken := [name for name in self._fixed if name in variables]:
            raise InputError(f"{{{{{taken[0]}}}}} has a meaning of its own; rename that variable")
        known = dict.fromkeys([*variables, *self._fixed])
        used = names_in("\n".join(self._arguments), known, "command")
        for template in self._templates:
            used |= names_in(template.text, known, f"templates: {template.name}")
        return [name for name in variables if name not in used]

    def new_folder(self, trial_id: int) -> Path:
        """Never an old one: the simulator of a killed run may still be writing there."""
        for attempt in count(1):
            folder = self.folder / _folder_name(trial_id, attempt)
            try:
                folder.mkdir(parents=True)
                break
            except FileExistsError:
                if not self.folder.is_dir():
                    raise
        return folder

    def prepare(self, folder: Path, params: Mapping[str, Value]) -> list[str]:
        """Write the templates; return the arguments."""
        values = {**self._fixed, **params}
        for template in self._templates:
            template.write(folder, values)
        return [fill(argument, values) for argument in self._arguments]

    def advice(self, folder: Path) -> str:
        """For the commonest mistake: naming a file that is not in the trial's folder."""
        for name in self._arguments[1:]:
            if _has_content(self._here / name) and not _has_content(folder / name):
                return f" (to use {name}, list it in templates or write {{{{here}}}}/{name})"
        return ""

    def _locate(self, program: str) -> str:
        if "{{" in program:  # a variable chooses it
            return program
        copied = [t for t in self._templates if t.name == Path(program)]
        if copied and copied[0].mode & 0o100:
            return f".{os.sep}{copied[0].name}"
        beside = self._here / program
        is_bare = Path(program).name == program
        if found := (is_bare and shutil.which(program)) or shutil.which(beside):
            return str(Path(found).absolute())
        if beside.is_file():
            fix = "make it executable with chmod +x, or put its interpreter first"
        elif " " in program:
            fix = "there is no shell, so give each argument as its own item of the list"
        else:
            fix = f"install it on PATH, put it in {self._here}, or give its full path"
        raise InputError(f"command: cannot run {program!r}; {fix}")


def latest_folder(trials: Path, trial_id: int) -> Path | None:
    """That of the trial's last attempt, if it was kept."""
    folders = (trials / _folder_name(trial_id, attempt) for attempt in count(1))
    return [None, *takewhile(Path.is_dir, folders)][-1]


def _folder_name(trial_id: int, attempt: int) -> str:
    return str(trial_id) if attempt == 1 else f"{trial_id}-{attempt}"


def _texts(given: object, what: str) -> list[str]:
    items: list[Any] = list(given) if isinstance(given, list | tuple) else [None]
    if not all(isinstance(item, str | os.PathLike) and "\0" not in str(item) for item in items):
        raise InputError(
            f'{what} must be a list of quoted texts, such as ["a", "b"]; got {checks.brief(given)}'
        )
    return [os.fspath(item) for item in items]


def _has_content(path: Path) -> bool:
    """Fortran makes an empty file when it opens a missing one."""
    try:
        return path.is_file() and path.stat().st_size > 0
    except OSError:  # an argument that is too long for a name
        return False


def _is_inside(path: Path) -> bool:
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts
