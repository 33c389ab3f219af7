"""Resume a study with what its user gives now, which may be a changed problem."""

import logging
from dataclasses import asdict, replace
from operator import ne
from typing import Any

import numpy as np

from ..base import checks
from ..base.errors import StudyError
from ..intake.designs import read_design
from ..problem.problem import Problem
from ..search.machine import Machine
from ..space.variables import Params, design_key
from .editions import positions
from .history import read_history
from .rebuild import StoredTable, rebuilt, table_of
from .stored import StoredMachine

logger = logging.getLogger("asktell_mm")


def reconcile(stored: StoredMachine, given: Machine, revise: bool) -> None:
    if revise:
        _revise(stored, given)
    else:
        check_unchanged(stored, given)
    _take_scatter(stored, given.problem)
    if given.budget not in (None, stored.budget):
        stored.plan(given.budget)
    for params in unseen(stored, given.enqueued()):
        stored.enqueue(read_design(stored.problem.space, params))


def check_unchanged(stored: StoredMachine, given: Machine) -> None:
    _check_same_variables(stored.problem, given.problem, stored.path)
    if differences := stored.problem.differences(given.problem):
        raise StudyError(
            f"{stored.path} holds a different problem: {'; '.join(differences)}. "
            "To carry on with the evaluations that still apply, give --revise "
            "(in Python, revise=True). Or undo the change"
        )
    for name, value in _changed_settings(stored, given).items():
        kept = getattr(stored.options, name)
        logger.warning(f"{stored.path} keeps its {name} {kept!r}; {value!r} is ignored")


def unseen(stored: StoredMachine, designs: list[Params]) -> list[Params]:
    """Those that the study has neither evaluated, nor asked for, nor enqueued."""
    if not designs:
        return []
    with stored.transaction() as db:
        history = read_history(db, stored.problem)
    had = [params for row in history for params in (row.params, row.asked) if params]
    filled = stored.problem.space.conditions.filled
    known = set(map(design_key, filled([*had, *stored.enqueued()])))
    return [params for params in filled(designs) if design_key(params) not in known]


def _revise(stored: StoredMachine, given: Machine) -> None:
    _check_same_variables(stored.problem, given.problem, stored.path)
    settings = _changed_settings(stored, given)
    changes = stored.problem.differences(given.problem)
    changes += [f"{n} was {getattr(stored.options, n)} and is now {v}" for n, v in settings.items()]
    if not changes:
        return
    options = replace(stored.options, budget=given.budget or stored.budget, **settings)
    with stored.transaction() as db:
        view = table_of(db, given.problem)
        machine = rebuilt(stored, view, options)
        machine.trials.revised_at = machine.trials.n_evaluated
        account = _account(stored, machine, view)
        stored.close_edition(under_new_id=positions(given.problem) != positions(stored.problem))
        stored.take_over(machine)
    logger.warning(f"{stored.path.name} is revised: {'; '.join(changes)}.\n{account}.")


def _take_scatter(stored: StoredMachine, given: Problem) -> None:
    """Like the budget, it can change at any time."""
    ours, theirs = stored.problem.describe(), given.describe()
    scatters = ([v.get("scatter") for v in p["variables"].values()] for p in (ours, theirs))
    if ne(*scatters):
        machine = Machine(given, stored.options)
        machine.restore(stored.snapshot() | {"problem": ours | {"variables": theirs["variables"]}})
        stored.take_over(machine)


def _changed_settings(stored: Machine, given: Machine) -> dict[str, Any]:
    """But for the budget, which can change at any time."""
    before, after = asdict(stored.options), asdict(given.options)
    return {n: v for n, v in after.items() if n != "budget" and v not in (None, before[n])}


def _check_same_variables(stored: Problem, given: Problem, name: object) -> None:
    """No evaluation has a value for a new variable, and every one has a value for an old one."""
    before, after = stored.space.variables, given.space.variables
    new, gone = [n for n in after if n not in before], [n for n in before if n not in after]
    if not (new or gone):
        return
    changes = [f"variable {checks.listing(new)} is new"] * bool(new)
    changes += [f"variable {checks.listing(gone)} is removed"] * bool(gone)
    edits = [f"add a column {checks.listing(new)}, with the value that it had so far"] * bool(new)
    edits += [
        f"if {checks.listing(gone)} had an effect, delete the rows in which it was not as it is now"
    ] * bool(gone)
    raise StudyError(
        f"{name} has other variables ({'; '.join(changes)}), and a revision cannot change those. "
        "To keep its evaluations, tell those that are out, and move them to a new study:\n"
        "  1. asktell-mm export STUDY.toml --all > old.csv\n"
        f"  2. In old.csv, {'; and '.join(edits)}.\n"
        "  3. Rename STUDY.toml to NEW.toml, which then starts an empty study.\n"
        "  4. asktell-mm import NEW.toml old.csv --skip-unusable\n"
        "In Python, add() the rows of Study.open(path).history() to a study in a new file."
    )


def _account(old: Machine, new: Machine, view: StoredTable) -> str:
    """What a revision means for the evaluations so far."""
    goals, values, ok = view.problem.goals, view.table.values, view.status == "ok"
    counted, incomplete = ok & view.applies, ok & view.inside & ~view.applies
    sentences = [f"{counted.sum():,} of {ok.sum():,} results still count"]
    if goals.constraints and counted.any():
        n_feasible = (goals.excess(values[counted]) <= 0).all(axis=1).sum()
        sentences[0] += f", and {n_feasible:,} of those meet the constraints"
    gaps = zip(goals.names, np.isnan(values[incomplete]).any(axis=0), strict=False)
    lacking = checks.listing({name: None for name, has_gap in gaps if has_gap})
    counts = {
        "Outside the ranges, steps or rules, and kept in the history": (ok & ~view.inside).sum(),
        f"Without a value for {lacking} (to run them again: reopen --incomplete)": incomplete.sum(),
        "Trials that are out, but outside the ranges (not run, and free)": len(new.trials.shelved),
        "Enqueued designs dropped as outside the ranges": len(old.trials.queue)
        - len(new.trials.queue),
    }
    if dropped := [name for name in old.problem.goals.names if name not in goals.recorded]:
        sentences.append(
            f"{checks.listing(dropped)} is no longer recorded; list it under outputs, "
            "and later results will also count if it becomes a goal again"
        )
    return ". ".join([*sentences, *(f"{what}: {n:,}" for what, n in counts.items() if n)])
