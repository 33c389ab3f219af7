"""A study in a few lines."""

import shlex
from collections import Counter
from collections.abc import Iterator

from ..analysis.result import NEARLY, Result
from ..analysis.robustness import Confirmations, confirmations_on_record
from ..base import checks
from ..base.words import printable
from ..persistence.history import Evaluation
from ..problem.goals import Goals
from ..reporting import confirmed
from ..reporting.failures import failures_by_reason
from ..reporting.findings import findings
from ..reporting.history import other_counts
from ..reporting.outlook import outlook
from ..reporting.start import estimated, find_start
from ..space.variables import design_key
from ..study import Study
from . import balanced, best
from .design_table import aligned
from .study_file import StudyFile


def summarise(file: StudyFile, study: Study) -> str:
    history, result = study.history(), study.result(tolerance=NEARLY)
    of_budget = "" if study.budget is None else f" of {study.budget:,}"
    counts = f"{study.n_evaluated:,}{of_budget} evaluated, {study.n_failed:,} failed"
    results = [row for row in history if row.status == "ok"]
    others = other_counts(study, history, added="imported")
    counts += "".join(f", {n:,} {what}" for what, n in others.items())
    start = estimated(find_start(history, file.baseline(), result.problem.space), result)
    if not len(result):
        designs = [best.closest(result)]
    elif result.problem.goals.is_single:
        designs = best.sections(file, result, history)
    else:
        designs = balanced.sections(file, result, start)
    sections = [
        [f"{counts}: {result.message}"],
        *designs,
        as_built(result.problem.goals, confirmations_on_record(result)),
        findings(result, start),
        outlook(result, study.n_evaluated),
        list(_caveats(result, results)),
        list(_failures(history)),
        list(_files(file, study, result)),
    ]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def as_built(goals: Goals, items: Confirmations) -> list[str]:
    if not items:
        return []
    columns = [confirmed.cells(goals, item) for item in items]
    lines = [[line[0][0], *(text for _, text in line)] for line in zip(*columns, strict=True)]
    title = "As built, run again with scatter and new seeds. Brackets and ± are 95% intervals:"
    return [title, *aligned([["", *items.names()], *lines]), *confirmed.remarks(items)]


def _caveats(result: Result, results: list[Evaluation]) -> Iterator[str]:
    designs = result.problem.space.conditions.filled([row.params for row in results if row.applies])
    counts = Counter(map(design_key, designs))
    if (n_repeated := sum(n > 1 for n in counts.values())) and not result.problem.is_noisy:
        yield f"Designs measured more than once, and shown with their mean: {n_repeated:,}"
    outputs = result.problem.goals.outputs
    if results and (absent := [n for n in outputs if not any(n in row.values for row in results)]):
        yield f"No evaluation has given {checks.listing(absent)} yet"


def _failures(history: list[Evaluation]) -> Iterator[str]:
    if groups := failures_by_reason(history):
        yield "Failures:"
    for reason, rows in groups:
        yield f"  {len(rows):,} x {reason[:400]} (last in trial {rows[-1].id})"


def _files(file: StudyFile, study: Study, result: Result) -> Iterator[str]:
    yield f"Data: {file.database}"
    if file.has_trials():
        yield f"Folders of failed or kept trials: {file.trials}"
    name = shlex.quote(str(file.path))
    if study.n_failed:
        yield f"To try the failed trials again: asktell-mm reopen {name} --failed"
    if not len(result) and study.n_evaluated > study.n_failed:
        yield f"Every evaluation: asktell-mm export {name} --all"
    elif study.n_evaluated > study.n_failed:
        what = "The best designs" if result.problem.goals.is_single else "The front"
        yield f"{what}: asktell-mm export {name}    To choose: asktell-mm report {name}"
