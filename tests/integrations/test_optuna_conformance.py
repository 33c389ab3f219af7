"""Optuna's own cases. `SingleOnlySamplerTestCase` is for samplers that refuse two objectives."""

from functools import partial

import pytest
from optuna.testing import pytest_samplers as cases

from asktell_mm.integrations.optuna import Sampler


class TestConformance(
    cases.BasicSamplerTestCase, cases.RelativeSamplerTestCase, cases.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return partial(Sampler, seed=1)

    # Optuna warns of the NaN that its own case returns.
    @pytest.mark.filterwarnings("ignore:The value nan is not acceptable")
    def test_nan_objective_value(self, sampler):
        super().test_nan_objective_value(sampler)
