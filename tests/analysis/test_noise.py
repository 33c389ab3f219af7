import numpy as np
import pytest

from asktell_mm import Choice, InputError, Integer, Optimizer, Study, StudyError, run
from asktell_mm.reporting.noise import remarks
from tests.support import BOX, mirrored, state, step

SIGMA = 0.05


def line(x):
    """The front is all of x1 = 0, and the limit cuts it at x0 = 0.7."""
    return np.stack([x[..., 0] + x[..., 1], 1 - x[..., 0] + x[..., 1], x[..., 0] - 0.7], axis=-1)


def surveyed(n, seed, noise=SIGMA, **options):
    rng = np.random.default_rng(seed)
    optimizer = Optimizer([(0, 1)] * 2, 2, constraints=1, **options)
    for x in rng.random((n, 2)) * [1, 0.1]:
        optimizer.add(x, *np.split(rng.normal(line(x), noise), [2]))
    return optimizer


def scattering(function, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: rng.normal(function(x), SIGMA)


@pytest.mark.parametrize("n", [150, 1200])
@pytest.mark.long
def test_rows_are_estimates_and_not_the_luckiest_runs(n):
    flattery, n_broken = {}, {}
    for noisy in False, True:
        results = [surveyed(n, seed, noisy=noisy).result() for seed in range(4)]
        truth = np.vstack([line(result.x) for result in results])
        flattery[noisy] = (truth[:, :2] - np.vstack([r.f for r in results])).mean() / SIGMA
        n_broken[noisy] = (truth[:, 2] > 0).mean()
    assert abs(flattery[True]) < 0.2 < 0.6 < flattery[False]
    assert n_broken[True] <= 0.03


def test_standard_errors_are_those_of_the_estimates():
    scores = []
    for seed in range(8):
        table = surveyed(60, seed, noisy=True).result().to_pandas()
        misses = table["f0"] - line(table[["x0", "x1"]].to_numpy())[:, 0]
        scores += list(misses / table["standard error of f0"])
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.6


@pytest.mark.parametrize("unit", [1e-200, 1e100])
def test_units_penalties_and_failures_do_not_spoil_the_estimates(unit):
    rng, optimizer = np.random.default_rng(0), Optimizer([(0, 1)], 1, noisy=True)
    for x in np.linspace(0, 1, 80):
        value = rng.normal(1 + 4 * (x - 0.4) ** 2, SIGMA)
        optimizer.add([x], unit * (np.nan if x > 0.95 else 1e30 if x > 0.8 else value))
    result = optimizer.result()
    assert result.n_niches == 1
    assert result.x[0, 0] == pytest.approx(0.4, abs=0.05)
    assert result.f[0, 0] / unit == pytest.approx(1, abs=0.03)


def test_an_output_whose_repeats_agree_stays_as_measured():
    optimizer = surveyed(40, 0, noise=[0, SIGMA, SIGMA], noisy=True)
    for offset in -SIGMA, 0, SIGMA:
        optimizer.add([0.5, 0.25], [0.75, 0.75 + offset], [-0.2 + offset])
    result = optimizer.result()
    assert result.f[:, 0].tolist() == line(result.x)[:, 0].tolist()
    assert "in f0" not in next(remarks(result))


def test_a_fixed_seed_is_pointed_out():
    optimizer = surveyed(40, 0, noisy=True)
    for _ in range(3):
        optimizer.add([0.5, 0.25], [0.75, 0.75], [-0.2])
    assert list(remarks(optimizer.result()))[-1].endswith("give the simulator {{seed}}")


def test_a_design_that_is_on_its_limit_is_not_called_feasible():
    optimizer = Optimizer([(0, 1)], 1, constraints=1, noisy=True)
    for i, x in enumerate(np.linspace(0, 1, 30).repeat(2)):
        optimizer.add([x], x, [(-1) ** i - 0.01])
    assert optimizer.result().message.startswith("no design is surely feasible")


@pytest.mark.long
def test_good_designs_are_repeated_and_the_history_keeps_each_measurement(tmp_path, strategy):
    given = Optimizer(BOX, 2, noisy=True, strategy=strategy, budget=70, seed=1)
    evaluate, told = scattering(mirrored), []
    with Study.open(tmp_path / "study.db", given) as study:
        run(study, lambda x: told.append(evaluate(x)) or told[-1])
        assert [list(row.values.values()) for row in study.history()] == np.array(told).tolist()
    x, counts = np.unique(
        [[*e.params.values()] for e in study.history()], axis=0, return_counts=True
    )
    assert 3 <= 70 - len(x) <= 25
    costs = mirrored(x).sum(axis=1)
    assert np.median(costs[counts > 1]) < np.quantile(costs, 0.7)


def test_a_checkpoint_carries_on_exactly(tmp_path):
    optimizer = Optimizer(BOX, 2, noisy=True, seed=1)
    step(optimizer, scattering(mirrored), 27)
    optimizer.save(tmp_path / "saved")
    loaded = Optimizer.load(tmp_path / "saved")
    optimizer.result()
    for each in optimizer, loaded:
        step(each, scattering(mirrored, seed=1), 8)
    assert state(loaded) == state(optimizer)


def test_a_few_choices_are_measured_until_the_budget_ends():
    means, noise = {"a": 1.0, "b": 0.9, "c": 2.0}, scattering(lambda mean: mean)
    optimizer = Optimizer({"kind": Choice(list(means))}, 1, noisy=True, budget=60, seed=1)
    result = run(optimizer, lambda params: noise(means[params["kind"]]))
    assert (optimizer.n_evaluated, result.params[0]) == (60, {"kind": "b"})


@pytest.mark.parametrize("batch", [1, 9])
def test_a_used_up_space_repeats_its_best_design_most_and_all_others_too(strategy, batch):
    variables, noise = [Choice(["PI", "PID"]), Integer(1, 8, when="x0 == 'PID'")], scattering(float)
    optimizer, costs = Optimizer(variables, 1, noisy=True, strategy=strategy, seed=1), []
    for _ in range(72 // batch):
        for trial in optimizer.ask_many(batch):
            costs.append(int(trial.x[1]) if trial.x[0] else 9)
            optimizer.tell(trial, noise(costs[-1]))
    counts = np.bincount(costs)[1:]
    assert 1 <= counts.min() <= counts[1:].max() <= min(counts[0], 12)


def test_a_study_becomes_noisy_by_a_revision(tmp_path):
    path = tmp_path / "study.db"
    Study.open(path, surveyed(40, 0)).close()
    given = Optimizer([(0, 1)] * 2, 2, constraints=1, noisy=True)
    with pytest.raises(StudyError, match="noisy is now true"):
        Study.open(path, given)
    Study.open(path, given, revise=True).close()
    with Study.open(path) as study:
        assert study.result().f.tolist() == surveyed(40, 0, noisy=True).result().f.tolist()


def test_noisy_must_be_true_or_false():
    with pytest.raises(InputError, match="noisy"):
        Optimizer(BOX, 2, noisy=0.05)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("roughness", "is_said"),
    [
        (lambda x, rng: rng.normal(0, SIGMA), True),
        (lambda x, rng: 0, False),
        (lambda x, rng: 0.2 * np.sin(80 * x).sum(), False),
        (lambda x, rng: 0.2 * (np.floor(15 * x) % 2).sum(), False),
    ],
)
def test_undeclared_noise_is_told_from_a_rugged_function(roughness, is_said, seed):
    rng, optimizer = np.random.default_rng(seed), Optimizer([(0, 1)] * 2, 2, constraints=1)
    for x in rng.random((200, 2)) * [1, 0.1]:
        optimizer.add(x, *np.split(line(x) + [roughness(x, rng) for _ in range(3)], [2]))
    assert ["noisy = true" in remark for remark in remarks(optimizer.result())] == [True] * is_said
