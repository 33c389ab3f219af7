"""Small problems and loops that many tests share."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from asktell_mm import Choice, Integer, Optimizer, Real
from asktell_mm.storage import checkpoint

ROOT = Path(__file__).parents[1]
PATIENCE = 60  # seconds; only so that a hang ends
BOX = [(-3, 3), (-3, 3)]
MIXED = {
    "ohms": Real(1e-3, 1e5, log=True),
    "offset": (-1, 1),
    "stages": Integer(1, 4),
    "turns": Integer(1, 1000, log=True),
    "material": Choice(["steel", "brass", None]),
    "fixed": (0.1, 0.1),
}
LOOP = {
    "kind": Choice(["PI", "PID"]),
    "gain": Real(0, 1),
    "lead": Real(0.1, 2, when="kind == 'PID'"),
    "filter": Choice(["none", "first", "second"], when="kind == 'PID'"),
}


def loop(params):
    """Of LOOP. PI has the first 70% of the front, and PID with a lead of 1.5 the rest."""
    gain = params["gain"]
    if params["kind"] == "PI":
        return [gain, 1 - gain + 3 * max(0, gain - 0.7)]
    flaws = (params["lead"] - 1.5) ** 2 + (params["filter"] != "first") + 3 * max(0, 0.7 - gain)
    return [gain, 1 - gain + flaws]


def mirrored(x):
    """Two equivalent Pareto sets: x0 from 1 to 2, and from -1 to -2."""
    size, rest = np.abs(x[..., 0]), x[..., 1] ** 2
    return np.stack([(size - 1) ** 2 + rest, (size - 2) ** 2 + rest], axis=-1)


def mixed(x):
    base = np.log10(x[..., 0]) ** 2 + (x[..., 2] - 3) ** 2 + np.log10(x[..., 3]) + (x[..., 4] != 1)
    return np.stack([base + x[..., 1], base - x[..., 1]], axis=-1)


def sweep(optimizer, evaluate):
    """Use up the budget in batches."""
    while not optimizer.done:
        trials = optimizer.ask_many()
        optimizer.tell_many(trials, evaluate(trials.x))
    return optimizer


def step(optimizer, evaluate, n):
    """Ask and tell one at a time; return the designs."""
    designs = []
    for _ in range(n):
        trial = optimizer.ask()
        optimizer.tell(trial, evaluate(trial.x))
        designs.append(trial.x)
    return np.array(designs)


def solve(problem, **options):
    return sweep(Optimizer(problem.bounds, problem.n_objectives, **options), problem)


def state(optimizer):
    """All of an optimizer's state, comparable with ==."""
    return checkpoint.encode(optimizer.machine.snapshot())


@contextmanager
def process(command, **options):
    """Killed at the end of the block."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as child:
        try:
            yield child
        finally:
            child.kill()


def script(source, *arguments, **options):
    """A Python process that can import this module."""
    command = [sys.executable, "-c", f"import sys\n{source}", *map(str, arguments)]
    return process(command, cwd=ROOT, **options)


def command_line(*words, **options):
    command = [sys.executable, "-W", "error", "-m", "asktell_mm", *map(str, words)]
    return process(command, stderr=subprocess.PIPE, **options)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")


def long_cases(*values):
    return [pytest.param(value, marks=pytest.mark.long) for value in values]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.S | re.M)


# For a test that takes many seconds with the default strategy's model.
adaptive_is_long = pytest.mark.parametrize("strategy", ["paper", *long_cases("adaptive")])
