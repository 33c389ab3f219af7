"""Choosing on the report: the table, the limits, the download and the choice of axes."""

import csv
import re
import tomllib

import numpy as np
import pytest
from selenium.webdriver.support.select import Select

from asktell_mm import Choice, InputError, Optimizer, Study
from asktell_mm.analysis.alternatives import matching
from asktell_mm.analysis.result import balanced_row
from asktell_mm.base.numerals import numeral, tick_labels
from asktell_mm.reporting import write_report
from asktell_mm.reporting.findings import findings
from tests.reporting import samples

pytestmark = pytest.mark.long
START = {"size": 0.5, "left": 0.2, "right": 0.6, "metal": "tin"}


@pytest.fixture(scope="module")
def optimizer():
    """A ridge of nearly equal designs in either metal, and some poor ones."""
    optimizer = Optimizer(
        {"size": (0, 1), "left": (0, 1), "right": (0, 1), "metal": Choice(["tin", "=µ,\n"])},
        {"cost": "min", "gain": "max"},
        constraints={"heat": (None, 0.9)},
        outputs=["noise"],
        seed=1,
    )
    rng = np.random.default_rng(1)
    designs = [START] + [
        {"size": size, "left": left, "right": left if i % 3 else right, "metal": metal}
        for i, (size, left, right) in enumerate(rng.random((130, 3)).tolist())
        for metal in [rng.choice(["tin", "=µ,\n"]).item()]
    ]
    for params in designs:
        optimizer.enqueue(params)
        size, miss = params["size"], (params["left"] - params["right"]) ** 2 + params["left"] / 50
        values = {"cost": 2e6 * (size + miss), "gain": size**0.5 - miss, "heat": size}
        optimizer.tell(optimizer.ask(), values | ({"noise": params["left"]} if size > 0.1 else {}))
    optimizer.fail(optimizer.ask(), "licence")
    return optimizer


@pytest.fixture(scope="module")
def result(optimizer):
    return optimizer.result(tolerance=0.02)


@pytest.fixture
def page(optimizer, show, tmp_path):
    write_report(optimizer, tmp_path / "report.html", start=START)
    return show()


def test_a_plain_optimizer_gets_the_whole_page(page, result):
    assert result.behind.any()
    assert page.tabled() == list(range(len(result)))
    assert page.texts("#table th button") == [
        *("id", "niche", "cost", "gain", "heat", "noise", *START)
    ]
    assert page.texts("#table tbody td:first-child") == list(map(str, result.ids))
    assert page.texts("#reasons td") == ["1", "licence", "131"]
    assert page.texts("#findings li")[:-3] == findings(result, None)
    assert page.texts("#findings li")[-3].startswith("The start design has cost 1,328,000")
    assert page.listed()[0] == balanced_row(result)
    assert page.texts("td.start")[0].startswith("1,328,000")
    [faint] = page.drawn("front", "faint")
    assert 20 < len(faint) <= 131 - len(result)


def test_the_page_lists_the_same_alternatives_as_python_for_every_row(page, result):
    for within in 0.02, 0.1, 0.5:
        Select(page.find("#within")).select_by_value(str(within))
        lists = page.run(
            "return shown.map(row => (choose(row), "
            "[...document.querySelectorAll('[data-row]')].slice(1).map(e => +e.dataset.row)))"
        )
        assert lists == [result.alternatives(i, within=within).tolist() for i in range(len(result))]
    assert max(map(len, lists)) > 2


def test_an_alternative_shows_what_it_gives_up(page, result):
    first, *others = page.listed()
    worse = (result.f[others] - result.f[first]) * [1, -1] > 0
    assert len(page.texts("td:not(.start) > .worse")) == worse.sum() > 0
    change = result.f[others[0], 0] - result.f[first, 0]
    assert numeral(change, 3) in page.texts("#alternatives tbody tr:nth-child(2) td")[1]


def test_a_heading_sorts_and_a_row_is_chosen(page, result):
    noise = result.outputs["noise"]
    assert np.isnan(noise).any()
    for sign in 1, -1:
        page.press("#table th:nth-child(6) button")
        assert page.tabled() == np.argsort(sign * noise, kind="stable").tolist()
    page.press("#table tbody tr:nth-child(3)")
    assert page.listed()[0] == page.tabled()[2] == page.selected()[0]


