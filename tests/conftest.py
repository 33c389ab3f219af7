import gc
import os
import sys

import pytest
from hypothesis import settings

from asktell_mm.search.options import STRATEGIES

# Test processes already fill the cores, and each would start its own pool of spinning threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Or each of the hundreds of processes that the tests start would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the tests marked as long")


def pytest_configure(config):
    # By default, a worker keeps the tests that it was dealt, even when the others are idle.
    if config.getoption("dist", None) == "load":
        config.option.dist = "worksteal"


def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.get_closest_marker("long") and not config.getoption("--long"):
            item.add_marker(pytest.mark.skip(reason="long; run it with --long"))
    # Start with the longest tests, so that no core waits for them at the end.
    items.sort(key=lambda item: item.path.name != "test_examples.py")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through all the libraries that tests import


@pytest.fixture(params=STRATEGIES)
def strategy(request):
    return request.param


@pytest.fixture(autouse=True)
def short_farewell(monkeypatch):
    """Spare each test with a server its seconds of waiting for late workers."""
    if server := sys.modules.get("asktell_mm.remote.server"):
        monkeypatch.setattr(server, "LEAST_SECONDS", 0)
