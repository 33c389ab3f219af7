import copy
import math
import pickle

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState, create_trial

from asktell_mm import InputError, Optimizer
from asktell_mm.integrations.optuna import Sampler, axes
from asktell_mm.testbed import sym_part

SPACE = {"x": FloatDistribution(-3, 3), "y": FloatDistribution(-3, 3)}
DIRECTIONS = ["minimize", "maximize"]


@pytest.fixture(autouse=True)
def quiet():
    optuna.logging.set_verbosity(optuna.logging.ERROR)


def new_study(directions=DIRECTIONS, *, budget=200, seed=1, strategy="adaptive", **settings):
    sampler = Sampler(budget=budget, seed=seed, strategy=strategy)
    return optuna.create_study(directions=directions, sampler=sampler, **settings)


def mirrored(trial, penalty=0.0):
    """Two equivalent sets: x from 1 to 2, and from -1 to -2."""
    size = abs(trial.suggest_float("x", -3, 3))
    rest = trial.suggest_float("y", -3, 3) ** 2 + penalty
    return (size - 1) ** 2 + rest, -((size - 2) ** 2) - rest


def column(trials, name):
    return np.array([trial.params[name] for trial in trials if name in trial.params])


def assert_converged(trials):
    """Random search puts a thirtieth of its trials this near to the sets."""
    x, y = column(trials, "x"), column(trials, "y")
    assert np.mean((abs(y) < 0.25) & (abs(abs(x) - 1.5) < 0.6)) > 0.25


def spy(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)

    def noted(self, *arguments, **options):
        calls.append(arguments)
        return original(self, *arguments, **options)

    monkeypatch.setattr(owner, name, noted)
    return calls


@pytest.mark.long
def test_finds_all_nine_sets_of_sym_part():
    problem, study = sym_part(), new_study(["minimize"] * 2, budget=1000)

    def objective(trial):
        x = [trial.suggest_float(f"x{i}", *pair) for i, pair in enumerate(problem.bounds)]
        return problem(np.array(x)).tolist()

    study.optimize(objective, n_trials=1000)
    result = study.sampler.result(study)
    assert len(np.unique(np.rint(result.x / 10), axis=0)) == result.n_niches == 9


def test_one_seed_gives_one_run(strategy):
    studies = [new_study(seed=seed, strategy=strategy) for seed in (1, 1, 2)]
    for study in studies:
        study.optimize(mirrored, n_trials=25)
    first, again, other = (column(study.trials, "x").tolist() for study in studies)
    assert first == again != other


@pytest.mark.parametrize("pruner", [None, optuna.pruners.HyperbandPruner(1, 9)])
@pytest.mark.long
def test_a_single_objective_converges(pruner):
    def objective(trial):
        value = 5 - sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "abc")
        trial.report(value, 1)
        trial.should_prune()
        return value

    study = new_study(["maximize"], pruner=pruner, study_name="brackets follow from the name")
    study.optimize(objective, n_trials=150)
    assert study.best_value == pytest.approx(5, abs=1e-3)
    result = study.sampler.result(study)
    assert (result.params[0], result.f[0].tolist()) == (study.best_params, [study.best_value])


def test_the_result_of_a_single_objective_has_the_optimum_that_is_nearly_as_good():
    def objective(trial):
        x = trial.suggest_float("x", -3, 3)
        trial.set_constraint("gap", 0.5 - abs(x))
        return (abs(x) - 1) ** 2 + 0.001 * (x < 0)

    study = new_study(["minimize"], budget=40)
    for x in 1, -1:
        study.enqueue_trial({"x": x})
    study.optimize(objective, n_trials=40)
    assert study.sampler.result(study).f.tolist() == [[0], [0.001]]
    assert study.sampler.result(study, tolerance=0).ids.tolist() == [0]


