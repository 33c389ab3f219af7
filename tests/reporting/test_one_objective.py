"""What an engineer reads of a result with one objective."""

import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from asktell_mm import Choice, Integer, Optimizer, Real
from asktell_mm.analysis.alternatives import Layout
from asktell_mm.analysis.result import Result
from asktell_mm.reporting import plot, views
from asktell_mm.reporting.findings import findings
from asktell_mm.reporting.history import history_of
from asktell_mm.reporting.improvement import improvement
from asktell_mm.reporting.start import Start
from tests.reporting.samples import MARKUP, MATH

OF_SEVERAL = re.compile("front|trade-off|balanced|hypervolume|pinned|free", re.IGNORECASE)
SQUARE = {"a": (0, 4), "b": (0, 4)}


def evaluated(x, f, variables=SQUARE, objective="cost", direction="min", constraints=None, g=None):
    optimizer = Optimizer(variables, {objective: direction}, constraints=constraints, seed=1)
    for i, (design, value) in enumerate(zip(x, f, strict=True)):
        optimizer.enqueue(design)
        optimizer.tell(optimizer.ask(), [value], g and g[i])
    return optimizer


def with_rows(optimizer, rows, span, ridges=()):
    """A result with these trials as its niches, however niches are told apart."""
    found, rows = optimizer.result(), np.array(rows)
    space, records = found.problem.space, found.candidates.records[rows]
    costs = (records["cost"] - records["cost"][0]) / span
    layout = Layout(np.arange(len(rows)), space.to_unit(records["point"]), costs, 0 * costs[:, 0])
    front = found.front._replace(
        rows=rows,
        layout=layout,
        is_behind=costs[:, 0] > 0,
        idle=np.zeros(space.dimension, dtype=bool),
        doubts=[],
        is_unsure=False,
        span=np.array([span]),
        ridges=[np.array(ridge, dtype=int) for ridge in ridges or [[]] * len(rows)],
    )
    return Result(found.problem, found.candidates, front)


def ridge(**options):
    """Trials 1 to 3 have the same product, and trial 4 lies apart."""
    x = [[2, 2], [0.5, 2], [1, 1], [2, 0.5], [3.5, 3.5]]
    optimizer = evaluated(x, [90, 10.002, 10, 10.001, 11], **options)
    return with_rows(optimizer, [2, 4], 80, [[2, 3, 1], []]), history_of(optimizer)


@pytest.mark.parametrize(
    ("best", "other", "span", "loss", "is_tied"),
    [
        (100, 100.5, 1000, "0.5 (0.5%) in cost", True),
        (0.5, 6.5, 50_000, "6 in cost", False),  # both are next to 0 in so wide a range
        (100, 100, 1000, "nothing", True),
        (100, 350, 15_000, "250 (250%) in cost", False),  # within 2% of the range all the same
        (1e6, 1e6 + 1.5, 100, "1.5 (0.00015%) in cost", False),  # an offset makes no tie
        (-100, 0, 15_000, "100 (100%) in cost", False),
    ],
)
def test_only_a_negligible_loss_is_equally_good(best, other, span, loss, is_tied):
    result = with_rows(evaluated([[1, 1], [1, 3]], [best, other]), [0, 1], span)
    lines = findings(result, None)
    assert f"Niche 1 differs most in b, and gives up {loss}" in lines
    assert any("alone does not choose between them" in line for line in lines) == is_tied


def test_values_next_to_0_are_equally_good_only_on_a_condition():
    result = with_rows(evaluated([[1, 1], [1, 3]], [1e-6, 3e-4]), [0, 1], 1)
    claim = "Niches 0, 1 are equally good only if cost 1e-6 and 0.0003 both count as 0"
    assert claim in findings(result, None)


def test_a_ridge_and_the_tolerance_are_in_the_user_s_units():
    result, _ = ridge()
    assert result.message == (
        "the best cost is 10, on a ridge of designs within 0.002 of it, "
        "with 1 other niche at most 1 worse"
    )
    *_, along, tolerance = findings(result, None)
    assert along.startswith("Niche 0 is a ridge")
    assert "at least a 0.5 to 2, b 0.5 to 2. Its designs are equally good, to within 0.002" in along
    assert tolerance.startswith("The tolerance for other niches is 1.6 in cost: 2% of the way")


def test_a_ridge_names_a_variable_that_moves_less_than_another():
    result = with_rows(evaluated([[0.4, 2.5], [0.8, 1.25]], [1, 1]), [0], 10, [[0, 1]])
    assert "spans at least a 0.4 to 0.8, b 1.25 to 2.5." in findings(result, None)[0]


def test_a_single_evaluation_shows_no_tolerance():
    assert not any(
        "tolerance" in line for line in findings(evaluated([[1, 1]], [3]).result(), None)
    )


