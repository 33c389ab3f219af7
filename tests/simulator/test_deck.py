"""Steps, standard input, the environment, files, and signs of failure."""

import json
import os
import sys
from pathlib import Path

import pytest

from asktell_mm import Command, InputError, Optimizer, RunError, run
from asktell_mm.simulator.copies import LARGE_BYTES

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses sh")

ANSWER = "echo f0 = 1; echo f1 = 2"
MESH = bytes(range(256)) * (LARGE_BYTES // 256)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sh(source):
    return ["sh", "-c", source]


def finished(command, budget=1, **options):
    optimizer = Optimizer({"x": (0, 1), "n": (3, 3)}, 2, budget=budget, seed=1)
    run(optimizer, command, progress=False, **options)
    return optimizer


def test_steps_share_a_folder_and_an_output_and_only_the_last_reads_stdin():
    Path("keys").write_text("{{n:.0f}}")
    Path("solver").write_text("#!/bin/sh\necho f1 = stale")
    Path("solver").chmod(0o755)
    build = "cat > json; printf '#!/bin/sh\\necho f1 = $(cat)' > solver; chmod +x solver"
    steps = [sh(f"{build}; printf 'f0 = 1'"), ["./solver"]]
    assert finished(Command(steps, stdin="keys", keep=True)).result().f.tolist() == [[1, 3]]
    assert json.loads(Path("trials/0/json").read_text())["n"] == 3


def test_an_earlier_step_can_write_the_standard_input():
    assert finished(Command([sh(f"({ANSWER}) > in"), ["cat"]], stdin="in")).n_failed == 0
    assert "wrote no in" in finished(Command([["true"], ["cat"]], stdin="in")).failures[0]


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        ("echo no mesh; exit 2", "step 2 (sh): exit code 2: no mesh"),
        ("echo Convergence failed", "step 2 (sh): fail_on: Convergence failed"),
    ],
)
def test_a_step_that_fails_is_named_and_is_the_last(second, reason):
    steps = [sh(f"{ANSWER}; echo chatter >&2"), sh(second), ["touch", "ran"]]
    assert finished(Command(steps, fail_on=["Convergence failed"])).failures[0] == reason
    assert not Path("trials/0/ran").exists()


def test_one_deadline_is_for_all_steps():
    steps = [*[["sleep", "0.2"]] * 20, sh(f"touch ran; {ANSWER}")]
    assert "timed out" in finished(Command(steps), timeout=1).failures[0]
    assert not Path("trials/0/ran").exists()


@pytest.mark.parametrize(
    ("source", "sign"),
    [
        ("echo ' VISCAL:  not converged'; seq 300000", r"VISCAL:\s+not"),
        ("echo 'VISCAL:  failed'", "VISCAL: failed"),
        ("echo ' *ERROR in umat'", "*ERROR"),
        ("echo '[ERROR] no mesh'", "[ERROR]"),
        ("printf 'stopped (max iter)' >&2", "stopped (max iter)"),
        ("head -c 5000000 /dev/zero; printf diverged; head -c 5000000 /dev/zero", "diverged"),
        ("echo WARNING: unbalanced > net.rpt", {"file": "net.rpt", "pattern": "(?i)warning"}),
    ],
)
def test_a_sign_of_failure_outweighs_the_values(source, sign):
    assert "fail_on" in finished(Command(sh(f"{ANSWER}; {source}"), fail_on=[sign])).failures[0]
    assert finished(Command(sh(f"echo OK; {ANSWER}"), fail_on=[sign])).n_failed == 0


@pytest.mark.parametrize(("choice", "n_notes"), [({}, 1), ({"tables": "first"}, 0)])
def test_a_run_says_once_that_it_leaves_a_table_out(choice, n_notes, caplog):
    outputs = {"f0": {"after": "step", "column": 1, **choice}}
    source = f"printf 'step\\n1\\nstep\\n2\\n'; {ANSWER}"
    finished(Command(sh(source), outputs=outputs), budget=3)
    assert caplog.text.count("another table, from line 3") == n_notes


