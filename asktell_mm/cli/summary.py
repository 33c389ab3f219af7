"""A study in a few lines."""

import shlex
from collections.abc import Iterator

from ..analysis.result import Result, balanced_row
from ..evaluation.progress import printable
from ..record.history import Evaluation
from ..reporting.failures import failures_by_reason
from ..study import Study
from .study_file import StudyFile

MAX_DESIGNS = 10
MAX_COLUMNS = 8  # of variables, and of objectives


def summarise(file: StudyFile, study: Study, result: Result) -> str:
    history = study.history()
    of_budget = "" if study.budget is None else f" of {study.budget:,}"
    counts = f"{study.n_evaluated:,}{of_budget} evaluated, {study.n_failed:,} failed"
    others = {"pending": len(study.pending), "imported": sum(row.id is None for row in history)}
    counts += "".join(f", {n:,} {what}" for what, n in others.items() if n)
    sections = [
        [f"{counts}: {result.message}"],
        list(_balanced_designs(result)),
        list(_failures(history)),
        list(_files(file, study)),
    ]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def _balanced_designs(result: Result) -> Iterator[str]:
    if not len(result):
        return
    balanced = balanced_row(result)
    rows = [balanced, *result.alternatives(balanced)][:MAX_DESIGNS]
    problem = result.problem
    table = [
        ["niche", *problem.space.names[:MAX_COLUMNS], *[*problem.goals.objectives][:MAX_COLUMNS]]
    ]
    for row in rows:
        cells = [*result.params[row].values()][:MAX_COLUMNS] + result.f[row, :MAX_COLUMNS].tolist()
        texts = map(_short, cells)
        table.append([str(result.niche[row]), *texts])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    yield "A balanced trade-off" + (
        ", and the different designs that reach it:" if rows[1:] else ":"
    )
    for line in table:
        yield "  " + "  ".join(map(str.rjust, line, widths))


def _short(cell: object) -> str:
    """Four digits, as 79240 and not 7.924e+04."""
    return f"{float(f'{cell:.4g}'):g}" if isinstance(cell, float) else str(cell)


def _failures(history: list[Evaluation]) -> Iterator[str]:
    if groups := failures_by_reason(history):
        yield "Failures:"
    for reason, rows in groups:
        yield f"  {len(rows):,} x {reason[:400]} (last in trial {rows[-1].id})"


def _files(file: StudyFile, study: Study) -> Iterator[str]:
    yield f"Data: {file.database}"
    if file.has_trials():
        yield f"Folders of failed or kept trials: {file.trials}"
    if study.n_evaluated > study.n_failed:
        name = shlex.quote(str(file.path))
        yield f"All designs: asktell-mm export {name}    Pictures: asktell-mm report {name}"
