"""Any sequence of calls, on an optimizer that is saved and loaded and on one that never is."""

import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from asktell_mm import AlreadyToldError, Optimizer
from asktell_mm.search.options import STRATEGIES
from tests.support import MIXED, state

numbers = st.floats(-10, 10) | st.sampled_from([0.0, 1e30, math.nan, math.inf])
outcomes = st.tuples(numbers, numbers, numbers)
any_out = precondition(lambda self: self.out)


class AnyOrder(RuleBasedStateMachine):
    @initialize(strategy=st.sampled_from(list(STRATEGIES)), seed=st.integers(0, 9))
    def start(self, strategy, seed):
        options = {"strategy": strategy, "seed": seed, "budget": 40, "population_size": 8}
        self.both = [Optimizer(MIXED, 2, constraints=1, **options) for _ in "ab"]
        self.out, self.told, self.feasible, self.n_failed = {}, [], set(), 0

    @rule(n=st.none() | st.integers(0, 20))
    def ask(self, n):
        ours, theirs = ([o.ask()] if n == 1 else list(o.ask_many(n)) for o in self.both)
        assert ours == theirs
        self.out |= {trial.id: trial for trial in ours}

    @any_out
    @rule(data=st.data(), rows=st.lists(outcomes, min_size=1, max_size=12))
    def tell(self, data, rows):
        ids = data.draw(st.permutations(list(self.out)))[: len(rows)]
        table = np.array(rows[: len(ids)])
        self.both[0].tell_many(ids, table[:, :2], table[:, 2:])
        for i, row in zip(ids, table, strict=True):
            self.both[1].tell(i, row[:2], row[2:])
            self.note(self.out.pop(i).x, row)
            self.n_failed += not np.isfinite(row).all()
        self.told += ids

    @any_out
    @rule(data=st.data())
    def fail(self, data):
        trial = self.out.pop(data.draw(st.sampled_from(list(self.out))))
        for optimizer in self.both:
            optimizer.fail(trial)
        self.told.append(trial.id)
        self.n_failed += 1

    @precondition(lambda self: self.told)
    @rule()
    def tell_again(self):
        with pytest.raises(AlreadyToldError):
            self.both[0].tell(self.told[-1], [0, 0], [0])

    @rule(offset=st.floats(-1, 1), row=outcomes)
    def add(self, offset, row):
        x = [1.0, offset, 2, 10, 0, 0.1]
        for optimizer in self.both:
            optimizer.add(x, row[:2], row[2:])
        self.note(x, row)

    @rule()
    def save_and_load(self):
        with tempfile.TemporaryDirectory() as folder:
            self.both[0].save(Path(folder, "run.ckpt"))
            self.both[0] = Optimizer.load(Path(folder, "run.ckpt"))

    @rule(size=st.none() | st.integers(1, 5), tolerance=st.sampled_from([0, 0.1]))
    def result(self, size, tolerance):
        result = self.both[0].result(size, tolerance)
        assert set(map(tuple, np.hstack([result.x, result.f]))) <= self.feasible
        assert bool(len(result)) == bool(self.feasible)

    @invariant()
    def agrees_with_the_model(self):
        optimizer = self.both[0]
        assert state(optimizer) == state(self.both[1])
        assert optimizer.pending == tuple(self.out.values())
        assert (optimizer.n_evaluated, optimizer.n_failed) == (len(self.told), self.n_failed)
        assert optimizer.done == (len(self.told) >= 40)

    def note(self, x, row):
        if np.isfinite(row).all() and row[2] <= 0:
            self.feasible.add((*x, *row[:2]))


TestAnyOrder = AnyOrder.TestCase
TestAnyOrder.settings = settings(max_examples=40, stateful_step_count=40)