def test_the_environment_is_filled_in_and_can_extend_the_path():
    Path("bin").mkdir()
    Path("bin/solver").write_text('#!/bin/sh\necho "f0 = $LOAD"; echo "f1 = $THREADS" | cat')
    Path("bin/solver").chmod(0o755)
    env = {"LOAD": "{{2 * n}}", "THREADS": 1, "PATH": "{{here}}/bin:$PATH"}
    assert finished(Command(["solver"], env=env)).result().f.tolist() == [[6, 1]]


def test_files_arrive_untouched_but_for_a_template_among_them():
    Path("case/empty").mkdir(parents=True)
    contents = {"case/in": b"{{n}}", "case/raw": b"{{n}}\r\n\0", "a.msh": MESH, "b[1].txt": b"b"}
    for name, data in {**contents, "other": b""}.items():
        Path(name).write_bytes(data)
    files = ["case", "*.msh", "b[1].txt"]
    finished(Command(sh(ANSWER), files=files, templates=["case/in"], keep=True))
    assert {n: Path("trials/0", n).read_bytes() for n in contents} == contents | {"case/in": b"3.0"}
    assert Path("trials/0/case/empty").is_dir()
    assert not Path("trials/0/other").exists()


def test_a_large_file_is_copied_once_for_each_trial_at_a_time():
    Path("mesh").write_bytes(MESH)
    Path("trials/.spares-killed").mkdir(parents=True)
    Path("trials/.spares-killed/lock").touch()
    finished(Command(sh(ANSWER), files=["mesh"], keep=True), budget=12, parallel=2)
    assert len({path.stat().st_ino for path in Path("trials").glob("*/mesh")}) <= 2
    assert sorted(map(int, os.listdir("trials"))) == list(range(12))  # noqa: PTH208


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize(
    "damage", ["echo x >> mesh", "printf x | dd of=mesh conv=notrunc", "rm mesh", "chmod 0 mesh"]
)
def test_a_simulator_that_writes_to_a_large_file_spoils_no_other_trial(damage, links, monkeypatch):
    def refuse(*_):
        raise PermissionError

    if not links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    Path("mesh").write_bytes(MESH)
    command = Command(sh(f"cmp mesh ../../mesh || exit 1; {damage}; {ANSWER}"), files=["mesh"])
    assert finished(command, budget=8, parallel=3).n_failed == 0
    assert Path("mesh").read_bytes() == MESH


@pytest.mark.parametrize(("edit", "stops"), [("echo 2 >", True), ("touch", False)])
def test_an_edit_to_one_of_the_files_stops_the_run(edit, stops):
    Path("load").write_text("1")
    command = Command(sh(f"{edit} ../../load; {ANSWER}"), files=["load"])
    if stops:
        with pytest.raises(RunError, match="load changed during the run"):
            finished(command, budget=2)
    else:
        assert finished(command, budget=2).n_failed == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"files": ["mesj"]}, "did you mean 'mesh'"),
        ({"files": ["*.msh"]}, "nothing matches"),
        ({"files": ["*"]}, "own results"),
        ({"files": ["."]}, "own results"),
        ({"files": "mesh"}, "must be a list"),
        ({"files": ["mesh"], "outputs": {"f0": {"file": "mesh"}}}, "would pass for results"),
        ({"here": 3}, "here must be"),
        ({"stdin": "keys"}, "stdin: unknown file"),
        ({"env": {"A=B": "1"}}, "env"),
        ({"env": {"A": ["1"]}}, "env"),
        ({"env": {"A": "{{X}}"}}, "did you mean 'x'"),
        ({"fail_on": "failed"}, "expected a list"),
        ({"fail_on": ["error|"]}, "matches every line"),
        ({"fail_on": [""]}, "a pattern is"),
        ({"outputs": ["f0"]}, "outputs must be a table"),
        ({"outputs": {"x": {"column": 1}}}, "a variable's name"),
        ({"command": [["true"], "false"]}, "must be a list"),
        ({"command": [["true"], ["no-such-solver"]]}, "cannot run"),
    ],
)
def test_mistakes_show_before_any_evaluation(options, message):
    Path("mesh").touch()
    with pytest.raises(InputError, match=message):
        finished(Command(**{"command": ["true"]} | options))
    assert not Path("trials").exists()
