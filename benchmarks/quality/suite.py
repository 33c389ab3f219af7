"""Search quality of the adaptive strategy, beside the paper's figures and other optimizers."""

import argparse
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from itertools import product
from statistics import median
from typing import NamedTuple

from ..common import in_workers, markdown_table, positive, print_section
from .ablations import ABLATIONS
from .cases import case_named
from .contest import OPTIMIZERS, Scores, score

SMALL = ["SUF3", "SSUF1", "SYM-PART", "polygon 2", "polygon 10"]
LARGE = [*SMALL[:4], *(f"polygon {d}" for d in (4, 6, 8, 10, 100))]
DISGUISES = ["rotated", "rescaled", "32 out"]
TROUBLES = ["20% failures", "failing region", "1e30 region", "1% noise"]
ORDINARY = ["ZDT1", "ZDT3", "ZDT4", "DTLZ2", "OSY", "TNK"]
UNEQUAL = ["Omni-test 3", "arcs 2", "arcs 5", "arcs 10"]
FOR_FEW = ["no Bayesian search", "no novelty", "no ends", "no warps"]
OPTUNA_SEEDS = 3  # its runs are slow


class Entry(NamedTuple):
    case: str
    budget: int
    optimizer: str = "adaptive"  # or an ablation of it


def run(job: tuple[Entry, int]) -> Scores:
    (name, budget, optimizer), seed = job
    case, size = case_named(name), 300 if budget >= 100_000 else 100
    with ABLATIONS.get(optimizer, nullcontext()):
        x = OPTIMIZERS["adaptive" if optimizer in ABLATIONS else optimizer](
            case, budget, size, seed
        )
    return score(case, x)


def entries(*axes: Iterable[object]) -> list[Entry]:
    return [Entry(*fields) for fields in product(*axes)]


PARTS: dict[str, list[Entry]] = {
    "small": entries(SMALL, [2000], [name for name in OPTIMIZERS if name != "Optuna default"]),
    "large": entries(LARGE, [100_000]),
    "robust": entries(DISGUISES + TROUBLES, [2000]) + entries(DISGUISES, [100_000]),
    "ordinary": entries(ORDINARY, [2000, 20_000], ["adaptive", "pymoo NSGA-II"]),
    "unequal": entries(UNEQUAL, [2000, 10_000], ["adaptive", "pymoo OmniOptimizer"]),
    "optuna": entries(SMALL[:3], [2000], ["Optuna default"]),  # six objectives take it too long
    "ablation": [
        *entries(
            ["SUF3", "SYM-PART", "polygon 10", "ZDT1"], [2000], ["adaptive", *list(ABLATIONS)[:7]]
        ),
        *entries(["SSUF1", "polygon 2", "welded beam"], [200], ["adaptive", *FOR_FEW]),
        *entries(["filter"], [2000], ["adaptive", "no swaps"]),
    ],
    "long-ablation": [
        *entries(["ZDT4"], [20_000], ["fixed operator odds"]),
        *entries(["polygon 100"], [100_000], ["no recombined steps"]),
    ],
}


def row(entry: Entry, runs: list[Scores]) -> list[object]:
    def cell(indicator: str, summary: Callable[[list[float]], float] = median) -> str:
        return f"{summary([r[indicator] for r in runs]):.4g}" if indicator in runs[0] else ""

    n_sets = len(case_named(entry.case).sets)
    sets = f"{cell('sets')} ({cell('sets', min)}) of {n_sets}" if n_sets else ""
    return [*entry, len(runs), cell("IGDX"), cell("IGD+"), sets, cell("HV")]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--seeds", type=positive, default=11)
    parser.add_argument("--processes", type=positive, default=2)
    args = parser.parse_args()
    for part in args.parts:
        n = min(args.seeds, OPTUNA_SEEDS) if part == "optuna" else args.seeds
        runs = in_workers(run, list(product(PARTS[part], range(1, n + 1))), args.processes)
        print_section(
            part,
            "Medians of seeds from 1 up. In brackets, the fewest sets that a run found.",
            markdown_table(
                ["Problem", "Evaluations", "Optimizer", "Runs", "IGDX", "IGD+", "Sets", "HV"],
                (row(entry, runs[i * n : (i + 1) * n]) for i, entry in enumerate(PARTS[part])),
            ),
        )
