"""`ask`, `reopen`, `tell` and `import`: trials out and results in, as files."""

import argparse
import shlex
import sys
from itertools import compress

from ..base import checks
from ..base.errors import InputError
from ..base.words import printable
from ..evaluation.agenda import Agenda
from ..exchange.entries import Entry, Tally
from ..exchange.importing import Import
from ..exchange.reading import read_entries
from ..exchange.telling import tell_entries
from ..exchange.writing import trials_csv, trials_json
from ..persistence.history import Evaluation
from ..problem.goals import Goals
from ..sheets import source_name
from .study_file import StudyFile

NOTHING_TO_ASK = 3  # an exit status, so that a shell loop can end
MAX_ASKED = 100_000
MAX_NOTES = 20


def ask(options: argparse.Namespace) -> int:
    n, file = checks.whole(options.n, "-n", 1, MAX_ASKED), StudyFile(options.study)
    with file.turn(options.revise) as study:
        file.enqueue_starts(study)
        agenda = Agenda(study)
        trials = study.pending if options.pending else study.ask_many(int(min(n, agenda.n_unasked)))
    if trials and len(trials) < n and not agenda.n_fresh:
        print(study.problem.region.used_up(), file=sys.stderr)
    if not trials:
        what = "the budget is used up" if agenda.n_fresh else study.problem.region.used_up()
        used_up = f"{what}, with {len(study.pending)} trials still out"
        hint = "; ask --pending lists them" * bool(study.pending)
        print("no trial is out" if options.pending else used_up + hint, file=sys.stderr)
        return NOTHING_TO_ASK
    if options.format == "json":
        sys.stdout.write(trials_json(study.problem, trials))
    else:
        sys.stdout.buffer.write(trials_csv(study.problem, trials))
    return 0


def reopen(options: argparse.Namespace) -> None:
    if not (options.ids or options.failed or options.incomplete or options.all):
        raise InputError("say which trials to reopen: their ids, --failed, --incomplete or --all")
    file = StudyFile(options.study)
    file.check_started()
    with file.turn(options.revise) as study:
        problem = study.problem
        rows = [row for row in study.history() if _is_chosen(row, options, problem.goals)]
        trials = [row for row in rows if row.id is not None]
        inside = problem.space.contains([row.params for row in trials]) | options.all
        ids = {*options.ids, *(row.id for row in compress(trials, inside))}
        study.reopen(ids)
        n_idle = len({*ids, *(row.id for row in trials)} - {*study.pending.ids.tolist()})
    name = shlex.quote(str(file.path))
    again = f"run {name}" if file.simulator or file.server else f"ask {name} --pending"
    print(f"{len(ids):,} reopened" + f". To evaluate again: asktell-mm {again}" * bool(ids))
    if n_idle:
        print(f"{n_idle:,} will not be evaluated: they are outside the ranges", file=sys.stderr)
    if n_imported := sum(row.id is None and row.status == "ok" for row in rows):
        print(f"{n_imported:,} were imported; import --correct replaces those", file=sys.stderr)


def _is_chosen(row: Evaluation, options: argparse.Namespace, goals: Goals) -> bool:
    if row.status == "ok":
        return bool(options.all or (options.incomplete and {*goals.names} - row.values.keys()))
    return row.status == "failed" and (options.all or options.failed)


def tell(options: argparse.Namespace) -> None:
    file = StudyFile(options.study)
    file.check_started()
    entries, source = _read(options, file, by_id=True), source_name(options.file)
    with file.turn(options.revise) as study:
        tally = tell_entries(study, entries, source, options.correct, options.as_run)
    _print(tally)


def import_rows(options: argparse.Namespace) -> None:
    file, unreadable = StudyFile(options.study), list[str]() if options.skip_unusable else None
    entries = _read(options, file, by_id=False, left_out=unreadable)
    rows = Import(entries, file.optimizer.problem, file.database)
    if unreadable is None:
        rows.check_all_usable(source_name(options.file))
    with file.turn(options.revise) as study:
        tally = rows.store(study, options.correct, unreadable or [])
    _print(tally)


def _read(
    options: argparse.Namespace, file: StudyFile, by_id: bool, left_out: list[str] | None = None
) -> list[Entry]:
    return read_entries(
        options.file,
        file.optimizer.problem,
        options.decimal,
        by_id=by_id,
        encoding=options.encoding,
        tab=options.sheet,
        left_out=left_out,
    )


def _print(tally: Tally) -> None:
    done, skipped, notes = tally
    for note in notes[:MAX_NOTES]:
        print(printable(note), file=sys.stderr)
    if len(notes) > MAX_NOTES:
        print(f"and {len(notes) - MAX_NOTES:,} more such notes", file=sys.stderr)
    counts = [f"{n:,} {what}" for what, n in done.items()]
    print(", ".join(counts + [f"{n:,} skipped: {why}" for why, n in skipped.items() if n]))
