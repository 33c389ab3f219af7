"""`ask`, `tell` and `import`: evaluations that the user carries out."""

import argparse
import json
import math
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..record.history import Evaluation
from ..storage import locks, tables
from ..study import Study
from .evaluations import Columns, Entry, read_entries, source_name
from .study_file import StudyFile, blamed_on

NOTHING_TO_ASK = 3  # an exit status, so that a shell loop can end
MAX_ASKED = 100_000
ROUNDING = 0.05  # of a variable's range: a design that is farther off is not the one asked for


def ask(options: argparse.Namespace) -> int:
    n = checks.whole(options.n, "-n", 1, MAX_ASKED)
    with _turn(StudyFile(options.study)) as study:
        left = (study.budget or math.inf) - study.n_evaluated - len(study.pending)
        trials = study.pending if options.pending else study.ask_many(int(max(0, min(n, left))))
    if not trials:
        used_up = f"the budget is used up, with {len(study.pending)} trials still out"
        print("no trial is out" if options.pending else used_up, file=sys.stderr)
        return NOTHING_TO_ASK
    columns = Columns(study.machine.problem)
    if options.format == "json":
        for trial in trials:
            print(json.dumps({columns.id: trial.id, **trial.params}))
    else:  # with empty cells for the results
        blanks = [*columns.outputs, columns.reason]
        rows = ([trial.id, *trial.params.values(), *[""] * len(blanks)] for trial in trials)
        sys.stdout.buffer.write(tables.to_csv([columns.id, *columns.variables, *blanks], rows))
    return 0


def tell(options: argparse.Namespace) -> None:
    file = StudyFile(options.study)
    file.check_started()
    entries = read_entries(
        options.file, file.optimizer.machine.problem, options.decimal, by_id=True
    )
    with _turn(file) as study:
        asked = {row.id: row for row in study.history()}
        fresh: dict[int | None, Entry] = {}
        for entry in entries:
            with blamed_on(f"{source_name(options.file)}: {entry.place}"):
                if not _is_news(entry, asked, study):
                    continue
                first = fresh.setdefault(entry.id, entry)
                if not first.agrees(entry):
                    raise InputError(f"trial {entry.id} has another result in {first.place}")
        with study.machine.transaction():
            for trial_id, entry in fresh.items():
                assert trial_id is not None
                if entry.values is None:
                    study.fail(trial_id, entry.reason)
                else:
                    study.tell(trial_id, entry.values)
    n_failed = sum(entry.values is None for entry in fresh.values())
    n_blank = sum(entry.is_blank for entry in entries)
    _count(
        {"stored": len(fresh) - n_failed, "stored as failed": n_failed},
        {"already known": len(entries) - len(fresh) - n_blank, "not filled in yet": n_blank},
    )


def import_rows(options: argparse.Namespace) -> None:
    file = StudyFile(options.study)
    entries = read_entries(
        options.file, file.optimizer.machine.problem, options.decimal, by_id=False
    )
    results = [(entry.params, entry.values) for entry in entries if entry.values is not None]
    with _turn(file) as study:
        known = {(*row.params.values(), *row.values.values()) for row in study.history()}
        rows = {
            (*params.values(), *values.values()): (params, values) for params, values in results
        }
        fresh = [row for key, row in rows.items() if key not in known]
        with study.machine.transaction():
            for params, values in fresh:
                study.add(params, values)
    _count(
        {"imported": len(fresh)},
        {
            "already known": len(results) - len(fresh),
            "without a result": len(entries) - len(results),
        },
    )


@contextmanager
def _turn(file: StudyFile) -> Iterator[Study]:
    """These calls queue on a lock of their own, so a long `run` still refuses them at once."""
    database = file.database.resolve()
    while True:
        with ExitStack() as cleanup:
            if locks.lock_exclusively(database.with_name(f".{database.name}.turn"), cleanup):
                yield cleanup.enter_context(file.open())
                return
        time.sleep(0.05)


def _is_news(entry: Entry, asked: dict[int | None, Evaluation], study: Study) -> bool:
    """Whether it gives a pending trial its outcome. Raises if it contradicts the study."""
    if (trial := asked.get(entry.id)) is None:
        raise InputError(f"trial {entry.id} was never asked for; use import for other designs")
    space = study.machine.problem.space
    x = np.array([space.read(params) for params in (trial.params, trial.params | entry.params)])
    points = space.to_points(x)
    off = np.abs(points[0] - points[1]) > np.where(space.unordered, 0, ROUNDING * space.width)
    if off.any():
        name = space.names[space.free[off.argmax()]]
        raise InputError(
            f"trial {entry.id} has {name} = {trial.params[name]!r}, not {entry.params[name]!r}; "
            "check the id, or use import for other designs"
        )
    if entry.is_blank or trial.status == "pending":
        return not entry.is_blank
    if not entry.agrees(entry._replace(values=trial.values or None)):
        raise InputError(f"trial {entry.id} already has another outcome; remove or import this row")
    return False


def _count(done: dict[str, int], skipped: dict[str, int]) -> None:
    counts = [f"{n:,} {what}" for what, n in done.items()]
    counts += [f"{n:,} skipped: {why}" for why, n in skipped.items() if n]
    print(", ".join(counts))