def test_the_limits_that_bind_are_those_of_the_best_design():
    variables = {
        "fixed": (1, 1),
        "wall": Real(0.01, 100, log=True),
        "bays": Integer(1, 5),
        "gap": Real(0.01, 100, log=True),  # near its end only on a linear scale
        "metal": Choice(["steel", "zinc", "tin"]),
        "lid": Integer(0, 1),
    }
    x = [[1, 0.01, 5, 0.05, 0, 1], [1, 1, 2, 100, 1, 0], [1, 2, 3, 1, 2, 0]]
    limits, g = {"peak": (None, 2), "flow": (1, None)}, [[1.999, 5], [1, 1], [0.5, 6]]
    optimizer = evaluated(x, [1, 2, 3], variables, constraints=limits, g=g)
    assert findings(with_rows(optimizer, [0], 2), None)[:2] == [
        "Constraints at or near their limit in the best design: peak is 1.999 (at most 2)",
        "Variables at the end of their range in the best design: wall (low), bays (high)",
    ]


@pytest.mark.parametrize(
    ("direction", "best", "before", "said"),
    [
        ("min", 6, 8, "The best design improves on that by 2 (25%)"),
        ("max", 10, 8, "The best design improves on that by 2 (25%)"),
        ("max", 6, 8, "The best design is worse than that by 2 (25%)"),
        ("min", 8, 8, "The best design has the same cost"),
        ("min", 1e-9, 5e6, "The best design improves on that by 5,000,000 (100%)"),
    ],
)
def test_the_gain_over_the_start(direction, best, before, said):
    result = with_rows(evaluated([[1, 1]], [best], direction=direction), [0], 1e3)
    assert findings(result, Start({"a": 2, "b": 2}, {"cost": before}))[1] == said


def test_the_best_so_far_counts_feasible_means_in_the_order_told():
    optimizer = Optimizer(SQUARE, {"gain": "max"}, constraints=1, seed=1)
    optimizer.add([0, 0], [1], [0])
    first, second, third, fourth, _ = (optimizer.ask() for _ in range(5))
    optimizer.tell(fourth, [9], [1])
    optimizer.fail(third)
    optimizer.tell(second, [2], [0])
    optimizer.tell(first, [8], [0])
    optimizer.add(first.params, [4], [0])
    spent, values, total = improvement(optimizer.result(), history_of(optimizer))
    assert (spent.tolist(), values.tolist(), total) == ([0, 3, 4], [1, 2, 6], 4)


def test_a_penalty_does_not_flatten_the_best_so_far():
    optimizer = evaluated([[0, 0], [1, 1], [2, 2]], [1e30, 5, 4])
    _, best = views.improvement_view(with_rows(optimizer, [2], 1)).scales
    assert (best.low, best.high) == (4, 5)


def test_the_figure_has_the_best_so_far_and_the_ridge():
    figure = plot(ridge()[0], highlight=0)
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    course, designs = figure.axes
    assert course.lines[0].get_xydata().tolist() == [[1, 90], [2, 10.002], [3, 10], [5, 10]]
    dots = designs.collections[0].get_offsets().tolist()
    assert sorted(dots) == [[0.5, 2], [1, 1], [2, 0.5], [3.5, 3.5]]


def test_a_notebook_shows_the_best_rows_and_what_each_gives_up():
    optimizer = evaluated([[i / 10, 0] for i in range(30)], 100.0 - np.arange(30), direction="max")
    table = ElementTree.fromstring(with_rows(optimizer, range(30), 1e4)._repr_html_())
    losses = [line[-1].text for line in table.iter("tr")]
    assert losses == ["gives up", *map(str, range(20))]


def test_the_page_lists_every_niche_and_the_ridge_within_the_limits(show):
    result, history = ridge()
    page = show(result, history)
    assert not OF_SEVERAL.search(page.find("body").text)
    *found, outlook = page.texts("#findings li")
    assert found == findings(result, None)
    assert outlook.startswith("More evaluations")
    assert page.texts("#found") == ["The best design, and 3 more"]
    assert page.texts(".worse") == ["+1 (10%)", "+0.001 (0.01%)", "+0.002 (0.02%)"]
    steps = page.run("return [...model('improvement').renderers[0].data_source.data.y]")
    assert steps == [90, 10.002, 10, 10]

    page.limit("a", "from", 1.5)
    assert page.texts("#found") == ["The best design within the limits, and 1 more"]
    assert page.listed() == [2, 1]
    page.click("designs", 3.5, 3.5)
    page.wait(lambda: page.listed() == [1, 2])
    assert page.texts("#found") == ["The chosen design, and 1 more"]
    page.limit("a", "to", 1.6)
    assert page.texts("#found") == ["No design is within the limits"]


def test_users_text_stays_text_with_one_objective(show):
    result, history = ridge(variables={MATH: (0, 4), "b": (0, 4)}, objective=MARKUP)
    page = show(result, history)
    assert page.texts("#best") == [result.message]
    assert page.run("return [window.injected, document.images.length]") == [None, 0]
