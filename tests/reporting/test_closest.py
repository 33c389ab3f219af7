"""The closest design, where none is feasible."""

import pytest

from asktell_mm import Choice, Optimizer
from asktell_mm.reporting.history import history_of
from asktell_mm.reporting.shortfall import shortfall
from tests.reporting.samples import MARKUP, MATH


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    "g",
    [
        [(0, 9), (1, 1), (9, 0), (8, 8), (7, 7)],
        [(1, 0), (0, 1), (0, 4), (0, 5)],  # the first only passes or fails
    ],
)
def test_the_closest_design_does_not_depend_on_units(g, unit):
    optimizer = Optimizer([(0, 1)], 2, constraints=["stress", "sag"], seed=1)
    for stress, sag in g:
        optimizer.tell(optimizer.ask(), [0, 0], [stress * unit, sag])
    result = optimizer.result()
    assert shortfall(result).title == "The closest design is trial 1"
    assert result.message.endswith("sag by 1")


@pytest.mark.parametrize("objectives", [["cost"], ["cost", "mass"]])
def test_the_page_shows_the_closest_design_as_text(show, objectives):
    variables = {MATH: Choice([MARKUP, "zinc"])}
    optimizer = Optimizer(variables, objectives, constraints={MARKUP: (2, 3)})
    for choice, value in (("zinc", 9), (MARKUP, 1.5)):
        optimizer.enqueue({MATH: choice})
        optimizer.tell(optimizer.ask(), [None] * len(objectives), [value])
    page = show(optimizer.result(), history_of(optimizer))
    assert page.texts("#closest h2") == ["The closest design is trial 1"]
    cells = page.texts("#closest td")
    assert cells[:6] == [MARKUP, "1.5", "must be 2 to 3: misses by 0.5", "cost", "-", ""]
    assert cells[-3:] == [MATH, MARKUP, ""]
    assert page.run("return [window.injected, document.images.length]") == [None, 0]


@pytest.mark.parametrize("tiny", [1e-307, 1e-30])
def test_misses_of_any_size_side_by_side_overflow_nothing(tiny):
    optimizer = Optimizer([(0, 1)], 1, constraints=1)
    for k, miss in enumerate([1e4, 4 * tiny, 3 * tiny, 2 * tiny, tiny]):
        optimizer.add([k / 10], 0, [miss])
    assert optimizer.result().message.endswith(f"misses g0 by {tiny:.3g}")
