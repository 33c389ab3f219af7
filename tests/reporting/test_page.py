"""The report as a reader meets it: in a browser, with a mouse."""

import numpy as np
import pytest
from selenium.webdriver.support.select import Select

from asktell_mm import Optimizer, Study
from asktell_mm.reporting import views, write_report
from tests.reporting import samples
from tests.reporting.samples import MARKUP, MATH, evaluation
from tests.support import BOX, mirrored, step


def click(page, *where):
    """The rows that are listed after a click that changes them."""
    before = page.listed()
    page.click(*where)
    page.wait(lambda: page.listed() != before)
    assert page.selected() == page.listed()
    return page.listed()


def test_a_click_lists_the_designs_that_reach_a_trade_off(show):
    result, history = samples.segments()
    page = show(result, history)
    assert result.f[page.listed()[0]] == pytest.approx([4, 4])

    target = result.f[2]
    rows = click(page, "front", *target)
    assert rows[1:] == result.alternatives(rows[0]).tolist()
    assert sorted(result.niche[rows]) == list(range(9))
    assert result.f[rows] == pytest.approx(np.tile(target, (9, 1)))
    assert page.texts("#found") == ["9 different designs reach this trade-off"]
    cells = np.array(page.texts("#alternatives td:not(.range) > span"), dtype=float)
    assert cells == pytest.approx(np.hstack([result.f, result.x])[rows].T.ravel(), rel=1e-4)
    assert f"row {rows[0]}" in page.find("#tooltip").text

    assert click(page, "designs", *result.x[40])[0] == 40


def test_a_click_picks_a_line_among_many_objectives_and_variables(show):
    result, history = samples.hexagons(100)
    page = show(result, history)
    row = result.f[:, 2].argmin()
    rows = click(page, "front", 2, 0)  # the foot of the third axis
    assert result.f[rows[0], 2] == pytest.approx(result.f[row, 2], abs=0.1)
    assert rows[1:] == result.alternatives(rows[0]).tolist()
    assert set(result.params[0]) <= set(page.texts("#alternatives tbody th"))

    Select(page.find("#within")).select_by_visible_text("50%")
    assert page.listed() == [rows[0], *result.alternatives(rows[0], within=0.5)]
    assert len(page.listed()) == 4


def test_a_click_works_on_choice_and_log_axes(show):
    result, history = samples.awkward(n_variables=2)
    page = show(result, history)
    assert click(page, "designs", *result.x[14])[0] == 14
    assert page.texts(".differs") == [MARKUP, f"{result.x[2, 1]:.5g}"]


@pytest.mark.parametrize("shape", [(2, 2), (5, 3)], ids=["scatter", "parallel"])
def test_users_text_stays_text(show, shape):
    result, history = samples.awkward(*shape)
    reason = f"<!--<script>{MARKUP}\n{MATH}"
    page = show(result, [*history, evaluation(99, reason=reason)], title=MARKUP + MATH)
    view = views.front_view(result)
    click(page, "front", *([1, 1] if view.parallel else result.f[0]))

    assert page.run("return [window.injected, document.images.length]") == [None, 0]
    assert page.driver.title == page.find("h1").text == MARKUP + MATH
    assert page.texts("#reasons div") == [reason]
    assert {MARKUP, MATH} <= set(page.texts("#table label")) & set(page.texts("#table tbody td"))
    assert {MARKUP, f"{MATH}min", "peak≤ 2"} <= set(page.texts("#alternatives th"))
    assert {MARKUP, MATH} <= set(page.texts("#alternatives td"))
    assert MATH in page.find("#tooltip").text
    on_axis = page.run(
        "const [axis] = Bokeh.documents[0].get_model_by_name('front').below;"
        "const label = axis.major_label_overrides.get?.(0) ?? axis.axis_label;"
        "return [label.type, label.text]"
    )
    assert on_axis == ["PlainText", f"{MATH} (min)"]


def test_a_lone_design_has_no_alternatives(show):
    assert show(*samples.single()).texts("#found") == ["1 design reaches this trade-off"]


@pytest.mark.parametrize("sample", [samples.untold, samples.infeasible])
def test_an_empty_result_says_why(show, sample):
    result, history = sample()
    assert show(result, history).texts("#empty") == [result.message]


@pytest.mark.parametrize("n_good", [0, 30])
def test_a_study_s_failures_are_counted_by_reason(show, tmp_path, n_good):
    with Study.open(tmp_path / "study.db", Optimizer(BOX, 2, strategy="paper", seed=1)) as study:
        for reason in ["mesh", "licence", "licence", ""]:
            study.fail(study.ask(), reason)
        step(study, mirrored, n_good)
        study.ask()
    write_report(study, tmp_path / "report.html")
    page = show()
    assert page.texts("#reasons tbody tr:first-child td") == ["2", "licence", "1, 2"]
    assert len(page.texts("#reasons tbody tr")) == 3
    figures = dict(zip(page.texts("dt"), map(int, page.texts("dd")), strict=True))
    assert [figures[name] for name in ("evaluated", "failed", "pending")] == [n_good + 4, 4, 1]
    assert page.find("#failures").size["height"] > 100
