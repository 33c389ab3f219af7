import moocore
import numpy as np
import pytest

from asktell_mm.reporting.failures import failures_by_reason
from asktell_mm.reporting.progress import STEPS, measure
from tests.reporting import samples
from tests.reporting.samples import evaluation

CORNERS = [[0, 1], [1, 0], [0.5, 0.5]]
VOLUMES = np.array([0, 0.11, 0.21, 0.46]) / 1.21  # as they arrive, up to the point (1.1, 1.1)


def told(f, objectives=2, *constraints):
    return samples.told([(0, 1)], objectives, np.linspace(0, 1, len(f))[:, None], f, *constraints)


@pytest.mark.parametrize(("direction", "unit"), [("min", 1), ("min", 1e-9), ("max", -500)])
def test_hypervolume_ignores_units_and_directions(direction, unit):
    progress = measure(*told(np.multiply(CORNERS, [1, unit]), {"a": "min", "b": direction}))
    assert progress.evaluations.tolist() == [0, 1, 2, 3]
    assert progress.hypervolume == pytest.approx(VOLUMES)


def test_infeasible_results_and_penalties_add_nothing():
    f, g = [*CORNERS, [-5, -5], [1e30, 1e30], [1e308, 2]], [[0], [0], [0], [1], [0], [0]]
    assert measure(*told(f, 2, 1, g)).hypervolume == pytest.approx([*VOLUMES, *[VOLUMES[-1]] * 3])


def test_a_penalty_on_the_front_does_not_flatten_it():
    volumes = measure(*samples.penalised()).hypervolume
    assert (np.diff(volumes[1:]) > 0.003).all()
    assert volumes[-1] < 0.6


def test_results_count_in_the_order_told_and_added_ones_are_free():
    result, (first, second, third) = told(CORNERS)
    history = [
        first._replace(id=None, told_at=1.0),
        third._replace(told_at=4.0),
        evaluation(5, told_at=3.0),
        evaluation(6, status="pending"),
        second._replace(told_at=2.0),
    ]
    progress = measure(result, history)
    assert progress.hypervolume == pytest.approx(VOLUMES[[1, 2, 2, 3]])
    assert progress.failures.tolist() == [0, 0, 1, 1]


def sphere(n, n_objectives):
    f = np.abs(np.random.default_rng(1).normal(size=(n, n_objectives)))
    return np.vstack([np.eye(n_objectives), f / np.linalg.norm(f, axis=1, keepdims=True)])


def test_the_estimate_is_near_the_exact_volume():
    f = sphere(150, 5)
    progress = measure(*told(f, 5))
    assert not progress.exact
    exact = moocore.hypervolume(f / 1.1, ref=np.ones(5))
    assert progress.hypervolume[-1] == pytest.approx(exact, rel=0.03)


def test_a_long_history_of_many_objectives_takes_bounded_work(monkeypatch):
    f, sizes, approximate = sphere(10_000, 10), [], moocore.hv_approx
    result, _ = told(f[:50], 10)
    names = result.problem.goals.names
    history = [evaluation(i, dict(zip(names, row, strict=True))) for i, row in enumerate(f)]

    def counted(points, **options):
        sizes.append(len(points))
        return approximate(points, **options)

    monkeypatch.setattr(moocore, "hv_approx", counted)
    volumes = measure(result, history).hypervolume
    assert len(sizes) <= STEPS
    assert max(sizes) <= 1024
    assert 0 < volumes[1] < volumes[10] < volumes[-1] < 1


def counts(reasons):
    history = [evaluation(i, reason=reason) for i, reason in enumerate(reasons)]
    return [(reason, len(group)) for reason, group in failures_by_reason(history)]


def test_few_reasons_stay_apart():
    assert counts(["exit 1", "exit 139", "exit 139"]) == [("exit 139", 2), ("exit 1", 1)]


def test_reasons_that_quote_the_output_merge_though_others_stay_apart():
    quoting = [f"no value; the closest line is: 18.0 {n / 7}" for n in range(4)]
    merged = "no value; the closest line is: … …"
    assert counts([*quoting, "exit 1", "exit 2"]) == [(merged, 4), ("exit 1", 1), ("exit 2", 1)]


def test_many_reasons_merge():
    diverged = [f"x2 diverged at t={t / 7:.3e}" for t in range(20)]
    found = counts([*diverged, *["exit 139"] * 5, *"abcdefghijkl"])
    assert found[:2] == [("x2 diverged at t=…", 20), ("exit 139", 5)]
    assert found[10:] == [("(other reasons)", 4)]
