"""The reader gives the true value or refuses, and it seldom refuses."""

import pytest

from tests.simulator.layouts import case
from tests.simulator.readouts import readout_of


@pytest.mark.parametrize(
    "seeds", [range(500), pytest.param(range(10**6, 10**6 + 10_000), marks=pytest.mark.long)]
)
def test_no_value_is_wrong_and_few_are_refused(seeds):
    n_refused = 0
    for seed in seeds:
        program, text, name, entry, truth = case(seed)
        if reading := readout_of([text.encode()], {name: entry}).readings.get(name):
            assert reading.value == pytest.approx(truth, rel=1e-9, abs=1e-9), (program, seed)
        n_refused += reading is None  # also where there is no value to be had
    assert n_refused < 0.1 * len(seeds)
