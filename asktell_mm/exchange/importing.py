"""Learn from designs that were evaluated elsewhere."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

from ..base.errors import InputError, blamed_on
from ..intake.designs import read_design
from ..persistence import corrections
from ..persistence.history import Evaluation, read_history
from ..persistence.tables import as_values
from ..problem.goals import Goals
from ..problem.problem import Problem
from ..space.variables import Params
from ..study import Study
from .entries import Columns, Entry, Tally, comparable
from .recognising import restore, values_of

BREAKS_A_RULE = "it breaks a rule"

Flawed = tuple[Entry, str]  # with what is wrong


class Import:
    """A sheet's rows are sorted out first, so that a refusal creates no study."""

    def __init__(self, entries: list[Entry], problem: Problem, database: Path) -> None:
        self.problem, self.columns = problem, Columns(problem)
        self.usable, flawed = _sorted_out(entries, problem, self.columns)
        self.unusable = _not_stored(flawed, problem, database)
        self.n_sound = len(entries) - len(self.unusable)

    def check_all_usable(self, source: str) -> None:
        if self.unusable:
            with blamed_on(source):
                raise _refusal(self.unusable, self.problem)

    def store(self, study: Study, correct: bool, unreadable: list[str]) -> Tally:
        problem, machine = self.problem, study.machine
        with machine.transaction() as db:
            history = comparable(read_history(db, problem), problem)
            restore(self.usable, history, self.columns, correct)
            measured = _without_known_means(self.usable, history)
            # Of the failures, those that break a constraint say where not to look.
            table = as_values(problem.goals, [entry.values for entry in measured])
            pairs = zip(measured, problem.goals.skipped(table), strict=True)
            results = [e for e, guides in pairs if not e.is_blank and (guides or not e.reason)]
            done = (
                {"withdrawn": _withdraw_contradicted(study, history, measured)} if correct else {}
            )
            if done.get("withdrawn"):
                history = comparable(read_history(db, problem), problem)
            fresh, notes = _news(results, history, problem, correct)
            del history
            table = as_values(problem.goals, [entry.values for entry in fresh])
            for x, row in zip(problem.space.locate([e.params for e in fresh]), table, strict=True):
                machine.insert(x + 0.0, row)
        if correct and len(measured) < len(self.usable):
            notes += ["a mean corrects nothing; correct its measurements, which export --all lists"]
        left_out = [f"left out: {fault}" for fault in unreadable]
        left_out += [f"{entry.place} is left out: {flaw}" for entry, flaw in self.unusable]
        n_without = len(measured) - len(results)
        skipped = {
            "already known": self.n_sound - len(fresh) - n_without,
            "without a result": n_without,
            "unusable": len(left_out),
        }
        return Tally({"imported": len(fresh)} | done, skipped, left_out + notes)


def _sorted_out(
    entries: list[Entry], problem: Problem, columns: Columns
) -> tuple[list[Entry], list[Flawed]]:
    space, usable, flawed = problem.space, [], []
    fitting = [entry.params for entry in entries if not entry.misfits]
    keeps_rules = iter(space.contains(fitting).tolist())
    for entry in entries:
        flaw = next(iter(entry.misfits.values()), None)
        if not (flaw or next(keeps_rules)):
            flaw = BREAKS_A_RULE
        if flaw := flaw or entry.gap(columns):
            flawed.append((entry, flaw))
        else:
            usable.append(entry)
    return usable, flawed


def _not_stored(flawed: list[Flawed], problem: Problem, database: Path) -> list[Flawed]:
    """The study's own rows are no mistake, although a revision may have left them outside."""
    if not (flawed and database.exists()):
        return flawed
    with Study.open(database, read_only=True) as study:
        history, columns = study.history(), Columns(problem)
    if history and history[0].params.keys() != {*columns.variables}:
        return flawed
    history = comparable(history, problem)
    restore([entry for entry, _ in flawed], history, columns, correct=False)
    known = {(_key(row.params), _picked(values_of(row), columns.goals)) for row in history}
    return [
        (entry, flaw)
        for entry, flaw in flawed
        if (_key(entry.params), _picked(entry.values, columns.goals)) not in known
    ]


def _refusal(unusable: list[Flawed], problem: Problem) -> InputError:
    (first, flaw), *others = unusable
    if flaw == BREAKS_A_RULE:
        try:
            read_design(problem.space, first.params)
        except InputError as error:
            flaw = str(error)  # says which
    places = ", ".join(entry.place for entry, _ in others[:5]) + ", ..." * (len(others) > 5)
    which = f"this row and {len(others):,} more ({places})" if others else "this row"
    other_way = "; to keep it, change its variable and give --revise" * (
        bool(first.misfits) and not flaw.startswith("no value")
    )
    return InputError(
        f"{first.place}: {flaw}\nTo leave out {which}, give --skip-unusable{other_way}"
    )


def _without_known_means(entries: list[Entry], history: list[Evaluation]) -> list[Entry]:
    """The mean of a design's measurements is not one more of them."""
    if not any(entry.is_mean for entry in entries):
        return entries
    counts = Counter(_key(row.params) for row in history if row.values)
    return [entry for entry in entries if not (entry.is_mean and counts[_key(entry.params)] > 1)]


def _withdraw_contradicted(study: Study, history: list[Evaluation], entries: list[Entry]) -> int:
    """Where the file has a design, its rows replace those that were imported for it before."""
    names = study.problem.goals.recorded
    outcomes = defaultdict(set)
    for entry in entries:
        if not entry.is_blank:
            outcomes[_key(entry.params)].add(_picked(entry.values, names))
    stale, n_imported = {}, Counter[Hashable]()
    for row in history:
        if (design := _key(row.params)) not in outcomes or not values_of(row):
            continue
        n_imported[design] += row.id is None
        if row.id is None and _picked(values_of(row), names) not in outcomes[design]:
            stale[design] = row.params
    if stale:
        corrections.withdraw(study.machine, stale.values())
    return sum(n_imported[design] for design in stale)


def _news(
    results: list[Entry], history: list[Evaluation], problem: Problem, correct: bool
) -> tuple[list[Entry], list[str]]:
    """The rows that the study does not have, and what the user should know."""
    stored, given = defaultdict(list), defaultdict(list)
    for row in history:
        stored[_key(row.params)].append(row)
    for entry in results:
        given[_key(entry.params)].append(entry)
    fresh: list[Entry] = []
    notes: list[str] = []
    for design, entries in given.items():
        rows = stored[design]
        new = _unmatched(entries, list(filter(values_of, rows)), problem.goals, notes)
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
            for entry in new[0 if any(map(values_of, rows)) else 1 :]
            if not problem.is_noisy
        ]
        fresh += new
    return fresh, notes


def _unmatched(
    entries: list[Entry], rows: list[Evaluation], goals: Goals, notes: list[str]
) -> list[Entry]:
    """Of one design's entries, those that no stored row accounts for.

    Equal entries are copies, as in files joined together, unless the design's measurements vary.
    """
    known = {_picked(values_of(row), goals.names): values_of(row) for row in rows}
    n_stored = Counter(_picked(values_of(row), goals.names) for row in rows)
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


def _key(params: Params) -> Hashable:
    """Small, since there is one for each row. The variables are always in the problem's order."""
    return tuple(params.values())


def _picked(values: Mapping[str, float], names: Sequence[str]) -> Hashable:
    return tuple(map(values.get, names))
