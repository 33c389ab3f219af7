import numpy as np
import pytest
from scipy.optimize import approx_fprime

from asktell_mm.model.observations import Observations
from asktell_mm.model.outputs import Model, retune
from asktell_mm.model.process import GaussianProcess, Kernel
from asktell_mm.model.tuning import tune, usual_kernel
from asktell_mm.model.warp import CURVATURES, NEARLY_STRAIGHT, SQUARED, Warp

SITES, ELSEWHERE = np.random.default_rng(1).uniform(-1, 1, (2, 60, 3))


def wave(x):
    return np.sin(3 * x[:, :1]) + x[:, 1:2] ** 2  # the last variable is idle


def test_the_gradient_is_that_of_the_log_determinant():
    def log_determinant(parameters):
        return -2 * np.log(Kernel(SITES, parameters).whitener.diagonal()).sum()

    parameters = np.array([-0.5, 0.3, 1, -1, -3])
    kernel = Kernel(SITES, parameters)
    expected = approx_fprime(parameters, log_determinant, 1e-6)
    assert kernel.gradient(kernel.whitener.T @ kernel.whitener) == pytest.approx(expected, rel=1e-3)


def test_tuning_finds_an_idle_variable_and_honest_deviations():
    kernel, _ = tune(SITES, wave(SITES), usual_kernel(3))
    means, deviations = GaussianProcess(SITES, wave(SITES), kernel).predict(ELSEWHERE)
    errors = np.abs(means - wave(ELSEWHERE))
    assert kernel[2] > kernel[0] + 2
    assert np.median(errors) < 0.01
    assert np.mean(errors < 3 * deviations) > 0.9


def test_tuning_tells_noise_from_signal():
    noisy = wave(SITES) + np.random.default_rng(2).normal(0, 0.2, (60, 1))
    kernel, _ = tune(SITES, noisy, usual_kernel(3))
    means, _ = GaussianProcess(SITES, noisy, kernel).predict(SITES)
    assert (means - wave(SITES)).std() < 0.7 * (noisy - wave(SITES)).std()


@pytest.mark.parametrize("sign", [1, -1])
def test_tuning_finds_a_long_tail_on_either_side(sign):
    _, [curvature] = tune(SITES, sign * np.exp(3 * wave(SITES)), usual_kernel(3))
    assert sign * curvature >= 2


def test_a_pending_site_lowers_the_deviation_and_leaves_the_mean():
    values = np.vstack([wave(SITES), [np.nan]])
    (mean, wide), (same, narrow) = (
        GaussianProcess(sites, values[: len(sites)], usual_kernel(3)).predict(ELSEWHERE[:1])
        for sites in (SITES, np.vstack([SITES, ELSEWHERE[0]]))
    )
    assert same == pytest.approx(mean)
    assert narrow < wide / 5


def test_repeated_sites_do_not_break_the_fit():
    sites, kernel = SITES[[0, 1, 2] * 20], np.array([5, 5, 5, 8, -40.0])
    means, _ = GaussianProcess(sites, wave(sites), kernel).predict(sites)
    assert means == pytest.approx(wave(sites), abs=1e-3)


@pytest.mark.parametrize("curvature", [*CURVATURES, SQUARED])
def test_a_warp_rises_from_0_to_1_and_can_be_undone(curvature):
    values = np.array([[-3], [0], [0.5], [2], [4e4]])
    warp = Warp.over(values, np.array([curvature]), zero=-4)
    warped = warp.apply(values)
    assert warped[[0, -1], 0] == pytest.approx([0, 1])
    assert (np.diff(warped[:, 0]) > 0).all()
    assert warp.undo(warped) == pytest.approx(values, abs=1e-6)


@pytest.mark.parametrize(("power", "is_squared"), [(1, True), (2, False)])
def test_a_sole_objective_is_squared_if_it_is_a_distance(power, is_squared):
    values = np.linalg.norm(SITES - 0.1, axis=1, keepdims=True) ** power
    _, [curvature] = tune(SITES, values, usual_kernel(3), zero=0)
    assert (curvature == SQUARED) == is_squared


def test_chance_failures_are_told_from_a_failing_region():
    def chances(failed):
        costs = np.where(failed[:, None], np.nan, np.hstack([wave(SITES), -wave(SITES)]))
        seen = Observations(SITES, costs, np.zeros((60, 0)))
        kernels, curvatures = np.tile(usual_kernel(3), (3, 1)), np.full(3, NEARLY_STRAIGHT)
        retune(seen, kernels, curvatures)
        return np.exp(Model(seen, kernels, curvatures).forecast(ELSEWHERE).log_chance)

    of_region = chances(SITES[:, 0] > 0.3)
    assert of_region[ELSEWHERE[:, 0] > 0.6].max() < 0.2 < 0.8 < of_region[ELSEWHERE[:, 0] < 0].min()
    assert np.median(chances(np.arange(60) % 5 == 0)) > 0.5


def test_slopes_are_the_gradients_of_the_forecast():
    costs = np.hstack([np.exp(wave(SITES)), SITES[:, 1:2] * SITES[:, 2:]])
    seen = Observations(SITES, costs, wave(SITES) - 0.5)
    kernels, curvatures = np.tile(usual_kernel(3), (3, 1)), np.full(4, NEARLY_STRAIGHT)
    retune(seen, kernels, curvatures)
    model, site = Model(seen, kernels, curvatures), ELSEWHERE[0] / 2
    means, gradients = model.slopes(site)
    assert means[:2] == pytest.approx(model.forecast(site[None]).costs[0], abs=1e-4)
    expected = approx_fprime(site, lambda x: model.slopes(x)[0], 1e-4)
    assert gradients == pytest.approx(expected, abs=1e-2)


def test_a_miss_is_the_error_of_a_fit_without_that_site():
    kernel, values = usual_kernel(3), wave(SITES)
    process = GaussianProcess(SITES, values, kernel)
    others = GaussianProcess(SITES[1:], values[1:], kernel)
    error = values[0] - others.predict(SITES[:1])[0][0]
    assert process.misses(1)[-1, 0] == pytest.approx(error, rel=0.05)
    assert process.outliers()[0][0] == pytest.approx(error, rel=0.05)
