"""`ask` and `reopen`: hand out trials, for the first time or again."""

import argparse
import json
import shlex
import sys
from itertools import compress

from ..base import checks
from ..base.errors import InputError
from ..cli.study_file import StudyFile
from ..persistence.history import Evaluation
from ..problem.goals import Goals
from ..storage import csv_text
from .entries import Columns

NOTHING_TO_ASK = 3  # an exit status, so that a shell loop can end
MAX_ASKED = 100_000


def ask(options: argparse.Namespace) -> int:
    n, file = checks.whole(options.n, "-n", 1, MAX_ASKED), StudyFile(options.study)
    with file.turn(options.revise) as study:
        file.enqueue_starts(study)
        trials = (
            study.pending
            if options.pending
            else study.ask_many(int(min(n, study.machine.n_unasked)))
        )
    machine = study.machine
    if trials and len(trials) < n and not machine.n_fresh:
        print(machine.problem.region.used_up(), file=sys.stderr)
    if not trials:
        what = "the budget is used up" if machine.n_fresh else machine.problem.region.used_up()
        used_up = f"{what}, with {len(study.pending)} trials still out"
        hint = "; ask --pending lists them" * bool(study.pending)
        print("no trial is out" if options.pending else used_up + hint, file=sys.stderr)
        return NOTHING_TO_ASK
    columns = Columns(study.machine.problem)
    if options.format == "json":
        for trial in trials:
            print(json.dumps({columns.id: trial.id, **trial.params}))
    else:  # with empty cells for the results
        blanks = [*columns.values, columns.reason]
        rows = ([trial.id, *trial.params.values(), *[""] * len(blanks)] for trial in trials)
        header = [columns.id, *columns.variables, *blanks]
        sys.stdout.buffer.write(csv_text.to_csv(header, rows, columns.choices))
    return 0


def reopen(options: argparse.Namespace) -> None:
    if not (options.ids or options.failed or options.incomplete or options.all):
        raise InputError("say which trials to reopen: their ids, --failed, --incomplete or --all")
    file = StudyFile(options.study)
    file.check_started()
    with file.turn(options.revise) as study:
        problem = study.machine.problem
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
