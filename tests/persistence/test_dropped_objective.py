"""From two objectives to one, and back."""

import pytest

from asktell_mm import Integer, Optimizer, Study, run

ROLES = {"a constraint": {"constraints": {"mass": (None, 9)}}, "an output": {"outputs": ["mass"]}}
BOTH = ["cost", "mass"]


class Simulator:
    def __init__(self):
        self.designs = []

    def __call__(self, params):
        self.designs.append(tuple(params.values()))
        a, b = params.values()
        return {"cost": abs(a - 1) + b, "mass": abs(a - 5) + b}


@pytest.fixture
def opened(tmp_path, strategy):
    def open_study(objectives, budget, **options):
        # So few designs that a search which had forgotten some would soon repeat one.
        variables = {"a": Integer(0, 7), "b": Integer(0, 4)}
        optimizer = Optimizer(variables, objectives, budget=budget, strategy=strategy, **options)
        return Study.open(tmp_path / "s.db", optimizer, revise=True)

    return open_study


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.long
def test_nothing_is_run_twice_while_the_value_is_recorded(role, opened, caplog):
    simulate = Simulator()
    for objectives, budget, options in (BOTH, 12, {}), (["cost"], 24, ROLES[role]), (BOTH, 36, {}):
        with opened(objectives, budget, **options) as study:
            for trial in study.pending:
                study.tell(trial, simulate(trial.params))
            assert run(study, simulate, progress=False).f.shape[1] == len(objectives)
            study.ask_many(2)
    assert len(set(simulate.designs)) == len(simulate.designs) == 36
    assert all(row.applies for row in study.history())
    assert "no longer recorded" not in caplog.text


def test_a_deleted_objective_comes_back_with_the_values_that_it_had(opened, caplog):
    simulate = Simulator()
    with opened(BOTH, 12) as study:
        front = run(study, simulate, progress=False).params
    with opened(["cost"], 16) as study:
        assert study.result().f[0].tolist() == [min(r.values["cost"] for r in study.history())]
        run(study, simulate, progress=False)
    assert "12 of 12 results still count. 'mass' is no longer recorded; list it" in caplog.text
    assert len(set(simulate.designs)) == 16

    with opened(BOTH, 16) as study:
        assert (
            "Without a value for 'mass' (to run them again: reopen --incomplete): 4" in caplog.text
        )
        assert [row.applies for row in study.history()] == [True] * 12 + [False] * 4
        assert all(params in study.result().params for params in front)
    with opened(["cost"], 16) as study:
        assert all(row.applies for row in study.history())
