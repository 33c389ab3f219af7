import pytest
from hypothesis import settings

from asktell_mm.core.options import STRATEGIES

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=STRATEGIES)
def strategy(request):
    return request.param
