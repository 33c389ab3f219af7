"""A failure's reason keeps the line that names the cause."""

import subprocess

import pytest

from asktell_mm import Command, Optimizer, run

CHATTER = "".join(f"step {n}: error = 1e-{n}\n" for n in range(2000))
MPI = "-----\nPrimary job terminated normally, but\n1 process returned\na non-zero code\n-----\n"


def reason_for(folder, stdout="", stderr="", status=1):
    (folder / "out").write_text(stdout)
    (folder / "err").write_text(stderr)
    command = Command(["sh", "-c", f"cat ../../out; cat ../../err >&2; exit {status}"], here=folder)
    run(optimizer := Optimizer([(0, 1)], 2, budget=1), command, progress=False)
    return optimizer.failures[0]


@pytest.mark.parametrize(
    "cause",
    [
        "error: loop is unstable",
        "Error in solve.default(a) :\n  system is singular",
        "Error using chol\nMatrix must be positive definite.",
        "ERROR: Lost atoms: original 500 current 3 (src/thermo.cpp:488)",
        " *ERROR in e_c3d: nonpositive jacobian",
        "  ERROR 138: node J1 has initial depth greater than maximum depth.",
        "--> FOAM FATAL ERROR:\nMaximum number of iterations exceeded",
        "Fortran runtime error: Bad real number in item 1",
        "forrtl: error (65): floating invalid",
        "forrtl: severe (174): SIGSEGV, segmentation fault occurred",
        "--> FOAM FATAL ERROR: (openfoam-2212)\nMaximum number of iterations exceeded",
        " *** ERROR ***   CP = 1.2\n A pivot is negative",
        "terminate called after throwing an instance of 'Bad'\n  what():  inverted cell",
        "thread 'main' panicked at src/main.rs:2:5:\nsingular matrix",
        "a.out: m.c:3: main: Assertion `n > 0' failed.",
        "Error   : Invalid boundary mesh",
        "[12:00:01] [error] no mesh",
        "java.lang.IllegalStateException: no mesh",
        "\x1b[31mfatal\x1b[0m: no licence",
    ],
)
@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_the_first_error_outlasts_what_follows(cause, stream, tmp_path):
    before = "Warning: error: harmless\n0 errors: go on\nmax error: 1.5e-3\nERROR = 0.2\n"
    texts = {"stderr": "", stream: f"{before}{cause}\n{CHATTER}error: called from\n"}
    reason = reason_for(tmp_path, texts.get("stdout", ""), texts["stderr"] + MPI)
    lines = map(str.strip, cause.replace("\x1b[31m", "").replace("\x1b[0m", "").splitlines())
    assert reason.startswith(f"exit code 1: {' | '.join(lines)} | ")
    assert reason.endswith("1 process returned | a non-zero code")


def test_a_backtrace_is_left_out_and_no_line_comes_twice(tmp_path):
    said = "runtime error: EOF\n\nError termination. Backtrace:\n#0  0x7f in ???\n\tat a.f90:3\n"
    assert reason_for(tmp_path, stderr=said) == "exit code 1: runtime error: EOF"


def test_an_error_that_only_its_traceback_marks(tmp_path):
    said = f"lua: m.lua:3: no mesh\nstack traceback:\n\tm.lua:3: in main chunk\n{MPI}"
    assert reason_for(tmp_path, stderr=said).startswith("exit code 1: lua: m.lua:3: no mesh | ")


def test_a_solver_that_exits_with_0_after_an_error(tmp_path):
    reason = reason_for(tmp_path, stdout=f"*ERROR in e_c3d: no jacobian\n{CHATTER}", status=0)
    assert reason.endswith(": *ERROR in e_c3d: no jacobian")


def test_a_solver_that_a_function_runs():
    def evaluate(x):
        raise subprocess.CalledProcessError(1, "solver", stderr=f"error: unstable\n{CHATTER}")

    run(optimizer := Optimizer([(0, 1)], 2, budget=1), evaluate, progress=False)
    assert "error: unstable | " in optimizer.failures[0]


def test_a_long_line_pushes_no_other_out(tmp_path):
    reason = reason_for(tmp_path, stderr=f"no licence\nargs {'x' * 5000} end\n")
    assert reason.startswith("exit code 1: no licence | args x")
    assert (reason.endswith("x end"), len(reason) < 300) == (True, True)
