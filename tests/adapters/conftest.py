import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from tests.adapters.peers import Process, ScriptedServer
from tests.adapters.toolchains import make, node

PROBES = Path(__file__).parent / "probes"
SANITIZERS = "CFLAGS=-g -fsanitize=address,undefined -fno-sanitize-recover=all"


@pytest.fixture(scope="session")
def python_probe():
    return [sys.executable, "-W", "error", PROBES / "probe.py"]


@pytest.fixture(scope="session")
def c_probe(tmp_path_factory):
    return make(tmp_path_factory.mktemp("probe"), "probe", "-f", PROBES / "probe.mk", SANITIZERS)


@pytest.fixture(scope="session")
def node_probe():
    return node(PROBES / "probe.mjs")


@pytest.fixture(params=["python", "c", "node"])
def language(request):
    return request.param


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(language, request, cleanup):
    """Starts a probe, which is killed after the test."""
    command = request.getfixturevalue(f"{language}_probe")
    return lambda address, **options: cleanup.enter_context(Process([*command, address], **options))


@pytest.fixture
def scripted():
    with closing(ScriptedServer()) as server:
        yield server


@pytest.fixture
def worker(start, scripted):
    """A probe whose first request the scripted server has just read."""
    process = start(scripted.address)
    assert scripted.receive() == {"v": 1, "type": "ready", "seq": 1}
    return process