def test_limits_filter_every_panel_and_the_download(page, result, tmp_path):
    [n_faint] = map(len, page.drawn("front", "faint"))
    page.limit("cost", "to", 1_200_000)
    page.limit("noise", "from", 0.1)
    page.press("#table .limits td:last-child summary")
    page.press("#table .limits td:last-child input")  # not tin
    is_kept = (result.f[:, 0] <= 1.2e6) & (result.outputs["noise"] >= 0.1) & (result.x[:, 3] == 1)
    kept = np.flatnonzero(is_kept).tolist()
    assert page.tabled() == kept != []
    assert set(page.listed()) <= set(kept)
    order = np.array(page.run("return [...source.data.row]"))
    for plot in "front", "designs":
        assert sorted(order[page.drawn(plot)[0]]) == kept
    assert 0 < len(page.drawn("front", "faint")[0]) < n_faint / 2
    page.click("front", *result.f[result.f[:, 0].argmax()])
    assert page.listed()[0] in kept

    page.driver.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)}
    )
    page.press("#download")
    page.wait((tmp_path / "designs.csv").exists)
    result.to_csv(tmp_path / "all.csv")
    downloaded, (header, *rows) = (
        list(csv.reader((tmp_path / name).read_bytes().decode().splitlines(keepends=True)))
        for name in ("designs.csv", "all.csv")
    )
    assert downloaded == [header, *(rows[row] for row in kept)]

    page.limit("gain", "from", 5)
    assert (page.tabled(), page.texts("#found")) == ([], ["No design is within the limits"])
    page.press("#clear")
    assert len(page.tabled()) == len(result)


def test_limits_around_a_trade_off_become_lines_for_the_study_file(page, result):
    page.press("#table tbody tr:nth-child(12)")
    before = page.listed()
    page.limit("cost", "to", 1_900_000)  # its first digits rule out every design
    page.press("#around")
    assert page.listed() == before
    limits = tomllib.loads(page.texts("#snippet")[0])["constraints"]
    assert limits["heat"] == {"max": 0.9}
    inside = (result.f[:, 0] <= limits["cost"]["max"]) & (result.f[:, 1] >= limits["gain"]["min"])
    assert page.tabled() == np.flatnonzero(inside).tolist()
    assert inside.mean() < 0.4


def test_the_page_gives_the_range_of_the_designs_that_match(page, result):
    for row in range(0, len(result), 5):
        page.run("choose(arguments[0])", row)
        rows = matching(result.front.layout, row, 0.1)
        ends = re.findall(r"[\d.]+(?:e-\d+)?", page.texts("td.range:has(.bar)")[0])
        sizes = result.x[rows, 0]
        assert [float(ends[0]), float(ends[-1])] == pytest.approx(
            [min(sizes), max(sizes)], abs=1e-4
        )


def test_both_languages_write_numbers_alike(page):
    for ticks in (
        [0, 5e5, 1e6, 1.5e6],
        [-2e4, 2.5e4],
        [0.1, 0.1 + 0.2],
        [2e-9, 4e-9],
        [1e6, 1e6 + 1],
        [1e20],
    ):
        written = page.run("return arguments[0].map(tick => tickLabel(tick, arguments[0]))", ticks)
        assert written == tick_labels(ticks)
    labels = page.run("return model('front').below[0].formatter.doFormat([5e5, 1e6])")
    assert labels == ["0.5M", "1.0M"]


def test_any_two_of_three_objectives_can_be_plotted(show):
    result, history = samples.awkward(5, 3)
    page = show(result, history)
    Select(page.find("#up")).select_by_visible_text("mass (min)")
    assert page.run("return model('pair').left[0].axis_label.text") == "mass (min)"
    page.click("pair", *result.f[1, [0, 2]])
    page.wait(lambda: result.f[page.listed()[0]].tolist() == result.f[1].tolist())
    assert not show(*samples.segments()).find("#up").is_displayed()


def test_a_report_that_cannot_be_made_says_why(optimizer, tmp_path):
    with pytest.raises(InputError, match="expected an Optimizer or a Study"):
        write_report(optimizer.result(), tmp_path / "page.html")
    with pytest.raises(InputError, match="the start design has no result"):
        write_report(optimizer, tmp_path / "page.html", start=START | {"size": 0.25})
    with (
        Study.open(tmp_path / "study.db", optimizer) as study,
        pytest.raises(InputError, match="the study itself"),
    ):
        write_report(study, tmp_path / "study.db")
    assert not (tmp_path / "page.html").exists()
