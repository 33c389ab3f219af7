"""Solve a case. It uses public names only, so it works with any commit of the package."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asktell_mm import Optimizer, Study

from ..common import Floats
from .case import Case


class Run(NamedTuple):
    x: Floats  # every evaluated design, in order
    values: Floats  # their true values
    rows: Floats  # the designs of the result, with a tolerance of 0.02
    thinned: Floats  # and of the result of 100 designs, or 300 from a budget of 100,000
    seconds: float  # of the processor, without the evaluations


def solve(case: Case, budget: int, seed: int, **options: Any) -> Run:
    optimizer, x, values, seconds = search(case, budget, seed, **options)
    rows, thinned = optimizer.result(tolerance=0.02), optimizer.result(100 + 200 * (budget >= 1e5))
    return Run(x, values, rows.x, thinned.x, seconds)


def search(
    case: Case, budget: int, seed: int, **options: Any
) -> tuple[Optimizer, Floats, Floats, float]:
    """The optimizer, and a run's designs, values and seconds."""
    loop, options = _Loop(case, seed), {"budget": budget, "seed": seed} | options
    optimizer = case.optimizer(**options)
    if case.first_variables:
        first = replace(case, variables=case.first_variables).optimizer(**options)
        with tempfile.TemporaryDirectory() as folder:
            with Study.open(path := Path(folder, "study.db"), first) as study:
                loop.advance(study, budget // 2)
            with Study.open(path, optimizer, revise=True) as optimizer:
                loop.advance(optimizer, budget)
    else:
        loop.prepare(optimizer)
        loop.advance(optimizer, budget - case.n_added)
    return optimizer, np.vstack(loop.x), np.vstack(loop.values), time.process_time() - loop.started


class _Loop:
    def __init__(self, case: Case, seed: int) -> None:
        self.case, self.rng = case, np.random.default_rng([seed, 1])
        self.x: list[Floats] = []
        self.values: list[Floats] = []
        self.started = time.process_time()

    def prepare(self, optimizer: Optimizer) -> None:
        case = self.case
        for design in case.start:
            optimizer.enqueue(design)
        if case.n_added:
            x = case.random_designs(case.n_added, self.rng)
            for design, values in zip(x, self._evaluate(x), strict=True):
                optimizer.add(design, *np.split(values, [case.n_objectives]))

    def advance(self, optimizer: Optimizer, until: int) -> None:
        case, out = self.case, []
        while (left := until - optimizer.n_evaluated) and not optimizer.done:
            if case.n_out:
                out += optimizer.ask_many(min(case.n_out, left) - len(out))
                trial = out.pop(self.rng.integers(len(out)))
                ids, x = [trial.id], trial.x[None]
            else:
                trials = optimizer.ask_many(case.batch and min(case.batch, left))
                ids, x = trials.ids.tolist(), trials.x
            told = values = self._evaluate(x)
            if case.distort:
                rows = zip(ids, x, values, strict=True)
                told = np.array([case.distort(*row, self.rng) for row in rows])
            optimizer.tell_many(ids, *np.hsplit(told, [case.n_objectives]))
            if case.is_goal and case.is_goal(values).any():
                return

    def _evaluate(self, x: Floats) -> Floats:
        entered = time.process_time()
        self.x.append(x)
        self.values.append(self.case.evaluate(x))
        self.started += time.process_time() - entered
        return self.values[-1]
