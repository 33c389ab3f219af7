"""A study in a few lines."""

import math
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence

from ..analysis.result import Result, balanced_row
from ..base import checks
from ..evaluation.progress import printable
from ..problem.evaluations import NO_ID
from ..problem.variables import design_key
from ..record.history import Evaluation
from ..reporting.failures import failures_by_reason
from ..simulator.folders import latest_folder
from ..study import Study
from .study_file import StudyFile

MAX_DESIGNS = 10
MAX_COLUMNS = 8  # of variables, and of objectives


def summarise(file: StudyFile, study: Study, result: Result) -> str:
    history = study.history()
    of_budget = "" if study.budget is None else f" of {study.budget:,}"
    counts = f"{study.n_evaluated:,}{of_budget} evaluated, {study.n_failed:,} failed"
    results = [row for row in history if row.status == "ok"]
    others = {
        "pending": len(study.pending),
        "imported": sum(row.id is None for row in results),
        "no longer counted": sum(not row.applies for row in results),
    }
    counts += "".join(f", {n:,} {what}" for what, n in others.items() if n)
    sections = [
        [f"{counts}: {result.message}"],
        list(_balanced_designs(file, result)),
        list(_caveats(result, results)),
        list(_failures(history)),
        list(_files(file, study)),
    ]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def _balanced_designs(file: StudyFile, result: Result) -> Iterator[str]:
    if not len(result):
        return
    balanced = balanced_row(result)
    rows = [balanced, *result.alternatives(balanced)][:MAX_DESIGNS]
    problem, ids = result.problem, result.ids[rows].tolist()
    columns: list[tuple[str, Sequence[object]]] = [
        ("niche", result.niche[rows].tolist()),
        ("id", ["imported" if i == NO_ID else i for i in ids]),
        *[(n, [result.params[row][n] for row in rows]) for n in problem.space.names[:MAX_COLUMNS]],
        *[*zip(problem.goals.objectives, result.f[rows].T.tolist(), strict=True)][:MAX_COLUMNS],
        *[(n, values[rows].tolist()) for n, values in result.outputs.items()][:MAX_COLUMNS],
    ]
    if (result.n_measurements[rows] > 1).any():
        columns.append(("measurements", result.n_measurements[rows].tolist()))
    # Unless all are kept, the only folder of a good trial is that of an attempt that failed.
    keeps_all = (file.simulator or {}).get("keep")
    if keeps_all and any(folders := [latest_folder(file.trials, i) for i in ids]):
        columns.append(("folder", [folder or "" for folder in folders]))
    table = list(zip(*([name, *map(_short, cells)] for name, cells in columns), strict=True))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    yield "A balanced trade-off" + (
        ", and the different designs that reach it:" if rows[1:] else ":"
    )
    for line in table:
        yield "  " + "  ".join(map(str.rjust, line, widths))


def _short(cell: object) -> str:
    """Four digits, as 79240 and not 7.924e+04."""
    if isinstance(cell, float) and math.isnan(cell):
        return "-"
    return f"{float(f'{cell:.4g}'):g}" if isinstance(cell, float) else str(cell)


def _caveats(result: Result, results: list[Evaluation]) -> Iterator[str]:
    counts = Counter(design_key(row.params) for row in results if row.applies)
    if n_repeated := sum(n > 1 for n in counts.values()):
        yield f"Designs measured more than once, and shown with their mean: {n_repeated:,}"
    outputs = result.problem.goals.outputs
    if results and (absent := [n for n in outputs if not any(n in row.values for row in results)]):
        yield f"No evaluation has given {checks.listing(absent)} yet"


def _failures(history: list[Evaluation]) -> Iterator[str]:
    if groups := failures_by_reason(history):
        yield "Failures:"
    for reason, rows in groups:
        yield f"  {len(rows):,} x {reason[:400]} (last in trial {rows[-1].id})"


def _files(file: StudyFile, study: Study) -> Iterator[str]:
    yield f"Data: {file.database}"
    if file.has_trials():
        yield f"Folders of failed or kept trials: {file.trials}"
    name = shlex.quote(str(file.path))
    if study.n_failed:
        yield f"To try the failed trials again: asktell-mm reopen {name} --failed"
    if study.n_evaluated > study.n_failed:
        yield f"All designs: asktell-mm export {name}    Pictures: asktell-mm report {name}"
