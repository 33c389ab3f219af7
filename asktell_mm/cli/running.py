"""`run` and `confirm`: start or resume a study, and run its best designs again."""

import argparse
import shlex
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

from ..base.errors import InputError, RunError, StudyError, blamed_on
from ..base.words import printable
from ..evaluation.agenda import Agenda
from ..evaluation.confirm import NothingScatters, confirm
from ..evaluation.evaluator import Evaluator
from ..evaluation.run import run
from ..simulator.command import Command
from ..study import Study
from .study_file import StudyFile
from .summary import as_built, summarise
from .viewing import write_report


def run_study(options: argparse.Namespace) -> int:
    file = StudyFile(options.study)
    if options.report:  # a missing extra must not show only after days of work
        import_module("..reporting.report", __package__)
    with ExitStack() as cleanup:
        if options.revise and file.simulator is None and file.server is None:
            file.check_started()  # its user evaluates, so revising is all there is to do
            study = cleanup.enter_context(file.turn(revise=True))
            _conclude(file, study, options.report)
            return 0
        evaluate = _evaluator(file, cleanup)
        if file.has_trials() and not file.database.exists():
            print(
                f"{file.trials} has folders of an earlier study, whose ids will be used again.",
                file=sys.stderr,
            )
        study = cleanup.enter_context(file.open(options.revise))
        file.enqueue_starts(study)
        was_spent = study.done and (Agenda(study).n_fresh or study.pending)
        with _explained(file):
            run(study, evaluate, **file.loop)
        if was_spent:
            print(f"The budget is used up; raise it in {file.path} to go on.", file=sys.stderr)
        _conclude(file, study, options.report)
    return int(0 < study.n_failed == study.n_evaluated)


def confirm_designs(options: argparse.Namespace) -> None:
    file = StudyFile(options.study)
    file.check_started()
    file.loop.pop("max_stalled", None)
    with ExitStack() as cleanup:
        evaluate = _evaluator(file, cleanup)
        study = cleanup.enter_context(file.open(options.revise))
        try:
            with _explained(file):
                items = confirm(study, evaluate, options.ids or None, options.n, **file.loop)
        except NothingScatters as finding:
            print(finding)
            return
    print(*map(printable, as_built(file.optimizer.problem.goals, items)), sep="\n")


@contextmanager
def _explained(file: StudyFile) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        print("Stopped. The same command carries on from here.", file=sys.stderr)
        raise
    except RunError as error:
        where = f"\nThe folders of failed trials are in {file.trials}" if file.has_trials() else ""
        raise RunError(f"{error}{where}") from None
    except StudyError as error:
        raise StudyError(str(error).replace("STUDY.toml", shlex.quote(str(file.path)))) from None


def _conclude(file: StudyFile, study: Study, report: bool) -> None:
    print(summarise(file, study))
    file.warn_of_changed_simulator(study)  # during the run
    if report:
        write_report(file.path.with_suffix(".html"), file, study)


def _evaluator(file: StudyFile, cleanup: ExitStack) -> Command | Evaluator:
    if file.simulator is not None and file.server is None:
        return file.rehearse(warn=False)[0]
    if file.server is None:
        raise InputError(
            f"{file.path} has neither [simulator] nor [server]; add one, or use ask and tell"
        )
    from ..remote import Server  # needs an extra

    settings = dict(file.server)
    with blamed_on(f"{file.path}: [server]"):
        if "keys" in settings:
            settings["keys"] = file.path.parent / settings["keys"]
        server = cleanup.enter_context(Server(settings.pop("bind"), **settings))
    if file.simulator is not None:
        server.deck = file.deck()
    elif any(file.sources.values()):
        print(
            f"{file.path}: [outputs] says where values come from, which only a [simulator] reads. "
            "Add one and start workers with --study, or let them give each value by name.",
            file=sys.stderr,
        )
    print(f"Waiting for workers on {server.address}", file=sys.stderr, flush=True)
    return server