@pytest.mark.long
def test_searches_every_kind_of_parameter_and_reports_it_in_its_own_units():
    def objective(trial):
        misses = [
            trial.suggest_float("step", 0.1, 0.9, step=0.1) != 0.3,
            abs(trial.suggest_int("even", -4, 8, step=2) - 6),
            abs(math.log(trial.suggest_int("turns", 1, 4, log=True) / 2)),
            trial.suggest_categorical("metal", ["steel", None, 2.5]) is not None,
            trial.suggest_float("fixed", 7, 7) - 7,
        ]
        decades = math.log10(trial.suggest_float("ohms", 1e-3, 1e5, log=True))
        return sum(misses) + decades**2, -sum(misses) - (decades - 1) ** 2

    study = new_study(budget=250)
    study.optimize(objective, n_trials=250)
    result = study.sampler.result(study, size=10)
    assert all(params in [trial.params for trial in study.best_trials] for params in result.params)
    best = {"step": 0.3, "even": 6, "turns": 2, "metal": None, "fixed": 7}
    assert any(params.items() > best.items() for params in result.params)


@pytest.mark.long
def test_constraints_steer_the_search_even_if_set_only_when_broken():
    def objective(trial):
        values = mirrored(trial)
        if trial.number and trial.params["x"] < 0:
            trial.set_constraint("x", -trial.params["x"])
        trial.set_constraint("slack", -math.inf)
        return values

    study = new_study()
    study.optimize(objective, n_trials=150)
    assert_converged(study.trials[75:])
    assert np.mean(column(study.trials[75:], "x") > 0) > 0.7
    assert study.sampler.result(study).x[:, 0].min() > 0


@pytest.mark.long
def test_failed_and_pruned_trials_are_failures(monkeypatch):
    def objective(trial):
        if trial.number % 10 == 0:
            raise RuntimeError("before any parameter")
        trial.suggest_float("x", -3, 3)
        if trial.number % 10 == 3:
            raise optuna.TrialPruned
        values = mirrored(trial)
        return {5: (math.nan, 0), 7: (-math.inf, 0)}.get(trial.number % 10, values)

    failures, study = spy(monkeypatch, Optimizer, "fail"), new_study()
    study.optimize(objective, n_trials=200, catch=RuntimeError)
    assert sorted(reason for _, reason in failures) == ["FAIL"] * 20 + ["PRUNED"] * 20
    assert_converged([t for t in study.trials[100:] if t.state == TrialState.COMPLETE])
    assert np.isfinite(study.sampler.result(study).f).all()


def test_learns_what_enqueued_and_added_trials_really_evaluated(monkeypatch):
    study = new_study()
    study.optimize(mirrored, n_trials=5)
    added, told = spy(monkeypatch, Optimizer, "add"), spy(monkeypatch, Optimizer, "tell")
    study.add_trial(create_trial(params={"x": 1.0, "y": 0.0}, distributions=SPACE, values=[0, -1]))
    for params in {"x": 2.0, "y": 0.0}, {"x": -1.5}, {"x": 4.0, "y": 0.0}:
        study.enqueue_trial(params)
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(mirrored, n_trials=4)
    assert [x for x, *_ in added] == [[1, 0], [2, 0], [-1.5, study.trials[7].params["y"]]]
    assert len(told) == 1  # the last one of the first five
    assert {"x": 2.0, "y": 0.0} in study.sampler.result(study).params


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.long
def test_converges_with_a_parameter_fixed_from_outside():
    study = new_study()
    study.sampler = optuna.samplers.PartialFixedSampler({"z": 0.5}, study.sampler)
    study.optimize(lambda t: mirrored(t, t.suggest_float("z", 0, 1)), n_trials=150)
    assert_converged(study.trials[75:])


@pytest.mark.long
def test_searches_conditional_parameters():
    def objective(trial):
        branch = trial.suggest_categorical("branch", ["a", "b"])
        return mirrored(trial, (trial.suggest_float(branch, -9, 9) - 5) ** 2 + (branch == "a"))

    study = new_study(budget=300)
    study.optimize(objective, n_trials=300)
    for params in study.sampler.result(study, size=5).params:
        assert (params["branch"], params["a"]) == ("b", None)
        assert params["b"] == pytest.approx(5, abs=0.5)


@pytest.mark.long
def test_follows_a_range_that_is_moved():
    study = new_study()
    study.optimize(lambda t: [t.suggest_float("x", 5, 9), t.suggest_float("y", -9, 9)], n_trials=30)
    study.optimize(mirrored, n_trials=120)
    assert_converged(study.trials[90:])


