"""Designs are run again as they would be built."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import binomtest, norm

from asktell_mm import Command, InputError, Optimizer, Real, Study, confirm, remote, run
from asktell_mm.analysis.robustness import Confirmations, confirmation
from asktell_mm.problem.goals import Goals
from asktell_mm.problem.scatter import Rerun
from asktell_mm.reporting.history import history_of

EDGE, INSIDE = 0, 1  # trials


def simulate(params):
    return {"cost": 1 + 0.001 * params["gap"], "stress": params["gap"]}


class Counted(list):
    def __call__(self, params):
        self.append(dict(params))
        return simulate(params)


def planned(scatter=0.1, **options):
    variables = {"gap": Real(1, 3, step=0.5, scatter=scatter), "size": (0, 1)}
    limits = {"stress": (None, 3)}
    return Optimizer(variables, ["cost"], constraints=limits, budget=2, seed=1, **options)


def evaluated(optimizer):
    for gap in 3, 2:
        optimizer.enqueue({"gap": gap, "size": 0.5})
    run(optimizer, simulate, progress=False)
    return optimizer


def test_each_design_gets_the_same_draws_also_between_steps_and_past_bounds():
    calls = Counted()
    edge, inside = found = confirm(evaluated(planned()), calls, [EDGE, INSIDE], n=200)
    at_edge, at_inside = np.array([call["gap"] for call in calls]).reshape(200, 2).T
    np.testing.assert_allclose(at_edge - 3, at_inside - 2, atol=1e-12)
    assert {call["size"] for call in calls} == {0.5}
    assert (edge.id, edge.mean["stress"]) == (EDGE, pytest.approx(at_edge.mean()))
    assert edge.deviation["stress"] == pytest.approx(at_edge.std(ddof=1))
    assert edge.deviation["stress"] == pytest.approx(0.1, rel=0.2)
    assert (edge.share_feasible, inside.share_feasible) == ((at_edge <= 3).mean(), 1)
    exact = binomtest(int((at_edge <= 3).sum()), 200).proportion_ci()
    assert edge.share_interval == pytest.approx(tuple(exact))
    assert found.message == "trial 1 is the safer choice: it meets the limits more often"


def test_scatter_can_be_a_share_of_the_value():
    edge, inside = confirm(evaluated(planned("1%")), simulate, [EDGE, INSIDE])
    assert edge.deviation["stress"] / inside.deviation["stress"] == pytest.approx(3 / 2)


def test_reruns_cost_no_budget_change_no_row_and_are_not_repeated(tmp_path):
    calls = Counted()
    with Study.open(tmp_path / "s.db", planned()) as study:
        before = history_of(evaluated(study)), study.result().f.tolist()
        [first] = confirm(study, calls, INSIDE, n=5)
        study.save(tmp_path / "s.ckpt")
    assert confirm(Optimizer.load(tmp_path / "s.ckpt"), calls, INSIDE, n=5) == [first]
    with Study.open(tmp_path / "s.db", planned()) as study:
        assert confirm(study, calls, INSIDE, n=8)[0].runs[:5] == first.runs
        assert (history_of(study), study.result().f.tolist()) == before
        assert (study.n_evaluated, len(study.pending), len(calls)) == (2, 0, 8)


def test_reruns_outlive_a_revision_but_not_another_scatter_or_a_reopened_trial(tmp_path):
    calls, path = Counted(), tmp_path / "s.db"
    with Study.open(path, planned(None)) as study:
        evaluated(study)
    for optimizer, n_calls in (planned(), 4), (planned(0.2), 8), (planned(0.2, noisy=True), 8):
        with Study.open(path, optimizer, revise=optimizer.problem.is_noisy) as study:
            confirm(study, calls, INSIDE, n=4)
        assert len(calls) == n_calls
    with Study.open(path) as study:
        study.reopen([INSIDE])
        run(study, simulate)
        confirm(study, calls, INSIDE, n=4)
    assert len(calls) == 12


def test_failures_and_broken_rules_count_against_a_design():
    def fragile(params):
        if params["gap"] < 1.95:
            raise ValueError("it jams")
        return simulate(params)

    optimizer = evaluated(planned(rules=["gap <= 3"]))
    edge, inside = confirm(optimizer, fragile, [EDGE, INSIDE], n=40)
    assert edge.n_failed == sum(run.params["gap"] > 3 for run in edge.runs) > 0
    assert inside.n_failed == sum(run.params["gap"] < 1.95 for run in inside.runs) > 0
    assert inside.share_feasible == 1 - inside.n_failed / 40
    assert optimizer.n_failed == 0


def test_draws_are_judged_by_the_rules_of_today(tmp_path):
    for rules in ["gap <= 3"], [], ["gap <= 3.05"]:
        with Study.open(tmp_path / "s.db", planned(rules=rules), revise=True) as study:
            found = confirm(study if study.done else evaluated(study), simulate, EDGE)
        assert found == confirm(evaluated(planned(rules=rules)), simulate, EDGE)


def test_a_format_is_refused_only_if_it_rounds_a_scatter_away(tmp_path):
    def confirmed(gap_format):
        words = ["echo", "cost = {{size:.1f}}\nstress = {{gap:" + gap_format + "}}"]
        optimizer = planned()
        optimizer.enqueue({"gap": 2, "size": 0.123456789})
        optimizer.tell(optimizer.ask(), [1], [2])
        return confirm(optimizer, Command(words, folder=tmp_path), n=2)

    assert confirmed(".4f")[0].share_feasible == 1
    with pytest.raises(InputError, match="rounds the scatter away"):
        confirmed(".0f")


def test_a_pool_and_remote_workers_give_what_a_function_gives():
    expected = confirm(evaluated(planned()), simulate, [EDGE, INSIDE], n=6)
    with ThreadPoolExecutor(3) as pool:
        found = confirm(evaluated(planned()), simulate, [0, 1], n=6, executor=pool, parallel=3)
    assert found == expected
    with remote.Server("tcp://127.0.0.1:*") as server:
        worker = threading.Thread(target=remote.work, args=(server.address, simulate), daemon=True)
        worker.start()
        assert confirm(evaluated(planned()), server, [EDGE, INSIDE], n=6) == expected
    worker.join()


@pytest.mark.parametrize(
    ("scatter", "options", "message"),
    [
        (None, {}, "nothing to confirm"),
        (0.1, {"ids": [7]}, "trial 7 has no result"),
        (0.1, {"ids": []}, "number of designs"),
        (0.1, {"ids": "0"}, "id"),
        (0.1, {"n": 1}, "n must"),
    ],
)
def test_nothing_runs_if_there_is_nothing_to_confirm(scatter, options, message):
    calls = Counted()
    with pytest.raises(InputError, match=message):
        confirm(evaluated(planned(scatter)), calls, **options)
    assert not calls


@pytest.mark.parametrize("scatter", [-1, "1", "200%", float("nan"), True, [1]])
def test_bad_scatter_is_refused(scatter):
    with pytest.raises(InputError, match="scatter"):
        Real(0, 1, scatter=scatter)


def verdict(*tables):
    goals = Goals(["cost"], ["stress"], None)

    def runs(table):
        rows = (dict(zip(goals.names, row, strict=True)) for row in table.tolist())
        return [Rerun({}, {}, draw, {}, values, "") for draw, values in enumerate(rows)]

    items = [confirmation(goals, i, {}, runs(table)) for i, table in enumerate(tables)]
    return Confirmations(goals, items).message


def test_equal_designs_are_seldom_told_apart_and_a_steadier_one_is():
    rng, mean = np.random.default_rng(0), [0, norm.ppf(0.3)]
    said = ["cannot tell which" in verdict(*rng.normal(mean, 1, (3, 20, 2))) for _ in range(200)]
    assert np.mean(said) > 0.93
    steady, shaky = rng.normal([0, -99], [[[1, 1]], [[4, 1]]], (2, 60, 2))
    assert verdict(shaky, steady) == "trial 1 is the safer choice: it scatters less in cost"
    assert "cannot tell" in verdict(shaky, steady + np.array([50, 0]))
    assert verdict(shaky + 200, steady + 200).startswith("none is safe")
