"""`import`: learn from designs that were evaluated elsewhere."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence

from ..base.errors import InputError, blamed_on
from ..problem.goals import Goals
from ..problem.variables import design_key
from ..record import corrections
from ..record.history import Evaluation, read_history
from ..record.tables import as_values
from ..study import Study
from .evaluations import Columns, Entry, read_entries, source_name
from .study_file import StudyFile
from .tally import print_counts, print_notes


def import_rows(options: argparse.Namespace) -> None:
    file = StudyFile(options.study)
    problem = file.optimizer.machine.problem
    entries = read_entries(options.file, problem, options.decimal, by_id=False)
    with blamed_on(source_name(options.file)):
        usable = _usable(entries, Columns(problem), options.skip_unusable)
    # Of the failures, those that break a constraint say where not to look.
    skipped = problem.goals.skipped(as_values(problem.goals, [entry.values for entry in usable]))
    pairs = zip(usable, skipped, strict=True)
    results = [
        entry for entry, guides in pairs if not entry.is_blank and (guides or not entry.reason)
    ]
    with file.turn(options.revise) as study, study.machine.transaction() as db:
        history = read_history(db, problem)
        done = (
            {"withdrawn": _withdraw_contradicted(study, history, usable)} if options.correct else {}
        )
        if done.get("withdrawn"):
            history = read_history(db, problem)
        fresh, notes = _news(results, history, problem.goals, options.correct)
        table = as_values(problem.goals, [entry.values for entry in fresh])
        for x, values in zip(problem.space.locate([e.params for e in fresh]), table, strict=True):
            study.machine.insert(x + 0.0, values)
    print_notes(notes)
    print_counts(
        {"imported": len(fresh)} | done,
        {
            "already known": len(results) - len(fresh),
            "without a result": len(usable) - len(results),
            "unusable": len(entries) - len(usable),
        },
    )


def _usable(entries: list[Entry], columns: Columns, skip: bool) -> list[Entry]:
    flaws = [next(iter(entry.misfits.values()), None) or entry.gap(columns) for entry in entries]
    flawed = [(entry, flaw) for entry, flaw in zip(entries, flaws, strict=True) if flaw]
    if flawed and not skip:
        (first, flaw), *others = flawed
        which = f"this row and the {len(others):,} others like it" if others else "this row"
        raise InputError(f"{first.place}: {flaw}\nTo leave out {which}, give --skip-unusable")
    return [entry for entry, flaw in zip(entries, flaws, strict=True) if not flaw]


def _withdraw_contradicted(study: Study, history: list[Evaluation], entries: list[Entry]) -> int:
    """Where the file has a design, its rows replace those that were imported for it before."""
    names = study.machine.problem.goals.recorded
    outcomes = defaultdict(set)
    for entry in entries:
        if not entry.is_blank:
            outcomes[design_key(entry.params)].add(_picked(entry.values, names))
    stale, n_imported = {}, Counter[Hashable]()
    for row in history:
        if (design := design_key(row.params)) not in outcomes or not _values(row):
            continue
        n_imported[design] += row.id is None
        if row.id is None and _picked(_values(row), names) not in outcomes[design]:
            stale[design] = row.params
    if stale:
        corrections.withdraw(study.machine, stale.values())
    return sum(n_imported[design] for design in stale)


def _news(
    results: list[Entry], history: list[Evaluation], goals: Goals, correct: bool
) -> tuple[list[Entry], list[str]]:
    """The rows that the study does not have, and what the user should know."""
    stored, given = defaultdict(list), defaultdict(list)
    for row in history:
        stored[design_key(row.params)].append(row)
    for entry in results:
        given[design_key(entry.params)].append(entry)
    fresh: list[Entry] = []
    notes: list[str] = []
    for design, entries in given.items():
        rows = stored[design]
        new = _unmatched(entries, list(filter(_values, rows)), goals, notes)
        trial = next((row for row in rows if row.id is not None and row.status != "failed"), None)
        if new and trial and correct and not any(row.id is None for row in rows):
            raise InputError(
                f"{new[0].place} is the design of trial {trial.id}; use tell --correct"
            )
        if new and trial and trial.status == "pending":
            notes.append(f"{new[0].place} is the design of trial {trial.id}, which is still out")
        fix = "tell --correct" if trial else "import --correct"
        notes += [
            f"{entry.place} repeats a design, so the mean is used; {fix} replaces a wrong result"
            for entry in new[0 if any(map(_values, rows)) else 1 :]
        ]
        fresh += new
    return fresh, notes


def _unmatched(
    entries: list[Entry], rows: list[Evaluation], goals: Goals, notes: list[str]
) -> list[Entry]:
    """Of one design's entries, those that no stored row accounts for.

    Equal entries are copies, as in files joined together, unless the design's measurements vary.
    """
    known = {_picked(_values(row), goals.names): _values(row) for row in rows}
    n_stored = Counter(_picked(_values(row), goals.names) for row in rows)
    outcomes = [_picked(entry.values, goals.names) for entry in entries]
    varies, n_given, unmatched = len({*outcomes, *known}) > 1, Counter[Hashable](), []
    for entry, outcome in zip(entries, outcomes, strict=True):
        n_given[outcome] += 1
        twin = known.setdefault(outcome, entry.values)
        if n_given[outcome] > n_stored[outcome] and (varies or n_given[outcome] == 1):
            unmatched.append(entry)
        elif any(
            entry.values.get(name, twin.get(name)) != twin.get(name) for name in goals.outputs
        ):
            notes.append(f"{entry.place} is known, but with other outputs; --correct stores these")
    return unmatched


def _values(row: Evaluation) -> Mapping[str, float]:
    return row.values or row.partial


def _picked(values: Mapping[str, float], names: Sequence[str]) -> Hashable:
    return tuple(map(values.get, names))
