"""The evaluations that a report tells of, from a study or from a plain optimizer."""

from collections.abc import Sequence

from ..evaluation.agenda import Agenda
from ..optimizer import Optimizer
from ..persistence.history import Evaluation
from ..problem.evaluations import NO_ID
from ..study import Study


def history_of(optimizer: Optimizer) -> list[Evaluation]:
    """A plain optimizer has only what it remembers, in the order told."""
    if isinstance(optimizer, Study):
        return optimizer.history()
    problem, reasons, history = optimizer.problem, optimizer.failures, []
    ids, designs, table = Agenda(optimizer).evaluations()
    for trial_id, x, row in zip(ids.tolist(), designs, table, strict=True):
        failure = problem.goals.failure_in(row, reasons.get(trial_id, "its reason is forgotten"))
        known_id, params = None if trial_id == NO_ID else trial_id, problem.space.params(x)
        rest = params, problem.goals.by_name(row), failure or "", "", None, None
        history.append(Evaluation(known_id, "failed" if failure else "ok", *rest))
    return history


def other_counts(optimizer: Optimizer, history: Sequence[Evaluation], added: str) -> dict[str, int]:
    """Beside those of evaluations and failures, and only if not 0. `added` is a word for those."""
    results = [e for e in history if e.status == "ok"]
    counts = {
        "pending": len(optimizer.pending),
        added: sum(e.id is None for e in results),
        "no longer counted": sum(not e.applies for e in results),
    }
    return {what: n for what, n in counts.items() if n}
