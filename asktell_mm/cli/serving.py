"""`worker` and `keygen`: take part in a study that runs elsewhere."""

import argparse
import sys
from importlib import import_module
from operator import attrgetter
from pathlib import Path

from .. import remote
from ..base.errors import InputError
from ..evaluation.judging import Function, reason_for
from ..evaluation.signals import unwind_on_signals
from ..simulator.command import Command
from .settings import DECK, PLACE
from .study_file import StudyFile


def work(options: argparse.Namespace) -> None:
    evaluate = _evaluator(options)
    print(f"Working for {options.address}", file=sys.stderr, flush=True)
    access = {"keys": options.keys, "insecure": options.insecure, "patience": options.patience}
    with unwind_on_signals():
        n_evaluated = remote.work(options.address, evaluate, **access)
    print(f"The study is finished; this worker made {n_evaluated:,} evaluations")


def keygen(options: argparse.Namespace) -> None:
    remote.keygen(options.folder, options.name)
    print(f'In [server], set keys = "{(options.folder / "server").as_posix()}"')
    print(f"Start workers with --keys {options.folder / options.name}")


def _evaluator(options: argparse.Namespace) -> Function | Command:
    if sum(map(bool, (options.study, options.function, options.command))) != 1:
        raise InputError(
            "give either --function MODULE:FUNCTION, or --study STUDY.toml, or a program after --"
        )
    place, deck = (
        {key: value for key in keys if (value := getattr(options, key))} for keys in (PLACE, DECK)
    )
    if options.function and (place or deck):
        raise InputError("options such as --template and --keep are for a program, not --function")
    if options.function:
        return _load(options.function)
    if options.command:
        if not all("=" in setting for setting in options.env or ()):
            raise InputError("--env looks like NAME=VALUE")
        deck["env"] = dict(setting.split("=", 1) for setting in options.env or ())
        return Command(options.command, **deck, **place)
    if deck:
        raise InputError("with --study, its [simulator] says what to run; leave out such options")
    file = StudyFile(options.study)
    if file.simulator is None:
        raise InputError(f"{file.path} has no [simulator]; add one beside its [server]")
    file.simulator |= place | (
        {"folder": Path(options.folder).absolute()} if options.folder else {}
    )
    command, _ = file.rehearse(warn=True)
    command.has_warned = True
    return command


def _load(reference: str) -> Function:
    module, _, name = reference.rpartition(":")
    if not module or not name:
        raise InputError(f"--function looks like my_module:simulate, got {reference!r}")
    path = Path(module if module.endswith(".py") else f"{module}.py")
    sys.path.insert(0, str(path.parent.resolve()))
    try:
        function: Function = attrgetter(name)(import_module(path.stem))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {reference}: {reason_for(error)}") from None
    if not callable(function):
        raise InputError(f"{reference} is not a function")
    return function
