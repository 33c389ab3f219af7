from concurrent.futures import ThreadPoolExecutor

import pytest

from asktell_mm.integrations.gest import Generator
from tests.integrations.problem import PROBLEM, assert_solved, needs, simulate


@pytest.fixture
def xopt():
    needs("xopt")
    import xopt

    return xopt


@pytest.fixture
def evaluator(xopt):
    with ThreadPoolExecutor(4) as pool:
        yield xopt.Evaluator(function=simulate, executor=pool, max_workers=4)


def test_runs_to_a_stopping_condition(xopt, evaluator):
    from xopt.stopping_conditions import MaxEvaluationsCondition

    run = xopt.Xopt(
        generator=Generator(PROBLEM, budget=300, seed=1),
        evaluator=evaluator,
        stopping_condition=MaxEvaluationsCondition(max_evaluations=300),
    )
    run.random_evaluate(4, seed=1)
    run.run()
    assert len(run.data) == 300
    assert_solved(run.generator.result())
    assert "Data size: 300" in str(run)


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # from pandas, about Xopt's own code
def test_asynchronous_mode(xopt, evaluator):
    generator = Generator(PROBLEM, budget=500, seed=1)
    run = xopt.AsynchronousXopt(generator=generator, evaluator=evaluator)
    while run.n_data < 500:
        run.step()
    assert run.data["_id"].is_unique
    assert_solved(run.generator.result())


def test_one_objective(xopt, evaluator):
    vocs = PROBLEM.model_copy(deep=True)
    del vocs.objectives["gain"]
    run = xopt.Xopt(generator=Generator(vocs, budget=40, seed=1), evaluator=evaluator)
    for _ in range(10):
        run.step()
    feasible = run.data[run.data["size"] <= 1.8]
    assert run.generator.result().f[0].tolist() == [feasible["cost"].min()]


def test_resumes_from_data(xopt, evaluator):
    first = xopt.Xopt(generator=Generator(PROBLEM, seed=1), evaluator=evaluator)
    for _ in range(5):
        first.step()
    second = xopt.Xopt(generator=Generator(PROBLEM, seed=1), evaluator=evaluator, data=first.data)
    assert sorted(second.generator.result().x.tolist()) == sorted(
        first.generator.result().x.tolist()
    )
    second.step()
    assert len(second.data) == second.data["x"].nunique() == 24


def test_an_exception_is_a_failure_unless_xopt_is_strict(xopt):
    def crash(point):
        raise RuntimeError("the solver diverged")

    evaluator = xopt.Evaluator(function=crash)
    run = xopt.Xopt(generator=Generator(PROBLEM), evaluator=evaluator, strict=False)
    run.step()
    assert "all 1 evaluations failed" in run.generator.result().message
