"""What a function with one objective may return, wherever it runs."""

import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

from asktell_mm import Optimizer, Study, run
from tests.support import BOX


def outcome_of(answer, folder, objectives=("cost",), **goals):
    with Study.open(folder / "s.db", Optimizer(BOX, objectives, budget=1, **goals)) as study:
        run(study, lambda x: answer, progress=False)
        [row] = study.history()
    return row


@pytest.mark.parametrize(
    "answer",
    [2, 2.0, np.float32(2), np.array(2.0), np.array([[2.0]]), pd.Series([2]), (2,), (2, [])],
)
@pytest.mark.parametrize("outputs", [None, ["heat"]])
def test_alone(answer, outputs, tmp_path):
    assert outcome_of(answer, tmp_path, outputs=outputs).values == {"cost": 2}


@pytest.mark.parametrize(
    ("answer", "others"),
    [
        ((2, -1), {"g0": -1}),
        ((2, [-1]), {"g0": -1}),
        ((np.array(2.0), np.array([-1.0])), {"g0": -1}),
        ((2, -1, 7), {"g0": -1, "heat": 7}),
        ((2, {"heat": 7, "g0": -1}), {"g0": -1, "heat": 7}),
        ((2, {"heat": 7}), {"heat": 7}),
        ((2, 7), {"heat": 7}),
        ((np.float64(2), np.array([-1, 3])), {"g0": -1, "g1": 3}),
        ({"objectives": 2, "constraints": (-1, 3)}, {"g0": -1, "g1": 3}),
    ],
)
def test_beside_constraints_and_outputs(answer, others, tmp_path):
    row = outcome_of(answer, tmp_path, constraints=len(others.keys() - {"heat"}), outputs=["heat"])
    assert row.values == {"cost": 2} | others


@pytest.mark.parametrize("nothing", [None, math.nan])
def test_a_skipped_simulation_keeps_its_constraints(nothing, tmp_path):
    row = outcome_of((nothing, [3, None]), tmp_path, constraints=2)
    assert (row.status, row.partial) == ("failed", {"g0": 3})


@pytest.mark.parametrize(
    ("answer", "goals", "reason"),
    [
        (math.inf, {}, "cost is inf"),
        (None, {}, "must give 1 value ('cost'), and gave None"),
        ("2", {}, "must be real numbers"),
        (True, {}, "must be real numbers"),
        ((2, 3), {}, "must give 1 value ('cost'), and gave (2, 3)"),
        (2, {"constraints": 1}, "must give 2 values ('cost', 'g0'), and gave 2"),
        ((2, [0]), {"constraints": 2}, "must give 3 values"),
        ((2, [0, 0]), {"objectives": 2, "constraints": 1}, "must be real numbers"),
    ],
)
def test_what_is_no_result(answer, goals, reason, tmp_path):
    assert reason in outcome_of(answer, tmp_path, **goals).reason


@pytest.mark.parametrize(
    "pool", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))]
)
def test_on_an_executor(pool):
    optimizer = Optimizer(BOX, 1, strategy="paper", budget=20)
    with pool(1) as executor:
        result = run(optimizer, math.fsum, executor=executor, progress=False)
    assert (optimizer.n_failed, result.f[0].tolist()) == (0, [math.fsum(result.x[0])])
