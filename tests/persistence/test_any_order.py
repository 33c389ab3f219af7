"""Any sequence of calls, against a plain list of evaluations.

Two studies get the same calls. One is killed along the way, and takes its results in batches.
"""

import math
import shutil
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from asktell_mm import AlreadyToldError, Choice, Optimizer, Study
from asktell_mm.search.options import STRATEGIES
from tests.support import MIXED, state

BUDGET = 40
NAMES = ["a", "b", "c", "heat"]
numbers = st.floats(-10, 10) | st.sampled_from([0.0, 1.0, 1e30, math.nan, math.inf])
outcomes = st.fixed_dictionaries(dict.fromkeys(NAMES, numbers))
problems = st.fixed_dictionaries(
    {
        "reach": st.sampled_from([0.3, 1, 2]),
        "materials": st.permutations(["steel", "brass", None]).map(
            lambda m: m[: 2 + (m[0] == "steel")]
        ),
        "second": st.sampled_from([("b", "min"), ("b", "max"), ("heat", "min")]),
        "limit": st.sampled_from([-1, 0, 5]),
    }
)
any_out = precondition(lambda self: self.having("pending"))
any_told = precondition(lambda self: self.having("ok", "failed"))


@dataclass
class Entry:
    id: int | None
    params: dict
    status: str = "pending"
    values: dict = field(default_factory=dict)
    n_earlier: int = 0