@pytest.mark.long
def test_searches_a_range_that_depends_on_another_parameter(monkeypatch):
    def objective(trial):
        top = 10 + trial.suggest_float("x", -3, 3)
        return mirrored(trial, (trial.suggest_float("z", 0, top) - 2) ** 2)

    study = new_study()
    builds = spy(monkeypatch, Optimizer, "__init__")
    study.optimize(objective, n_trials=200)
    assert len(builds) <= 11
    assert np.median(abs(column(study.trials[100:], "z") - 2)) < 0.5


@pytest.mark.long
def test_picks_up_a_stored_study_with_the_same_seed(tmp_path):
    storage = optuna.storages.RDBStorage(f"sqlite:///{tmp_path / 'study.db'}")
    earlier, stored = new_study(), new_study(storage=storage, study_name="stored")
    earlier.optimize(mirrored, n_trials=60)
    stored.add_trials(earlier.trials)
    stored.ask(SPACE)  # left running, as after a kill

    study = new_study(storage=storage, study_name="stored", load_if_exists=True)
    assert study.sampler.result(study).params == earlier.sampler.result(earlier).params
    study.optimize(mirrored, n_trials=20)
    assert_converged(study.trials[61:])
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 81
    storage.engine.dispose()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
@pytest.mark.long
def test_copies_on_one_storage_share_the_work(clone):
    storage = optuna.storages.InMemoryStorage()
    study = new_study(budget=600, storage=storage, study_name="shared")
    study.optimize(mirrored, n_trials=3)
    workers = [
        optuna.load_study(study_name="shared", storage=storage, sampler=clone(study.sampler))
        for _ in range(4)
    ]
    for _ in range(30):
        trials = [worker.ask(SPACE) for worker in workers]
        for worker, trial in zip(workers, trials, strict=True):
            worker.tell(trial, mirrored(trial))
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 123
    assert_converged(study.trials[60:])  # four initial samples of 30 would not have ended


def test_threads_share_one_optimizer(monkeypatch):
    study = new_study()
    builds = spy(monkeypatch, Optimizer, "__init__")
    study.optimize(mirrored, n_trials=100, n_jobs=4)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 100
    assert len(builds) == 1


def test_reads_each_trial_a_few_times_however_long_the_study(monkeypatch):
    study = new_study(strategy="paper")
    study.ask(SPACE)  # never finishes
    study.optimize(mirrored, n_trials=200)
    reads, number = [], FrozenTrial.number
    counting = property(lambda trial: reads.append(1) or number.fget(trial), number.fset)
    monkeypatch.setattr(FrozenTrial, "number", counting)
    study.optimize(mirrored, n_trials=1)
    assert 0 < len(reads) < 100


def test_a_sampler_can_move_to_another_study_of_the_same_name():
    first, fresh = new_study(study_name="same"), new_study()
    first.optimize(mirrored, n_trials=20)
    second = optuna.create_study(directions=DIRECTIONS, sampler=first.sampler, study_name="same")
    for study in second, fresh:
        study.optimize(mirrored, n_trials=20)
    assert column(second.trials, "x").tolist() == column(fresh.trials, "x").tolist()


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_result_takes_any_names_and_choices(tmp_path):
    study = new_study()
    with pytest.raises(InputError, match="no complete trial"):
        study.sampler.result(study)
    study.set_metric_names(["cost", "x"])
    study.optimize(lambda t: mirrored(t, t.suggest_categorical("cap", [0, math.inf]) > 0), 20)
    study.sampler.result(study).to_csv(tmp_path / "result.csv")
    assert (tmp_path / "result.csv").read_text().startswith("niche,cap,x,y,cost,x (output)")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"budget": 0}, InputError, "budget"),
        ({"seed": -1}, InputError, "seed"),
        ({"constraints": 1}, InputError, "set_constraint"),
        ({"n_startup_trials": 5}, TypeError, "n_startup_trials"),
    ],
)
def test_refuses_bad_options_at_once(options, error, message):
    with pytest.raises(error, match=message):
        Sampler(**options)


def test_a_result_has_trial_numbers_and_user_attributes():
    def objective(trial):
        trial.set_user_attr("heat", 2 * (x := trial.suggest_float("x", 0, 1)))
        return x, -x

    sampler = Sampler(outputs=["heat"], seed=1)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    study.optimize(objective, n_trials=8)
    result = sampler.result(study)
    assert sorted(result.ids) == list(range(8))
    assert result.outputs["heat"].tolist() == [2 * study.trials[i].params["x"] for i in result.ids]


