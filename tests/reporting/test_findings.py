"""What the summary and the report say that a result means."""

import numpy as np
import pytest

from asktell_mm import Choice, Optimizer
from asktell_mm.analysis import explanation
from asktell_mm.base.numerals import numeral
from asktell_mm.reporting.findings import findings
from asktell_mm.reporting.history import history_of
from asktell_mm.reporting.scales import round_ticks
from asktell_mm.reporting.start import find_start
from tests.analysis.surveys import columns, front, surveyed


def pipes():
    """Either pipe can be the thin one. The paint does nothing, and only the heat is at a limit."""

    def evaluate(x):
        flow, first, second, _ = x.T
        miss = np.hypot((first - second) ** 2 / 4e4 - 1, (first + second) / 300 - 1)
        return np.column_stack([front(flow, miss), flow, flow])

    flow = np.linspace(0, 0.8, 60)
    thin = np.where(np.arange(60) % 2, 50.004, 250)
    return surveyed(
        {"flow": (0, 1), "d4": (0, 300), "d6": (0, 300), "paint": (0, 1)},
        evaluate,
        [
            *columns(flow, thin, 300 - thin, np.arange(60) * 0.618 % 1),
            (0.5, 100, 200, 0),
            (0.9, 50, 250, 0),
        ],
        n_others=100,
        objectives=["cost", "loss"],
        constraints={"heat": (None, 0.8), "noise": (None, 5)},
    )


def test_niches_idle_variables_constraints_and_gains_are_in_the_user_s_terms():
    optimizer = pipes()
    result = optimizer.result()
    start = find_start(
        history_of(optimizer),
        [{"flow": 0.5, "d4": 100, "d6": 200, "paint": 0}],
        optimizer.problem.space,
    )
    lines = findings(result, start)
    assert {line.partition(": ")[2] for line in lines[:2]} == {
        "d4 at least 250, d6 at most 50",
        "d4 at most 50.1, d6 at least 249",  # rounded so that they still hold
    }
    assert lines[2:6] == [
        "Variables that hardly matter: paint",
        "Constraints that bind: heat on 3% of the front",
        "Constraints that never bind on the front: noise",
        "The start design has cost 1.25, loss 1",
    ]
    least = result.f[result.f[:, 1] <= 1, 0].min()
    assert lines[6].startswith(
        f"With no objective worse than at the start, cost can fall to {numeral(least)}, "
    )


def test_a_start_design_that_breaks_a_limit_is_said_to():
    optimizer = Optimizer([(0, 1)], 2, constraints={"heat": (None, 1)})
    optimizer.add([0.0], [0, 0], [2])
    optimizer.add([1.0], [1, 1], [0])
    start = find_start(history_of(optimizer), [{"x0": 0.0}], optimizer.problem.space)
    assert findings(optimizer.result(), start)[-2:] == [
        "The start design has f0 0, f1 0, and breaks heat",
        "Every feasible design found is worse than the start in some objective",
    ]


def test_niches_that_no_bounds_tell_apart_are_said_to_overlap():
    along = np.linspace(0, 1, 100)
    best = np.vstack([columns(0.6 * along + lift, 0.6 * along) for lift in (0, 0.2)])
    optimizer = surveyed([(0, 1)] * 2, lambda x: front(x[:, 1], 0), best, n_others=0)
    lines = findings(optimizer.result(), None)
    assert all(line.endswith("but that fits some other designs too") for line in lines[:2])
    assert lines[2] == "The evidence is too thin to tell: niches 0 and 1 may be one"


def test_a_choice_is_named_by_its_value():
    metal = np.arange(200) % 2
    best = columns(metal, np.linspace(0, 1, 200))
    variables = {"metal": Choice(["tin", None]), "size": (0, 1)}
    result = surveyed(variables, lambda x: front(x[:, 1], 0), best, n_others=0).result()
    assert {line.partition(": ")[2] for line in findings(result, None)[:2]} == {
        "metal is tin",
        "metal is None",
    }


@pytest.mark.parametrize(
    ("value", "text"),
    [(-0.0, "0"), (9999.9, "10,000"), (-123456.0, "-123,500"), (1e-4, "0.0001"), (2e30, "2e30")],
)
def test_plain_numbers(value, text):
    assert numeral(value) == text


@pytest.mark.parametrize(
    ("ends", "labels"),
    [
        ((4.2e5, 2.1e6, False), ["0.5M", "1.0M", "1.5M", "2.0M"]),
        ((-0.31, 0.25, False), ["-0.3", "-0.2", "-0.1", "0", "0.1", "0.2"]),
        ((1e6, 1e6 + 3, False), ["1,000,000", "1,000,001", "1,000,002", "1,000,003"]),
        ((900, 2e5, True), ["1k", "3k", "10k", "30k", "100k"]),
        ((1e-9, 1e-6, True), ["1e-9", "1e-8", "1e-7", "1e-6"]),
    ],
)
def test_ticks_are_round_and_short(ends, labels):
    assert list(round_ticks(*ends).values()) == labels


@pytest.mark.parametrize("heat", [lambda y: 50 + 1e5 * y**3, lambda y: 100 + (y - 0.7).clip(0)])
def test_a_constraint_binds_by_its_margin_whatever_its_violations(heat):
    def evaluate(x):
        return np.column_stack([front(x[:, 0], x[:, 1]), heat(x[:, 1])])

    best, limits = columns(np.linspace(0, 1, 20), 0), {"heat": (None, 100)}
    result = surveyed([(0, 1)] * 2, evaluate, best, constraints=limits).result()
    assert not explanation.binding(result).any()
    assert ("never bind" in " ".join(findings(result, None))) == (result.g.max() < 100)


def test_a_few_huge_margins_do_not_make_a_constraint_bind():
    def evaluate(x):
        return np.column_stack([front(x[:, 0], x[:, 1]), 200 + 100 * x[:, 0] + 1e5 * x[:, 1] ** 20])

    best, limits = columns(np.linspace(0, 1, 20), 0), {"bandwidth": (200, None)}
    result = surveyed([(0, 1)] * 2, evaluate, best, constraints=limits).result()
    binds = explanation.binding(result).ravel()
    assert binds.any()
    assert result.g[binds].max() < 210


def test_the_start_is_the_first_design_with_the_mean_of_its_results():
    optimizer = Optimizer([(0, 1)], 2)
    for x, value in (0, np.nan), (0.5, 1), (0.5, 2), (1, 1e30):
        optimizer.add([x], [value, value])
    history, result = history_of(optimizer), optimizer.result()
    assert find_start(history, [{"x0": 0.5}], optimizer.problem.space).values == {
        "f0": 1.5,
        "f1": 1.5,
    }
    for unusable in 0.0, 0.25, 1.0:
        start = find_start(history, [{"x0": unusable}, {"x0": 0.5}], optimizer.problem.space)
        assert findings(result, start)[-1] == "The start design has no result to compare with"
