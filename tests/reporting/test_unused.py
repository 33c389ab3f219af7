"""Nothing is claimed of a variable where it is not used."""

from itertools import product

import numpy as np
import pytest

from asktell_mm import Optimizer
from asktell_mm.analysis import explanation, what_if
from asktell_mm.analysis.result import balanced_row
from asktell_mm.reporting.findings import findings
from asktell_mm.reporting.scales import variable_scales
from tests.support import LOOP, loop

GAINS = np.linspace(0, 1, 21).round(2).tolist()


def surveyed(evaluate, n_objectives=2):
    optimizer, rng = Optimizer(LOOP, n_objectives), np.random.default_rng(0)
    designs = [("PI", gain, rng.uniform(0.1, 2), "second") for gain in GAINS]
    designs += product(["PID"], GAINS[::2], [0.2, 0.9, 1.5, 1.9], ["none", "first"])
    for design in designs:
        optimizer.add(params := dict(zip(LOOP, design, strict=True)), evaluate(params))
    return optimizer.result(tolerance=0.02)


@pytest.fixture(scope="module")
def result():
    return surveyed(loop)


def test_designs_do_not_differ_in_what_one_of_them_does_not_use(result):
    [pi], [pid] = (np.nonzero(result.x[:, 0] == kind) for kind in (0, 1))
    assert all(result.x[other, 0] == 1 for row in pi for other in result.alternatives(row))
    assert explanation.differing(result, [pid[0], pi[-1]]) == [0]
    assert what_if.freedom(result, pi[0], 2).word == "unused"


def test_a_variable_that_matters_where_it_is_used_is_not_idle():
    def mostly_pi(params):
        lead, gain = params["lead"], params["gain"]
        if params["kind"] == "PI":
            return [gain, 1 - gain]
        return [gain + lead / 20, 1 - gain - lead / 20 + 3 * (0.9 - gain) ** 2]

    result = surveyed(mostly_pi)
    assert np.ptp(result.x[result.x[:, 0] == 1, 2]) > 1
    assert not result.front.idle[2]


def test_an_unused_variable_is_not_at_the_end_of_its_range():
    result = surveyed(lambda params: params["gain"] + (params["kind"] == "PID"), 1)
    assert "Variables at the end of their range in the best design: gain (low)" in findings(
        result, None
    )
    assert result._repr_html_().count("<td>unused</td>") == 2


def test_an_axis_has_a_place_for_the_designs_that_do_not_use_it(result):
    for scale in variable_scales(result)[2:]:
        assert scale.marks()[0] == (0, "unused")
        assert ((scale.heights() == 0) == (result.x[:, 0] == 0)).all()


@pytest.mark.long
def test_the_page_shows_unused_values_as_such(result, show):
    page = show(result)
    assert result.params[balanced_row(result)]["kind"] == "PI"
    [lead] = [line for line in page.texts("#alternatives tr") if line.startswith("lead")]
    assert lead == "leadunusedunused"
    assert page.texts("#table td").count("unused") == 2 * (result.x[:, 0] == 0).sum()
    page.limit("lead", "to", 1.8)
    assert set(page.tabled()) == set(np.flatnonzero(result.x[:, 0] == 1))