def test_steps_and_order_reach_the_search_and_the_result():
    def objective(trial):
        pipe = trial.suggest_categorical("pipe", [25.4, 50.8, 101.6])
        trial.suggest_categorical("metal", ["steel", "brass", "tin"])
        wall = trial.suggest_float("wall", 0.1, 1, step=0.1)
        return pipe * wall, pipe * wall + trial.suggest_int("ribs", 0, 9, step=3)

    study = new_study()
    study.enqueue_trial({"wall": 0.1 + 0.2})
    study.optimize(objective, n_trials=20)
    searched = study.sampler._search.space.variables()
    assert [variable.ordered for variable in searched[:2]] == [True, False]
    pipe, metal, wall, ribs = study.sampler.result(study).problem.space.variables.values()
    assert (pipe.ordered, metal.ordered, wall.step, ribs.step) == (True, False, 0.1, 3)
    with pytest.raises(InputError, match="rules is not an option"):
        Sampler(rules=["wall < 1"])


def branching(trial):
    """Nested, with a branch that has no parameters and one that has few designs."""
    kind = trial.suggest_categorical("kind", ["bare", "few", "nested"])
    if kind == "bare":
        return 0, 0
    if kind == "few" or trial.suggest_categorical("inner", [True, False]):
        return (n := trial.suggest_int(f"{kind} n", 0, 2)), n
    return (x := trial.suggest_float("x", 0, 1)) + 3, x


@pytest.mark.parametrize("n_running", [1, 4])
def test_conditional_trials_do_not_repeat(n_running):
    study = new_study(strategy="paper")
    for params in [
        *({"kind": "nested", "inner": inner} for inner in (True, False)),
        *({"kind": kind} for kind in ("few", "bare")),
    ]:
        study.enqueue_trial(params)  # parameters are random until they have been seen
    study.optimize(branching, n_trials=4)
    for _ in range(40 // n_running):
        trials = [study.ask() for _ in range(n_running)]
        for trial, values in zip(trials, list(map(branching, trials)), strict=True):
            study.tell(trial, values)
    assert len({repr(trial.params) for trial in study.trials}) == 44


def test_a_parameter_that_is_added_later_is_no_condition():
    def objective(trial):
        kind = trial.suggest_categorical("kind", [0, 1])
        return kind, trial.suggest_float("x", 0, 1) if trial.number > 1 else 0

    study = new_study(strategy="paper")
    for kind in 0, 1:
        study.enqueue_trial({"kind": kind})
    study.optimize(objective, n_trials=20)
    assert study.sampler._search._optimizer.n_evaluated == 16  # no old outcome was told again


@pytest.mark.parametrize(
    "wide",
    [
        IntDistribution(0, 2**63 - 1),
        IntDistribution(1, 2**128, log=True),
        IntDistribution(-(10**18), 10**18, step=1000),
        FloatDistribution(-1e308, 1e308),
        FloatDistribution(1e-300, 1e300, log=True),
        FloatDistribution(0, 1, step=1e-18),
        CategoricalDistribution(range(10_001)),
    ],
    ids=range(7),
)
def test_searches_a_range_that_is_wider_than_a_variable_can_be(wide):
    study = new_study(strategy="paper")
    for _ in range(8):
        trial = study.ask({"wide": wide})
        study.tell(trial, [trial.number] * 2)
    values = [trial.params["wide"] for trial in study.trials]
    assert study.sampler._search._optimizer.n_evaluated == 6  # all but the first and the last
    assert {*values} == {params["wide"] for params in study.sampler.result(study).params}
    if not isinstance(wide, CategoricalDistribution):
        ends = [type(wide.low)(float(axes.value_at(wide, share))) for share in (0, 1)]
        assert all(wide.low <= value <= wide.high for value in values + ends)
        assert ends == pytest.approx([wide.low, wide.high], rel=1e-12, abs=0)


def test_takes_options_from_numpy():
    study = optuna.create_study(sampler=Sampler(seed=np.float64(1), outputs=np.array(["a", "b"])))
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=1)
    assert list(study.sampler.result(study).outputs) == ["a", "b"]
