import csv
import io
import re
import signal
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest

from asktell_mm import Study
from tests.support import PATIENCE, command_line, wait_until


def append(path, text):
    path.write_text(path.read_text("utf-8") + text, "utf-8")


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "asktell_mm", "--help"]
    process = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "keygen" in process.stdout
    assert not re.search(r"numpy|scipy|zmq", process.stderr)


def test_run_then_raise_the_budget_then_look(simulated, cli):
    assert "has not been started" in cli("status", simulated).out
    assert "no template or argument uses 'metal'" in cli("status", simulated).err
    assert "no study.db yet" in cli("tell", simulated, status=1).err
    assert "no study.db yet" in cli("export", simulated, status=1).err
    assert "6 of 6 evaluated, 0 failed" in cli("run", simulated).out
    first = cli("export", simulated, "--all").out
    assert "raise it in study.toml" in cli("run", simulated).err

    simulated.write_text(simulated.read_text("utf-8").replace("= 6", "= 30"), "utf-8")
    assert "30 of 30 evaluated" in cli("run", simulated).out
    assert cli("export", simulated, "--all").out.startswith(first)
    rows = list(csv.DictReader(io.StringIO(cli("export", simulated, "--size", 2).out)))
    assert {(row["cost"] == row["größe"], row["stages"]) for row in rows} == {(True, "4")}
    assert cli("report", simulated).out == "Report: study.html\n"
    assert "stages" in Path("study.html").read_text("utf-8")
    assert "the study itself" in cli("report", simulated, "-o", "study.db", status=1).err


def test_a_broken_simulator_stops_the_run_and_shows_why(study, cli):
    append(study, """[simulator]\ncommand = ["sh", "-c", "printf 'no\\\\033[2Jlicence'; exit 1"]""")
    error = cli("run", study, status=1).err
    assert "5 x exit code 1: no [2Jlicence" in error
    assert "study.trials" in error
    assert "5 x exit code 1: no [2Jlicence (last in trial 4)" in cli("status", study).out


def test_a_run_without_any_result_is_no_success(study, cli):
    append(study, '[simulator]\ncommand = ["false"]\nmax_initial_failures = 9')
    assert "all 6 evaluations failed" in cli("run", study, status=1).out


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_status_during_a_run_and_resuming_after_it(simulated, cli, stop, status):
    wait = "while [ -e {{here}}/hold ]; do touch {{here}}/waiting; sleep 0.1; done; echo cost"
    simulated.write_text(simulated.read_text("utf-8").replace("echo cost", wait), "utf-8")
    Path("hold").touch()
    with command_line("run", simulated) as process:
        wait_until(Path("waiting").exists)
        assert "0 of 6 evaluated, 0 failed, 1 pending" in cli("status", simulated).out
        assert "in use" in cli("ask", simulated, status=1).err
        process.send_signal(stop)
        assert process.wait(PATIENCE) == status
    Path("hold").unlink()
    assert "6 of 6 evaluated, 0 failed: " in cli("run", simulated).out


@pytest.mark.parametrize(
    "how",
    [
        ["--function", "model:simulate"],
        ["--template", "deck", "--output", "out", "--", "cp", "--force", "deck", "out"],
        [
            "--stdin",
            "deck",
            "--file",
            "*.py",
            "--env",
            "A=-",
            "--fail-on",
            "^no",
            "--",
            "sh",
            "-c",
            "test -e model.py && cat $A",
        ],
    ],
)
@pytest.mark.long
def test_a_worker_with_keys_serves_a_study(study, cli, how):
    cli("keygen")
    append(study, '[server]\nbind = "tcp://127.0.0.1:*"\nkeys = "keys/server"')
    Path("model.py").write_text("def simulate(params): return params['stages'], 1, 0")
    Path("deck").write_text("cost = {{stages}}\ngain = 1\npeak = 0")
    with command_line("run", study) as server:
        address = server.stderr.readline().split()[-1]
        with command_line("worker", address, "--keys", "keys/worker", *how) as worker:
            assert (server.wait(PATIENCE), worker.wait(PATIENCE)) == (0, 0)
    with Study.open("study.db") as stored:
        assert [r.values["cost"] == r.params["stages"] for r in stored.history()] == [True] * 6


