"""How to run a user's simulator."""

import copy
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..base.errors import InputError
from ..storage.files import PathLike
from .deck import Deck, Steps
from .placeholders import with_names


class Command:
    """An external program as the `evaluate` of `run` or `remote.work`.

    Each trial runs in its own folder, with no shell. In the arguments, templates and `env`,
    `{{name}}` becomes the variable's value, and can have an expression and a format, as in
    `{{2 * radius:8.3f}}`. `{{here}}` is the folder `here`, and `{{python}}` this interpreter. The
    program answers with `name = value` lines or a JSON object, or as `outputs` says.

    Args:
        command: The program and its arguments, or a list of such steps.
        templates: Files to copy into each trial's folder, filled in.
        files: Files, folders and globs to copy there untouched.
        stdin: The template that the last step reads, in place of a JSON object of the variables.
        env: Further environment variables.
        output: The file in the trial's folder that has the answer. By default, standard output.
        outputs: By name, where a value comes from: a dict with the keys of an entry under
            [outputs] in a study file, such as `file`, `after`, `row` and `column`.
        fail_on: Patterns in standard output or error, or in `output`, that fail a trial.
        here: Where relative paths start. By default, the current folder.
        folder: Where the trials' folders are made.
        keep: Also keep the folders of trials that succeed.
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
        self.deck = deck = Deck(
            command,
            templates=templates,
            files=files,
            stdin=stdin,
            env=env,
            output=output,
            outputs=outputs,
            fail_on=fail_on,
            here=here,
            folder=folder,
            keep=keep,
        )
        self.programs = [_locate(deck, index) for index in range(len(deck.steps))]
        self.has_warned = False  # of its placeholders, so that a worker need not


def as_it_is_now(command: Command) -> Command:
    """Its files may have been edited since it was made, as between two cells of a notebook."""
    present = copy.copy(command)
    present.deck = command.deck.as_it_is_now()
    return present


def extended(name: str, value: str) -> str:
    """In its own value, `$PATH` is what the variable was, so that a folder can be put in front."""
    itself = rf"\$(?:{re.escape(name)}\b|\{{{re.escape(name)}\}})"
    return re.sub(itself, lambda _: os.environ.get(name, ""), value)


def _locate(deck: Deck, step: int) -> str | None:
    """The full path, or None for a program that is known only within a trial."""
    program = with_names(deck.steps[step][0], deck.fixed)
    if "{{" in program:  # a variable chooses it
        return None
    beside, is_bare = deck.here / program, Path(program).name == program
    folders = extended("PATH", with_names(deck.env.get("PATH", "$PATH"), deck.fixed))
    if found := (is_bare and shutil.which(program, path=folders or None)) or shutil.which(beside):
        return str(Path(found).absolute())
    if step and not is_bare and not Path(program).is_absolute():  # an earlier step makes it
        return None
    if beside.is_file():
        fix = "make it executable with chmod +x, or put its interpreter first"
    elif " " in program:
        fix = "there is no shell, so give each argument as its own item of the list"
    else:
        fix = f"install it on PATH, put it in {deck.here}, or give its full path"
    raise InputError(f"command: cannot run {program!r}; {fix}")
