import sys

import pytest
from hypothesis import settings

from asktell_mm.core.options import STRATEGIES

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=STRATEGIES)
def strategy(request):
    return request.param


@pytest.fixture(autouse=True)
def short_farewell(monkeypatch):
    """Spare each test with a server its seconds of waiting for late workers."""
    if server := sys.modules.get("asktell_mm.remote.server"):
        monkeypatch.setattr(server, "LEAST_SECONDS", 0)
