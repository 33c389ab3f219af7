"""The example of each language, built as the manual says."""

import sys

import pytest

from asktell_mm import Choice, Optimizer, remote
from tests.adapters.peers import Process
from tests.adapters.serving import serve
from tests.adapters.toolchains import ADAPTERS, make, node
from tests.support import PATIENCE

COMPILERS = {"c": "cc", "cpp": "g++", "fortran": "gfortran"}
MATERIALS = {"steel": (7850, 210e9), "aluminium": (2700, 70e9)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("examples")


@pytest.fixture(params=[*COMPILERS, "node"])
def example(request, folder):
    if request.param == "node":
        return node(ADAPTERS / "node" / "examples" / "beam.js")
    return make(folder, f"beam-{request.param}", compiler=COMPILERS[request.param])


def test_an_example_evaluates_a_study(example, tmp_path):
    remote.keygen(tmp_path)
    server = remote.Server("tcp://127.0.0.1:*", keys=tmp_path / "server")
    variables = {"width": (0.01, 0.03), "height": (0.01, 0.1), "material": Choice([*MATERIALS])}
    optimizer = Optimizer(variables, ["mass", "deflection"], strategy="paper", budget=30, seed=1)
    with Process([*example, server.address, tmp_path / "worker"]) as worker:
        history = serve(optimizer, server, tmp_path).result(PATIENCE)
        assert worker.ending() == (0, "")

    assert {row.status for row in history} == {"ok", "failed"}
    for row in history:
        width, height, material = row.params.values()
        density, modulus = MATERIALS[material]
        if height > 5 * width:
            assert row.reason.endswith("too slender for this model")
        else:
            expected = [density * width * height, 4000 / (modulus * width * height**3)]
            assert [*row.values.values()] == pytest.approx(expected, rel=1e-12)


def test_an_example_reports_an_error(example):
    with Process([*example, "tcp://worker-test.invalid:5555"]) as worker:
        status, errors = worker.ending()
    assert status == 1
    assert "not a loopback address" in errors


@pytest.mark.long
def test_the_example_server(folder):
    example = make(folder, "beam-c")
    with Process([sys.executable, ADAPTERS / "beam_server.py", "tcp://127.0.0.1:*"]) as server:
        address = server.line(server.stdout).split()[-1]
        with Process([*example, address]) as worker:
            assert worker.ending() == (0, "")
        assert "best designs" in server.line(server.stdout)