class AnyOrder(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder, self.both = tempfile.TemporaryDirectory(), []
        self.entries, self.queue = [], []

    def teardown(self):
        for study in self.both:
            study.close()
        self.folder.cleanup()

    @initialize(
        strategy=st.sampled_from(list(STRATEGIES)), seed=st.integers(0, 9), problem=problems
    )
    def start(self, strategy, seed, problem):
        self.options = {"strategy": strategy, "seed": seed, "budget": BUDGET, "population_size": 8}
        self.problem, self.paths = problem, [Path(self.folder.name, name) for name in "ab"]
        self.both = [Study.open(path, self.optimizer()) for path in self.paths]

    @rule(n=st.none() | st.integers(0, 20))
    def ask(self, n):
        ours, theirs = ([s.ask()] if n == 1 else list(s.ask_many(n)) for s in self.both)
        assert ours == theirs
        for trial in ours:
            assert self.is_inside(trial.params)
            if self.queue:
                assert trial.params == self.queue.pop(0)
            elif self.options["strategy"] == "adaptive":
                assert trial.params not in [e.params for e in self.entries if self.counts(e)]
            self.entries.append(Entry(trial.id, trial.params))

    @any_out
    @rule(data=st.data(), rows=st.lists(outcomes, min_size=1, max_size=12))
    def tell(self, data, rows):
        out = data.draw(st.permutations(self.having("pending")))[: len(rows)]
        self.both[0].tell_many([entry.id for entry in out], rows[: len(out)])
        for entry, row in zip(out, rows, strict=False):
            self.both[1].tell(entry.id, row)
            self.settle(entry, row)

    @any_out
    @rule(data=st.data(), row=outcomes, offset=st.floats(-0.3, 0.3))
    def tell_as_run(self, data, row, offset):
        entry = data.draw(st.sampled_from(self.having("pending")))
        for study in self.both:
            study.tell(entry.id, row, params={"offset": offset})
        entry.params = entry.params | {"offset": offset}
        self.settle(entry, row)

    @any_out
    @rule(data=st.data())
    def fail(self, data):
        entry = data.draw(st.sampled_from(self.having("pending")))
        for study in self.both:
            study.fail(entry.id)
        self.settle(entry, {})

    @any_told
    @rule()
    def tell_again(self):
        with pytest.raises(AlreadyToldError):
            self.both[0].tell(self.having("ok", "failed")[-1].id, [0, 0], [0])

    @rule(offset=st.sampled_from([0.0, 0.1]) | st.floats(-0.3, 0.3), row=st.none() | outcomes)
    def add_or_enqueue(self, offset, row):
        material = self.problem["materials"][0]
        params = dict(zip(MIXED, [1.0, offset, 2, 10, material, 0.1], strict=True))
        for study in self.both:
            study.enqueue(params) if row is None else study.add(params, row)
        if row is None:
            self.queue.append(params)
        else:
            self.entries.append(Entry(None, params))
            self.settle(self.entries[-1], row)

    @any_told
    @rule(data=st.data())
    def reopen(self, data):
        told = data.draw(st.lists(st.sampled_from(self.having("ok", "failed")), unique_by=id))
        for study in self.both:
            study.reopen([entry.id for entry in told])
        for entry in told:
            entry.status, entry.values, entry.n_earlier = "pending", {}, entry.n_earlier + 1

    @rule(problem=problems)
    def revise(self, problem):
        self.problem = problem
        for study in self.both:
            study.close()
        self.both = [Study.open(path, self.optimizer(), revise=True) for path in self.paths]
        self.queue = list(filter(self.is_inside, self.queue))

    @rule()
    def kill(self):
        """The file alone goes on, as it is in the middle of a move."""
        study, path = self.both[0], self.paths[0]
        with study.machine.transaction():
            study.ask()
            self.paths[0] = Path(shutil.copy(path, path.with_name(f"{path.name}+")))
        study.close()
        self.both[0] = Study.open(self.paths[0])

    @rule()
    def save_and_load(self):
        self.both[0].save(path := Path(self.folder.name, "run.ckpt"))
        assert state(Optimizer.load(path)) == state(self.both[1])

    @rule(size=st.none() | st.integers(1, 5), tolerance=st.sampled_from([0, 0.1]))
    def result(self, size, tolerance):
        result, measurements = self.both[0].result(size, tolerance), defaultdict(list)
        for entry in filter(self.counts, self.entries):
            measurements[tuple(entry.params.values())].append(entry)
        limit, second = self.problem["limit"], self.problem["second"][0]
        for row, params in enumerate(result.params):
            entries = measurements[tuple(params.values())]
            assert result.g[row, 0] <= limit
            assert entries
            if len(entries) == sum(e.params == params for e in self.entries):  # none was skipped
                means = [np.mean([e.values[name] for e in entries]) for name in ("a", second)]
                assert result.f[row] == pytest.approx(means, rel=1e-9, abs=1e-9)
                assert result.n_measurements[row] == len(entries)
                assert result.ids[row] == min(
                    (e.id for e in entries if e.id is not None), default=-1
                )
        sure = [e for e in self.entries if self.counts(e) and e.values["c"] <= limit]
        if any(sum(other.params == e.params for other in self.entries) == 1 for e in sure):
            assert len(result)

    @invariant()
    def agrees_with_the_list(self):
        study = self.both[0]
        assert state(study) == state(self.both[1])
        out = [(e.id, e.params) for e in self.having("pending") if self.is_inside(e.params)]
        assert [(trial.id, trial.params) for trial in study.pending] == out
        assert sorted(study.failures) == [entry.id for entry in self.having("failed")]
        assert study.n_failed == len(self.having("failed"))
        assert study.n_evaluated == len(self.having("ok", "failed"))
        assert study.done == (study.n_evaluated >= BUDGET)
        entries, history = sorted(self.entries, key=lambda e: e.id is not None), study.history()
        assert [
            Entry(e.id, e.params, e.status, e.values, len(e.earlier)) for e in history
        ] == entries
        assert [e.applies and e.status == "ok" for e in history] == list(map(self.counts, entries))

    def optimizer(self):
        reach, materials, (second, direction), limit = map(
            self.problem.get, ["reach", "materials", "second", "limit"]
        )
        variables = MIXED | {"offset": (-reach, reach), "material": Choice(materials)}
        goals = {"objectives": {"a": "min", second: direction}, "constraints": {"c": (None, limit)}}
        return Optimizer(variables, **goals, outputs=NAMES, **self.options)

    def having(self, *statuses):
        return [e for e in self.entries if e.id is not None and e.status in statuses]

    def settle(self, entry, row):
        known = {name: value for name, value in row.items() if math.isfinite(value)}
        entry.status, entry.values = ("ok", known) if self.is_complete(known) else ("failed", {})

    def is_complete(self, values):
        return values.keys() >= {"a", self.problem["second"][0], "c"}

    def is_inside(self, params):
        materials = self.problem["materials"]
        return abs(params["offset"]) <= self.problem["reach"] and params["material"] in materials

    def counts(self, entry):
        return self.is_inside(entry.params) and self.is_complete(entry.values)


@pytest.mark.long
def test_any_order():
    limits = settings(max_examples=100, stateful_step_count=40)
    run_state_machine_as_test(AnyOrder, settings=limits)
