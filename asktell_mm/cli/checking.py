"""`check`: run one design, and show where each value came from."""

import argparse
import shlex
import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from ..base import checks
from ..base.arrays import length
from ..base.containers import Value
from ..base.errors import InputError
from ..base.words import printable
from ..evaluation.signals import unwind_on_signals
from ..intake.designs import read_design
from ..problem.goals import Goals, limits_text
from ..problem.outcomes import Answered
from ..problem.problem import Problem
from ..sheets import Names, cells
from ..simulator.formats import with_exact_choices
from ..simulator.reading.readout import Readout
from ..simulator.simulation import Simulation
from ..space.variables import Choice, Params
from .study_file import StudyFile

N_DRAWN = 1000


def check(options: argparse.Namespace) -> int:
    file = StudyFile(options.study)
    if file.simulator is None:
        raise InputError(f"{file.path} has no [simulator], so there is nothing to run; add one")
    problem = file.optimizer.problem
    origin, params = _design(file, options.values)
    _, setup = file.rehearse(warn=True)
    [unused] = problem.space.conditions.unused([params])
    lines = (f"  {n} = {value}" + " (unused)" * (n in unused) for n, value in params.items())
    _say(f"Design ({origin}):", *lines, "")
    params = with_exact_choices(params, read_design(problem.space, params))
    simulation, started = Simulation(setup, 0, params, "check"), time.monotonic()
    with closing(setup), unwind_on_signals():
        outcome = simulation.run(file.loop.get("timeout"))
    seconds = time.monotonic() - started
    _say(*_values(simulation.readout, problem.goals))
    for name, _, note in setup.moves("check", simulation.readout):
        _say(f"{name}: {note}.")
    for unwritten in {
        f for f, _ in setup.deck.fail_on if f and not (simulation.folder / f).is_file()
    }:
        _say(f"fail_on names {unwritten.as_posix()}, which this design did not write.")
    _say(f"Folder: {file.trials / simulation.folder.name}")
    if not isinstance(outcome, Answered):
        print(printable(f"asktell-mm: the check failed: {outcome.reason}"), file=sys.stderr)
        return 1
    run = f"asktell-mm run {shlex.quote(str(file.path))}"
    _say(f"It took {seconds:.3g} s, and nothing is stored. If these values are right: {run}")
    return 0


def _say(*lines: str) -> None:
    for line in lines:
        print(printable(line), flush=True)


def _design(file: StudyFile, words: list[str]) -> tuple[str, Params]:
    problem = file.optimizer.problem
    space, starts = problem.space, file.start_designs()
    given = assignments(words, problem)
    if starts and space.contains(starts[:1])[0]:
        origin, params = "the first [[start]]", starts[0]
    else:
        centre = space.to_designs(space.lower[None] + space.width / 2)
        [x] = problem.region.repair(centre, np.random.default_rng(0))
        origin = "the centre" if (x == centre).all() else "the centre, moved within the rules"
        params = space.params(x)
    is_partial = 0 < len(given) < len(params)
    if is_partial and space.rules and not space.contains([params | given])[0]:
        origin, params = "where the rules allow", _nearest_allowed(problem, params, given)
    if given:
        origin = "as given" + f"; the rest from {origin}" * is_partial
    return origin, space.params(read_design(space, params | given))


def _nearest_allowed(problem: Problem, base: Params, given: Params) -> Params:
    """Values for the other variables with which the given ones keep the rules, if any are found."""
    space, columns = problem.space, [name in given for name in problem.space.names]
    wanted = np.array(
        [space.variables[n].position(v, n) for n, v in space.in_order(base | given).items()]
    )
    drawn = space.to_designs(problem.region.sample(N_DRAWN, np.random.default_rng(0)))
    tried = np.where(columns, wanted, np.vstack([wanted, drawn]))
    distances = length((space.to_points(tried) - space.to_points(wanted)) / space.width)
    return space.params(
        tried[np.where(space.rules.holding(tried).all(axis=1), distances, np.inf).argmin()]
    )


def assignments(words: list[str], problem: Problem) -> Params:
    given = dict(_assignment(text, problem) for text in words)
    if len(given) < len(words):
        raise InputError("a variable is given twice; give each once")
    return given


def _assignment(text: str, problem: Problem) -> tuple[str, Value]:
    spelling, equals, cell = text.partition("=")
    if not equals:
        raise InputError(f"expected name=value, without spaces, got {checks.brief(text)}")
    variables, point = problem.space.variables, cells.Convention(".", "")
    name = Names(variables).find(spelling) or spelling
    variable = checks.one_of(name, variables, "variable")
    if isinstance(variable, Choice):
        return name, cells.Choices(name, variable).read(cell, point)
    return name, cells.number(cell, name, point)


def _values(readout: Readout, goals: Goals) -> Iterator[str]:
    """Nothing if the simulator did not get as far as being read."""
    names = list(dict.fromkeys([*goals.recorded, *readout.plan.order]))
    if not (readout.readings or readout.flaws):
        return
    said = {n: f"{n} = {readout.readings[n].value:.10g}" for n in readout.readings}
    width = min(40, max(map(len, said.values()), default=0))
    yield "Values:"
    for name in names:
        if name in readout.flaws:
            only = "" if name in goals.names else " (it is only recorded, so that is no failure)"
            yield f"  {name} is missing{only}: {readout.flaws[name]}"
            continue
        _, line, *remarks, _ = readout.readings[name]
        formula = textwrap.shorten(readout.plan.sources[name].value or "", 100)
        source = f"computed as {formula}"
        if line is not None:
            source = f"{readout.place(name)}, line {line.number}: {' '.join(line.text.split())}"
        yield f"  {said[name]:{width}}  {source}"
        if line is not None and any([formula, *remarks]):
            for part in textwrap.wrap(f"({'; '.join(filter(None, [formula, *remarks]))})", 76):
                yield f"  {'':{width}}  {part}"
    yield ""
    [excess] = goals.excess(np.array([readout.values(goals.recorded)]))
    for (name, limits), amount in zip(goals.constraints.items(), excess, strict=True):
        if amount > 0:
            yield f"It is infeasible, which is no failure: {name} must be {limits_text(limits)}"
