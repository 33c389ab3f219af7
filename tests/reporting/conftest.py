import pytest

from asktell_mm.reporting.report import render
from tests.reporting.browser import Page, chromium


@pytest.fixture(scope="session")
def driver(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as driver:
        yield driver


@pytest.fixture
def show(driver, tmp_path):
    """Opens the page of a result and its history, or one that was written to `report.html`."""
    pages = []

    def show(result=None, history=(), title="study"):
        path = tmp_path / "report.html"
        if result is not None:
            path.write_text(render(title, result, history, {"evaluated": len(history)}), "utf-8")
        pages.append(Page(driver, path))
        return pages[-1]

    yield show
    # A script error, or a request that the page's policy refused, would be logged.
    assert pages[-1].complaints() == []
    assert pages[-1].run("return performance.getEntriesByType('resource')") == []
