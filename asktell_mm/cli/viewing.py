"""`status`, `export` and `report`: look at a study, also while it runs."""

import argparse
import shlex
import sys
from pathlib import Path

from ..analysis.result import NEARLY, as_csv
from ..base.errors import InputError
from ..exchange.writing import history_csv
from ..study import Study
from .study_file import StudyFile
from .summary import summarise


def status(options: argparse.Namespace) -> None:
    file = StudyFile(options.study)
    if not file.database.exists():
        if file.simulator is not None and file.server is None:
            file.rehearse(warn=True)
        advice = f". To try one design first: asktell-mm check {shlex.quote(str(file.path))}"
        print(f"{file.path} has not been started" + advice * bool(file.simulator))
        return
    with file.view() as study:
        print(summarise(file, study))


def export(options: argparse.Namespace) -> None:
    if options.all and (options.size is not None or options.tolerance):
        raise InputError("--all gives every evaluation; leave out --size and --tolerance")
    with StudyFile(options.study).view() as study:
        if options.all:
            sys.stdout.buffer.write(history_csv(study))
            return
        result = study.result(options.size, options.tolerance)
    if not len(result):
        print(result.message, file=sys.stderr)
    sys.stdout.buffer.write(as_csv(result))


def report(options: argparse.Namespace) -> None:
    file = StudyFile(options.study)
    path = options.output or file.path.with_suffix(".html")
    if path.resolve() in (file.path.resolve(), file.database.resolve()):
        raise InputError(f"{path} is the study itself; write the report to another file")
    with file.view() as study:
        tolerance = NEARLY if options.tolerance is None else options.tolerance
        write_report(path, file, study, options.size, tolerance)


def write_report(
    path: Path, file: StudyFile, study: Study, size: int | None = None, tolerance: float = NEARLY
) -> None:
    from ..reporting.report import write  # needs an extra

    write(study, path, file.path.name, file.baseline(), size, tolerance)
    print(f"Report: {path}")
