"""The default strategy beside that of an earlier commit: alternatives, real simulators and time.

Workers import this module under either version, so it uses public names only.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from unittest.mock import patch

import moocore
import numpy as np

from asktell_mm import Choice, Optimizer
from asktell_mm.testbed import igdx

from ..common import Evaluate, in_workers, markdown_table, print_section, seeded_parser
from .cases import case_named, from_pymoo
from .many_sets import many_sets, share_found

RELEASE = "d5fac43"
Figures = dict[str, float]


def advance(optimizer: Optimizer, evaluate: Evaluate, n_objectives: int, batch: int | None) -> None:
    while not optimizer.done:
        trials = optimizer.ask_many(batch)
        optimizer.tell_many(trials, *np.hsplit(evaluate(trials.x), [n_objectives]))


def alternatives(name: str, seed: int) -> Figures:
    case, figures = case_named(name), {}
    for budget in 200, 500:
        optimizer = Optimizer(case.bounds, case.n_objectives, budget=budget, seed=seed)
        advance(optimizer, case.evaluate, case.n_objectives, 1)
        x = optimizer.result(tolerance=0.02).x
        figures[f"IGDX at {budget}"] = igdx(x, np.vstack(case.sets))
    return figures


def sets(seed: int) -> Figures:
    case = many_sets(seed)
    advance(optimizer := Optimizer(case.bounds, 2, budget=5000, seed=seed), case.evaluate, 2, None)
    return {
        f"share found, tolerance {tolerance}": share_found(case, optimizer.result(100, tolerance).x)
        for tolerance in (0, 0.02)
    }


def network(seed: int) -> Figures:
    from .simulators import Network

    simulator = Network()
    # The release does not know ordered choices, but its search takes them in the order given.
    optimizer = Optimizer([Choice(simulator.sizes)] * 8, 2, constraints=1, budget=2000, seed=seed)
    advance(optimizer, simulator.evaluate, 2, 1)
    return {"least cost at 2,000": optimizer.result().f[:, 0].min()}


def beam(seed: int) -> Figures:
    from . import simulators

    optimizer = Optimizer(simulators.BEAM_BOUNDS, 2, constraints=2, budget=100, seed=seed)
    advance(optimizer, simulators.beam, 2, 1)
    f = optimizer.result().f
    return {
        "hypervolume to 16 kg and 4 mm": moocore.hypervolume(f, ref=[16, 4]),
        "least mass, kg": f[:, 0].min(),
        "least deflection up to 5 kg, mm": f[:, 1].min(initial=np.inf, where=f[:, 0] <= 5),
    }


def milliseconds(name: str, runs: Sequence[tuple[int, int | None]], seed: int) -> Figures:
    case, figures = from_pymoo("dtlz2", n_var=10) if name == "DTLZ2" else case_named(name), {}
    for budget, batch in runs:
        started = time.process_time()
        optimizer = Optimizer(case.bounds, case.n_objectives, budget=budget, seed=seed)
        advance(optimizer, case.evaluate, case.n_objectives, batch)
        label = f"ms a trial, {budget:,} {'singly' if batch else 'by sweeps'}"
        figures[label] = 1000 * (time.process_time() - started) / budget
    return figures


LONG_RUNS = [(2000, 1), (2000, None), (100_000, None)]
PARTS: dict[str, dict[str, Callable[[int], Figures]]] = {
    "alternatives": {
        name: partial(alternatives, name)
        for name in ("SUF3", "SSUF1", "SYM-PART", "polygon 2", "polygon 10")
    },
    "sets": {"Many sets": sets},
    "simulators": {"Water network": network, "Beam": beam},
    "time": {
        "DTLZ2, 10 variables": partial(milliseconds, "DTLZ2", [(500, 1)]),
        "SYM-PART": partial(milliseconds, "SYM-PART", LONG_RUNS[:2]),
        "polygon 10": partial(milliseconds, "polygon 10", LONG_RUNS),
    },
}


def run(job: tuple[str, str, int]) -> Figures:
    part, name, seed = job
    return PARTS[part][name](seed)


def main() -> None:
    parser = seeded_parser(__spec__.name, __doc__)
    parser.add_argument("--commit", default=RELEASE)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    args = parser.parse_args()
    command, root = ["git", "archive", args.commit, "asktell_mm"], Path(__file__).parents[2]
    packed = subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(packed)) as tar:
        tar.extractall(folder, filter="data")
        for part in args.parts:
            jobs = list(product([part], PARTS[part], range(1, args.seeds + 1)))
            now = in_workers(run, jobs, args.processes)
            with patch.object(sys, "path", [folder, *sys.path]):  # workers start with this path
                then = in_workers(run, jobs, args.processes)
            rows = []
            for name, first in zip(PARTS[part], range(0, len(jobs), args.seeds), strict=True):
                for label in now[first]:
                    new, old = (
                        [figures[label] for figures in runs[first : first + args.seeds]]
                        for runs in (now, then)
                    )
                    medians = np.median(new), np.median(old)
                    cells = [*medians, medians[0] / medians[1], min(new), max(new)]
                    rows.append([name, label, *(f"{cell:.4g}" for cell in cells)])
            header = ["Problem", "Figure", "Now", args.commit, "Ratio", "Now, least", "Now, most"]
            print_section(
                part, f"Medians of seeds 1 to {args.seeds}.", markdown_table(header, rows)
            )


if __name__ == "__main__":
    main()
