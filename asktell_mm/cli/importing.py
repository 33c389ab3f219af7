"""`import`: learn from designs that were evaluated elsewhere."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence

from ..base.errors import InputError
from ..problem.problem import Problem
from ..problem.variables import design_key
from ..record import corrections
from ..record.history import Evaluation
from ..record.tables import as_values
from ..study import Study
from .evaluations import Columns, Entry, read_entries, source_name
from .study_file import StudyFile, blamed_on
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
    with file.turn(options.revise) as study, study.machine.transaction():
        done = {"withdrawn": _withdraw_contradicted(study, usable)} if options.correct else {}
        fresh, notes = _news(results, study.history(), problem)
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
        raise InputError(f"{first.place}: {flaw}. To leave out {which}, give --skip-unusable")
    return [entry for entry, flaw in zip(entries, flaws, strict=True) if not flaw]


def _withdraw_contradicted(study: Study, entries: list[Entry]) -> int:
    """Where the file has a design, its rows replace those that were imported for it before."""
    names = study.machine.problem.goals.recorded
    outcomes = defaultdict(set)
    for entry in entries:
        if not entry.is_blank:
            outcomes[design_key(entry.params)].add(_picked(entry.values, names))
    stale, n_imported = {}, Counter[Hashable]()
    for row in study.history():
        if (design := design_key(row.params)) not in outcomes or not _values(row):
            continue
        n_imported[design] += row.id is None
        if row.id is None and _picked(_values(row), names) not in outcomes[design]:
            stale[design] = row.params
    if stale:
        corrections.withdraw(study.machine, stale.values())
    return sum(n_imported[design] for design in stale)


def _news(
    results: list[Entry], history: list[Evaluation], problem: Problem
) -> tuple[list[Entry], list[str]]:
    """The rows that the study does not have, and what the user should know about the rest."""
    goals, outputs = problem.goals.names, problem.goals.outputs
    known: dict[Hashable, dict[Hashable, Mapping[str, float]]] = defaultdict(dict)
    trial_of = {}
    for row in filter(_values, history):
        known[design_key(row.params)][_picked(_values(row), goals)] = _values(row)
        trial_of[design_key(row.params)] = row.id
    fresh, notes = [], []
    for entry in results:
        design, outcome = design_key(entry.params), _picked(entry.values, goals)
        trial_id = trial_of.get(design)
        fix = "import --correct" if trial_id is None else f"tell --correct for trial {trial_id}"
        if (twin := known[design].get(outcome)) is None:
            if known[design]:
                instead = f"; to replace a wrong result, use {fix}" * (design in trial_of)
                notes.append(f"{entry.place} repeats a design, so the mean is used{instead}")
            known[design][outcome] = entry.values
            fresh.append(entry)
        elif any(entry.values.get(name, twin.get(name)) != twin.get(name) for name in outputs):
            notes.append(
                f"{entry.place} is known, but with other outputs; to store these, use {fix}"
            )
    return fresh, notes


def _values(row: Evaluation) -> Mapping[str, float]:
    return row.values or row.partial


def _picked(values: Mapping[str, float], names: Sequence[str]) -> Hashable:
    return tuple(map(values.get, names))
