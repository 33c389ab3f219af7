"""`predict`: what the model expects of a design, with nothing run or stored."""

import argparse
import math
from collections.abc import Iterator

import numpy as np

from ..analysis import what_if
from ..analysis.result import NEARLY, Result, shortlist
from ..base import checks
from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.words import printable
from ..intake.designs import read_design
from ..problem.evaluations import among
from ..problem.goals import limits_text
from ..reporting.texts import recorded_text, value_texts
from .checking import assignments
from .design_table import aligned, ungrouped
from .study_file import StudyFile

ROUNDING = 1e-5  # of an output's range


def predict(options: argparse.Namespace) -> None:
    words: list[str] = options.values
    with StudyFile(options.study).view() as study:
        result = study.result(tolerance=NEARLY)
        if words and words[0].isdecimal():
            trial_id = checks.whole(int(words.pop(0)[:20]), "the id", 0)
            row = result.candidates.row_of(trial_id, result.problem.goals, study.failures)
            origin, base = f"trial {trial_id}", result.candidates.designs.table.x[row]
        elif len(result):
            row, is_single = shortlist(result)[0], result.problem.goals.is_single
            origin, base = f"the {'best' if is_single else 'balanced'} design", result.x[row]
            origin += f" (trial {result.ids[row]})" * bool(result.ids[row] >= 0)
        else:
            raise InputError(f"give the id of a trial to start from: {result.message}")
    space = result.problem.space
    x = read_design(space, space.params(base) | assignments(words, result.problem))
    for line in _lines(result, origin, base, x):
        print(printable(line))


def _lines(result: Result, origin: str, base: Floats, x: Floats) -> Iterator[str]:
    space, table = result.problem.space, result.candidates.designs.table
    names, [mean], [low], [high] = result.predict(x)
    [before] = table.values[among(table.x, base[None])]
    # An output that rests at its limit, as a flood of 0 does, must not seem to cross it.
    spans = result.predictor.spans
    is_unmoved = np.abs([low, high] - before[: len(names)]).max(axis=0) <= ROUNDING * spans
    mean, low, high = np.where(is_unmoved, before[: len(names)], [mean, low, high])
    texts = {n: value_texts(result, k, np.array([x, base]), 6) for k, n in enumerate(space.names)}
    changes = [f"{name} = {now} (was {was})" for name, (now, was) in texts.items() if now != was]
    yield f"What the model expects of {origin}" + f", with {', '.join(changes)}" * bool(changes)
    columns = [names.index(name) for name in dict.fromkeys(names)]
    lines = [["", "before", "expected", "90% from", "to"]]
    for k in columns:
        cells = (recorded_text(result, names[k], v[k]) for v in (before, mean, low, high))
        lines.append([names[k], *(ungrouped(text) or "-" for text in cells)])
    remarks = ["", *(_against_limits(result, names[k], low[k], high[k]) for k in columns)]
    yield from (f"{a}  {b}".rstrip() for a, b in zip(aligned(lines), remarks, strict=False))
    yield ""
    for name in space.conditions.unused([space.params(x)])[0]:
        yield f"This design does not use {name}"
    if result.predictor.may_fail(x[None])[0]:
        yield "The nearest evaluation failed or gave a penalty value, and so may this design"
    yield from (what_if.accuracy(result, k) for k in columns)
    yield "Nothing was run or stored"


def _against_limits(result: Result, name: str, low: float, high: float) -> str:
    if (limits := result.problem.goals.constraints.get(name)) is None or math.isnan(low):
        return ""
    floor, ceiling = (
        s * math.inf if v is None else v for v, s in zip(limits, (-1, 1), strict=True)
    )
    is_kept, is_broken = floor <= low and high <= ceiling, high < floor or ceiling < low
    verb = "keeps" if is_kept else "breaks" if is_broken else "may break"
    return f"{verb} its limit ({limits_text(limits)})"