def test_a_worker_with_a_wrong_template_leaves_and_costs_no_budget(study, cli):
    append(study, '[server]\nbind = "tcp://127.0.0.1:*"')
    with command_line("run", study) as server:
        address = server.stderr.readline().split()[-1]
        with command_line("worker", address, "--", "echo", "{{stage}}") as worker:
            assert worker.wait(PATIENCE) == 1
            assert "did you mean 'stages'" in worker.stderr.read()
        assert "0 of 6 evaluated" in cli("status", study).out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "either --function"),
        (["--function", "model"], "looks like"),
        (["--function", "no_such_model:f"], "cannot load"),
        (["--function", "math:pi"], "not a function"),
        (["--function", "math:sin", "--keep"], "for a program"),
    ],
)
def test_worker_mistakes(study, cli, words, message, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert message in cli("worker", "ipc://unused", *words, status=1).err


def test_the_summary_says_what_the_result_means(cli, study):
    Path("s.toml").write_text(
        "[variables]\nsize = [0, 1]\nside = [-1, 1]\n[[start]]\nsize = 0.5\nside = 0.25\n"
        "[objectives]\ncost = 'min'\ngain = 'max'\n[constraints]\nload = { max = 0.5 }"
    )
    rows = ["size,side,cost,gain,load"]
    for size, side in product(range(11), range(-4, 5)):
        size, side = size / 10, side / 4
        miss = (abs(side) - 0.75) ** 2 + 0.005 * (side < 0)  # the left is a little worse
        rows.append(
            f"{size},{side},{2e6 * (size + miss):.0f},{size - miss},{0.5 - abs(size - 0.5)}"
        )
    Path("rows.csv").write_text("\n".join(rows))
    cli("import", "s.toml", "rows.csv")

    lines = [" ".join(line.split()) for line in cli("status", "s.toml").out.splitlines()]
    assert lines[0].endswith("22 designs in 2 niches, with 11 just behind the front")
    assert [line[2:] for line in lines[4:6]] == [
        "imported 0.5 0.75 1000000 0.5 0.5",
        "imported 0.5 -0.75 1010000 0.495 0.5",
    ]
    assert lines[7].startswith("Line 2, just behind the front, differs most in side, and gives up ")
    assert "10,000 (1%) of cost" in lines[7]
    assert lines[8:10] == [
        "The first is at the limit of load",
        "The first changes the start design's cost by -500,000 (33%), gain by +0.25 (100%)",
    ]
    assert lines[12] == "limited: size 0.45 to 0.55; side 0.5 to 1"
    assert {line.partition("): ")[2] for line in lines if line.startswith("Niche")} == {
        "side at least 0.75",
        "side at most -0.75",
    }
    assert len(cli("export", "s.toml").out.splitlines()) == 1 + 11


def test_the_summary_keeps_exact_values_and_survives_a_mistake_in_the_start(cli, study):
    study.write_text(
        "[variables]\nid = { low = 0, high = 2000, step = 0.5 }\nx = [1000, 1000.01]\n"
        "[objectives]\na = 'min'\nb = 'min'\n"
    )
    Path("rows.csv").write_text("id,x,a,b\n1500.5,1000.005,1,2")
    cli("import", study, "rows.csv")
    study.write_text(study.read_text() + "[[start]]\nid = 3")
    out, err = vars(cli("status", study)).values()
    assert "id_ id x a b 0 imported 1500.5 1000.005 1 2" in " ".join(out.split())
    assert "[[start]]: no value for variable 'x'" in err
