"""`worker` and `keygen`: take part in a study that runs elsewhere."""

import argparse
import signal
import sys
from importlib import import_module
from operator import attrgetter
from pathlib import Path

from .. import remote
from ..base.errors import InputError
from ..evaluation.answers import Function, reason_for
from ..evaluation.signals import STOPPING
from ..simulator.command import Command


def work(options: argparse.Namespace) -> None:
    if bool(options.function) == bool(options.command):
        raise InputError("give either --function MODULE:FUNCTION, or a program after --")
    evaluate: Function | Command
    if options.command:
        files = {"templates": options.template, "output": options.output, "folder": options.folder}
        evaluate = Command(options.command, **files, keep=options.keep)
    elif options.template or options.output or options.keep:
        raise InputError("--template, --output and --keep are for a program, not for --function")
    else:
        evaluate = _load(options.function)
    for number in STOPPING:  # unwind, so that the simulator is ended too
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda number, _: sys.exit(128 + number))
    print(f"Working for {options.address}", file=sys.stderr, flush=True)
    access = {"keys": options.keys, "insecure": options.insecure, "patience": options.patience}
    n_evaluated = remote.work(options.address, evaluate, **access)
    print(f"The study is finished; this worker made {n_evaluated:,} evaluations")


def keygen(options: argparse.Namespace) -> None:
    remote.keygen(options.folder, options.name)
    print(f'In [server], set keys = "{(options.folder / "server").as_posix()}"')
    print(f"Start workers with --keys {options.folder / options.name}")


def _load(reference: str) -> Function:
    module, _, name = reference.rpartition(":")
    if not module or not name:
        raise InputError(f"--function looks like my_module:simulate, got {reference!r}")
    path = Path(module if module.endswith(".py") else f"{module}.py")
    sys.path.insert(0, str(path.parent.resolve()))
    try:
        function: Function = attrgetter(name)(import_module(path.stem))
    except Exception as error:
        raise InputError(f"cannot load {reference}: {reason_for(error)}") from None
    if not callable(function):
        raise InputError(f"{reference} is not a function")
    return function
