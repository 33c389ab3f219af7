"""The page's curves and confirmed designs, in a real browser."""

import numpy as np
import pytest

from asktell_mm import Choice, Optimizer, Real, confirm
from asktell_mm.analysis.result import shortlist
from asktell_mm.reporting import curves, write_report

pytestmark = pytest.mark.long

VARIABLES = {"<a>": Real(0, 1, scatter=0.05), "b": (-1, 1), "metal": Choice(["tin", "zinc"])}


def simulate(params):
    a, height = params["<a>"], (abs(params["b"]) - 0.5) ** 2
    return {"cost": a + height, "loss": 1 - a + height, "heat": a, "luck": np.sin(1e5 * a)}


@pytest.fixture(scope="module")
def optimizer():
    limits = {"heat": (None, 0.9), "luck": (None, 2)}
    optimizer, rng = (
        Optimizer(VARIABLES, ["cost", "loss"], constraints=limits),
        np.random.default_rng(0),
    )
    for k in range(120):
        b = rng.uniform(-1, 1) if k % 3 else rng.choice([-0.5, 0.5])
        optimizer.enqueue({"<a>": rng.random(), "b": b, "metal": ["tin", "zinc"][k % 2]})
        optimizer.tell(trial := optimizer.ask(), simulate(trial.params))
    return optimizer


def test_curves_follow_the_chosen_design_and_leave_out_what_is_predicted_badly(optimizer, show):
    result = optimizer.result(tolerance=0.02)
    page = show(result)
    assert page.texts("#curves tr > th:first-child") == ["cost", "loss", "heat"]
    assert page.texts("#accuracy li")[-1].startswith("luck is predicted badly")
    assert page.texts("#curves tr:first-child th")[0].startswith("<a>")
    for row in 0, len(result) - 1:
        page.press(f'[data-design="{row}"]')
        heat = page.run("return document.querySelectorAll('#curves svg')[6]")
        script = "const b = arguments[0].querySelector(arguments[1]).getBBox(); return [b.x, b.y]"
        assert page.run(script, heat, ".own")[0] == pytest.approx(1000 * result.x[row, 0], abs=1)
    # The heat is a, so its curve meets the limit at 0.9.
    mean = page.run("return arguments[0].querySelector('.mean').getAttribute('d')", heat)
    x, y = np.array([point.split(",") for point in mean[1:].split("L")], dtype=float).T
    limit = page.run("return arguments[0].querySelector('.limit').getAttribute('d')", heat)
    assert f",{np.interp(900, x, y):.0f}H" in limit


def test_a_design_without_curves_offers_the_nearest(optimizer, show, monkeypatch):
    monkeypatch.setattr(curves, "MAX_CURVES", 1)
    page = show(result := optimizer.result(tolerance=0.02))
    page.press(f'[data-design="{min({*range(len(result))} - {*shortlist(result)})}"]')
    assert not page.texts("#curves svg")
    page.press("#undrawn button")
    assert page.listed()[0] in shortlist(result)
    assert len(page.texts("#curves svg")) == 9


def test_confirmed_designs_are_shown_beside_the_alternatives(optimizer, show, tmp_path):
    items = confirm(optimizer, simulate, n=5)
    write_report(optimizer, tmp_path / "report.html")
    page = show()
    shares = page.texts(".built tr:nth-child(3) td")[: len(items)]
    assert [text.split("%")[0] for text in shares] == [
        f"{100 * i.share_feasible:.0f}" for i in items
    ]
    assert len(items) > 1
    assert f"As built, {items.message}" in page.texts("#findings li")
