"""Files that a release wrote open whole, and their runs go on."""

import json
import shutil

import pytest

from asktell_mm import Optimizer, Study, run
from asktell_mm.storage import checkpoint, database
from tests.fixtures.make import HERE, facts


def finish(optimizer):
    def evaluate(params):
        return params["offset"] - 9, -9 - params["offset"], params["offset"]

    result = run(optimizer, evaluate, progress=False)
    assert (optimizer.n_evaluated, len(optimizer.pending)) == (120, 0)
    assert result.f.sum(axis=1) == pytest.approx(-18)


def test_every_version_has_a_fixture(strategy):
    for version in range(1, checkpoint.VERSION + 1):
        assert (HERE / f"checkpoint-{version}-{strategy}.ckpt").exists()
    for version in range(1, database.VERSION + 1):
        assert (HERE / f"study-{version}-{strategy}.db").exists()


@pytest.mark.parametrize("path", sorted(HERE.glob("*.ckpt")), ids=lambda path: path.stem)
def test_checkpoint(path):
    optimizer = Optimizer.load(path)
    assert facts(optimizer) == json.loads(path.with_suffix(".json").read_text())
    finish(optimizer)


@pytest.mark.parametrize("path", sorted(HERE.glob("*.db")), ids=lambda path: path.stem)
def test_study(path, tmp_path):
    expected = json.loads(path.with_suffix(".json").read_text())
    with Study.open(shutil.copy(path, tmp_path)) as study:
        assert facts(study) | {"history": [list(row[:5]) for row in study.history()]} == expected
        finish(study)
        assert len(study.history()) == 121
