"""Store the outcomes of trials that the user carried out."""

import math
from collections.abc import Hashable

from ..base import checks
from ..base.containers import Value
from ..base.errors import InputError, blamed_on
from ..persistence import corrections
from ..persistence.history import Evaluation
from ..persistence.tables import as_values
from ..sheets import cells, rounding
from ..space.variables import Choice, Integer, Params, Variable
from ..storage import csv_text
from ..study import Study
from .entries import Columns, Entry, Tally, comparable

NEAR = 0.05  # of a variable's range: a design that is farther off may be another trial's


def tell_entries(
    study: Study, entries: list[Entry], source: str, correct: bool, as_run: bool
) -> Tally:
    """All are checked before any is stored."""
    sheet, machine = _Comparison(study, correct, as_run), study.machine
    for entry in entries:
        with blamed_on(f"{source}: {entry.place}"):
            sheet.check(entry)
    with machine.transaction():
        study.reopen(sheet.corrected)
        for trial_id, entry in sheet.news.items():
            [values] = as_values(study.problem.goals, [entry.values])
            machine.settle_as_run(trial_id, entry.params, values, entry.reason)
            corrections.carry_over(machine, trial_id, entry.values)
    first_time = [entry for i, entry in sheet.news.items() if i not in sheet.corrected]
    n_failed, n_blank = sum(bool(e.reason) for e in first_time), sum(e.is_blank for e in entries)
    done = {"stored": len(first_time) - n_failed, "stored as failed": n_failed}
    if marked := [entry for entry in entries if entry.is_blank and entry.mark]:
        sheet.notes.append(
            f"{marked[0].place}: {marked[0].mark}; rows like it count as not filled in yet. "
            f"If an evaluation failed, give a {sheet.columns.reason!r}"
        )
    skipped = {"not filled in yet": n_blank, "only partly filled in": sheet.n_partial}
    return Tally(
        done | ({"corrected": len(sheet.corrected)} if correct else {}),
        {"already known": len(entries) - len(sheet.news) - sum(skipped.values())} | skipped,
        sheet.notes,
    )


