from pathlib import Path
from types import SimpleNamespace

import pytest

from asktell_mm.cli.main import main

STUDY = """\
budget = 6
seed = 1

[variables]
"größe" = { low = 1, high = 1e5, log = true }
stages = { low = 1, high = 4, integer = true }
metal = { choices = ["steel", "=béton"] }

[objectives]
cost = "min"
gain = "max"

[constraints]
peak = { max = 1.0 }
"""
SIMULATOR = """
[simulator]
command = ["sh", "-c", "echo cost = {{größe}}; echo gain = {{stages}}; echo peak = 0"]
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A study file for ask and tell, in the current folder."""
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(STUDY, "utf-8")
    return Path("study.toml")


@pytest.fixture
def simulated(study):
    study.write_text(STUDY + SIMULATOR, "utf-8")
    return study


@pytest.fixture
def cli(capsys, caplog):
    def call(*words, status=0):
        capsys.readouterr()
        code = main([*map(str, words)])
        out, err = capsys.readouterr()
        assert code == status, err
        return SimpleNamespace(out=out.removeprefix("\ufeff"), err=err + caplog.text)

    return call
