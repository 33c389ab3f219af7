"""A template is filled alike, and gets its warnings once, wherever the trials run."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from asktell_mm import Choice, Command, Optimizer, remote, run
from asktell_mm.cli.main import main
from asktell_mm.evaluation.executors import ThreadPerCall
from asktell_mm.remote import server as server_module

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses sh")

GAPS = [1e-3 / 3, 1e-3 / 7]
STEP = ["sh", "-c", "cat deck >> ../../seen; echo a = 1"]
STUDY = f"""[variables]
gap = {{ choices = {GAPS} }}
n = {{ choices = [1, 2] }}
[objectives]
a = "min"
[simulator]
command = {STEP}
templates = ["deck"]
"""


@pytest.mark.parametrize("where", ["here", "executor", "worker", "worker --study"])
def test_a_choice_has_all_its_digits_and_each_warning_comes_once(
    where, tmp_path, monkeypatch, caplog, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(server_module, "LEAST_SECONDS", 0)
    monkeypatch.setattr(server_module, "RECONNECT_SECONDS", 0.05)
    Path("deck").write_text("{{gap}} {{n}} {{$n}} {{$n}}\n")
    Path("s.toml").write_text(STUDY)
    command = Command(STEP, templates=["deck"])
    optimizer = Optimizer({"gap": Choice(GAPS), "n": Choice([1, 2])}, ["a"], budget=4)
    if where in ("here", "executor"):
        executor = ThreadPerCall() if where == "executor" else None
        run(optimizer, command, executor=executor, parallel=1, progress=False)
    else:
        with remote.Server("tcp://127.0.0.1:*") as server, ThreadPoolExecutor() as pool:
            pool.submit(run, optimizer, server, progress=False)
            if where == "worker":
                remote.work(server.address, command, patience=5)
            else:
                main(["worker", server.address, "--study", "s.toml", "--patience", "5"])
    lines = [f"{gap} {n} " + "{{$n}} {{$n}}" for gap in GAPS for n in (1, 2)]
    assert sorted(Path("seen").read_text().splitlines()) == sorted(lines)
    said = caplog.text or capsys.readouterr().err
    assert (said.count("is not filled in"), said.count("write {{gap:20}}")) == (1, 1)