class _Comparison:
    """Compares each row with the study, and collects those that are news."""

    def __init__(self, study: Study, correct: bool, as_run: bool) -> None:
        self.space = study.problem.space
        self.columns = Columns(study.problem)
        self.correct, self.as_run = correct, as_run
        history = comparable(study.history(), study.problem)
        self.trials = {row.id: row for row in history if row.id is not None}
        self.pending_by_design: dict[tuple[str, ...], dict[Hashable, int]] = {}
        self.first_rows: dict[int | None, Entry] = {}
        self.news: dict[int, Entry] = {}  # each with its whole design
        self.corrected: set[int] = set()
        self.notes: list[str] = []
        self.n_partial = 0

    def check(self, entry: Entry) -> None:
        if entry.id is None or (trial := self.trials.get(entry.id)) is None:
            raise InputError(f"trial {entry.id} was never asked for; use import for other designs")
        [as_run] = self.space.conditions.filled([trial.params | entry.params])
        changes = {n: v for n, v in as_run.items() if not _same(v, trial.params[n])}
        self._check_design(entry, trial, changes)
        if entry.is_blank:
            return
        if entry.may_grow and trial.status == "pending" and (gap := entry.gap(self.columns)):
            self.notes.append(f"{entry.place} is not stored yet: {gap}")
            self.n_partial += 1
            return
        self._check_not_contradicted(entry)
        if trial.status != "pending":
            if self._is_known(entry, trial, changes):
                return
            if not self.correct:
                raise InputError(
                    f"trial {entry.id} already has another outcome; "
                    "check the id, or give --correct to replace it"
                )
            if not entry.reason:  # a correction need not repeat the values that were right
                kept = {n: v for n, v in trial.values.items() if n not in entry.cleared}
                entry = entry._replace(values=kept | entry.values)
        if gap := entry.gap(self.columns):
            raise InputError(gap)
        self._keep(entry._replace(params=trial.params | changes), trial, changes)

    def _is_known(self, entry: Entry, trial: Evaluation, changes: Params) -> bool:
        if not entry.agrees(trial.values, trial.status == "failed") or (changes and self.correct):
            return False
        if (
            self.correct
            and entry.reason
            and entry.remark
            and _words(entry.remark) != _words(trial.reason)
        ):
            return False
        if changes:
            self._note(trial, changes, "keeps its design, unless you give --correct")
        if entry.remark and not entry.reason and self.correct:
            self.notes.append(f"trial {trial.id} keeps its result; to withdraw it, clear a value")
        return True

    def _check_not_contradicted(self, entry: Entry) -> None:
        first = self.first_rows.setdefault(entry.id, entry)
        moved = any(not _same(v, first.params.get(n, v)) for n, v in entry.params.items())
        if moved or not entry.agrees(first.values, bool(first.reason)):
            raise InputError(
                f"trial {entry.id} has another result in {first.place}; "
                "remove one, and import it if it is a repeated measurement"
            )

    def _keep(self, entry: Entry, trial: Evaluation, changes: Params) -> None:
        assert entry.id is not None
        if entry.id in self.news:
            return
        self.news[entry.id] = entry
        if trial.status != "pending":
            self.corrected.add(entry.id)
        if changes:
            self._note(trial, changes, "is stored as it was run")
        if entry.reason.endswith(" is nan") and not (entry.remark or entry.values):
            self.notes.append(
                f"trial {entry.id} failed: {entry.reason}; if it was not run, reopen it"
            )
        if not self.space.contains([entry.params])[0]:
            self.notes.append(
                f"trial {entry.id} is outside the ranges, so it does not count for now"
            )

    def _check_design(self, entry: Entry, trial: Evaluation, changes: Params) -> None:
        """The guard against a wrong id."""
        advice = "check the id, or give --as-run if that is what was run"
        for name, value in changes.items():
            variable = self.space.variables[name]
            if isinstance(variable, Choice) and name in entry.misfits:
                raise InputError(entry.misfits[name])
            known = trial.params[name], (trial.asked or trial.params)[name]
            if not (self.as_run or any(_is_near(value, other, variable) for other in known)):
                raise InputError(
                    f"trial {trial.id} has {name} = {known[0]!r}, not {value!r}; {advice}"
                )
        twin = self._pending_with(entry.params) if changes and not self.as_run else None
        if twin not in (None, trial.id):
            raise InputError(
                f"this is the design of trial {twin}, not of trial {trial.id}; {advice}"
            )

    def _pending_with(self, params: Params) -> int | None:
        names = tuple(params)
        if names not in self.pending_by_design:
            pending = [(i, row) for i, row in self.trials.items() if row.status == "pending"]
            self.pending_by_design[names] = {_rounded(row.params, names): i for i, row in pending}
        return self.pending_by_design[names].get(_rounded(params, names))

    def _note(self, trial: Evaluation, changes: Params, what: str) -> None:
        pairs = [f"{n} = {_short(v)}, not {_short(trial.params[n])}" for n, v in changes.items()]
        self.notes.append(f"trial {trial.id} {what}: {'; '.join(pairs[:5])}")


def _same(cell: Value, stored: Value) -> bool:
    if isinstance(cell, float) and isinstance(stored, float):
        return rounding.same(cell, stored)
    return cell == stored or (isinstance(cell, str) and cells.spells(cell, stored))


def _words(reason: str) -> list[str]:
    return csv_text.as_read(reason).split()


def _is_near(value: Value, other: Value, variable: Variable) -> bool:
    if isinstance(variable, Choice) or not (
        isinstance(value, int | float) and isinstance(other, int | float)
    ):
        return value == other
    margin = isinstance(variable, Integer) / 2  # each level owns the interval that rounds to it
    low, high = variable.low - margin, variable.high + margin
    if variable.log:
        return min(value, other) > 0 and abs(math.log(value / other)) <= NEAR * math.log(high / low)
    return abs(value - other) <= NEAR * (high - low)


def _rounded(params: Params, names: tuple[str, ...]) -> Hashable:
    return tuple(_short(params[name]) for name in names)


def _short(value: Value) -> str:
    return f"{value:.6g}" if isinstance(value, float) else checks.brief(value)
