"""Write trials and evaluations in the forms that `tell` and `import` read."""

import json
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

from ..persistence.history import Evaluation
from ..problem.problem import Problem
from ..problem.trials import Trials
from ..storage import csv_text
from ..study import Study
from .entries import Columns


def trials_json(problem: Problem, trials: Trials) -> str:
    name = Columns(problem).id
    return "".join(json.dumps({name: t.id, **t.params}) + "\n" for t in trials)


def trials_csv(problem: Problem, trials: Trials) -> bytes:
    """With empty cells for the results."""
    columns = Columns(problem)
    blanks = [*columns.values, columns.reason]
    rows = ([trial.id, *trial.params.values(), *[""] * len(blanks)] for trial in trials)
    return csv_text.to_csv([columns.id, *columns.variables, *blanks], rows, columns.choices)


def history_csv(study: Study) -> bytes:
    history, columns = study.history(), Columns(study.problem)
    values = [row.values or row.partial for row in history]
    # With those that a revision has dropped.
    names = list(dict.fromkeys([*columns.values, *(name for row in values for name in row)]))
    notes = ["; ".join(_remarks(row)) for row in history]
    last = ["reason", "worker", "asked_at", "told_at", *["note"] * any(notes)]
    own = [csv_text.own_column(name, [*columns.variables, *names]) for name in last]
    header = [columns.id, columns.status, *columns.variables, *names, *own]
    rows = (
        [
            *("" if row.id is None else row.id, row.status),
            *row.params.values(),
            *(known.get(name, "") for name in names),
            *(row.reason, row.worker, _timestamp(row.asked_at), _timestamp(row.told_at), note),
        ][: len(header)]
        for row, known, note in zip(history, values, notes, strict=True)
    )
    return csv_text.to_csv(header, rows, columns.choices)


def _remarks(row: Evaluation) -> Iterator[str]:
    if not row.applies:
        yield "does not count now"
    if row.asked:
        yield f"asked for {_pairs({n: v for n, v in row.asked.items() if v != row.params[n]})}"
    for before in row.earlier:
        moved = {n: v for n, v in before.params.items() if v != row.params[n]}
        yield (
            f"was {_pairs({**moved, **before.values})}"
            if before.values
            else f"had failed: {before.reason}"
        )


def _pairs(by_name: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in by_name.items())


def _timestamp(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")
