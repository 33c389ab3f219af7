"""One problem for the generator's tests, with every kind of field that a VOCS has."""

import os
from importlib.util import find_spec

import pytest
from gest_api.vocs import VOCS

PROBLEM = VOCS(
    variables={"x": [-3, 3], "y": [-3, 3], "stages": {1, 2, 3}},
    objectives={"cost": "MINIMIZE", "gain": "MAXIMIZE"},
    constraints={"size": ["LESS_THAN", 1.8]},
    constants={"offset": 10.0},
    observables=["note"],
)


def simulate(point, **_):
    """Two equivalent sets: x from 1 to 1.8, and from -1 to -1.8."""
    size, rest = abs(point["x"]), point["y"] ** 2 + abs(point["stages"] - 2)
    gain = point["offset"] - (size - 2) ** 2 - rest
    return {"cost": (size - 1) ** 2 + rest, "gain": gain, "size": size, "note": 0.0}


def assert_solved(result):
    good = [p for p in result.params if p["stages"] == 2 and abs(p["y"]) < 0.3]
    assert len(good) > len(result) / 2
    assert {p["x"] > 0 for p in good} == {True, False}
    assert result.g.max() <= 1.8
    assert result.f[:, 1].max() > 9.7


def needs(package):
    if not find_spec(package):
        (pytest.fail if os.getenv("CI") else pytest.skip)(f"needs {package}")
