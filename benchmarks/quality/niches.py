"""How often the count of niches is right, and whether the alternatives are."""

import time
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from asktell_mm import Optimizer, Result
from asktell_mm.analysis.result import NEARLY, balanced_row

from ..common import in_workers, markdown_table, print_section, seeded_parser
from .case import Case
from .loop import search
from .problems import families
from .problems.niches import ONE_SET, SEVERAL_SETS, known, n_touched

RUNS = {  # strategy, and evaluations
    "300": ("adaptive", 300),
    "1,500": ("adaptive", 1500),
    '`"paper"`, 5,000': ("paper", 5000),
    "1,500 random, added": (None, 1500),
}


class Count(NamedTuple):
    is_right: bool
    with_tolerance: bool
    is_doubted: bool
    with_alternatives: float  # the share of rows that have one in their own niche


def solve(case: Case, strategy: str | None, budget: int, seed: int) -> Optimizer:
    if strategy is None:
        return search(replace(case, n_added=budget), budget, seed)[0]
    batch = 2 if strategy == "adaptive" else 50
    return search(replace(case, batch=batch), budget, seed, strategy=strategy)[0]


def count(job: tuple[str, str, int]) -> Count:
    name, run, seed = job
    optimizer = solve(known(name), *RUNS[run], seed)
    strict, loose = optimizer.result(), optimizer.result(tolerance=NEARLY)

    def is_right(result: Result) -> bool:
        return bool(len(result)) and result.n_niches == n_touched(known(name), result.x)

    own = [niche in strict.niche[strict.alternatives(i)] for i, niche in enumerate(strict.niche)]
    return Count(is_right(strict), is_right(loose), bool(strict.front.doubts), np.mean(own or 0))


def layouts(seed: int) -> tuple[bool, bool]:
    """Whether the network's balanced designs have each pipe the thinner; and each really thin."""
    from .problems.simulators import Network, network  # needs EPANET

    result = solve(network(), "adaptive", 2000, seed).result(tolerance=NEARLY)
    row = balanced_row(result)
    levels = result.x[[row, *result.alternatives(row)]].astype(int)
    pipes = np.take(Network().sizes, levels[:, [3, 5]])
    thinner, thin = pipes < pipes[:, ::-1], (pipes <= 101.6) & (pipes[:, ::-1] >= 254)
    return thinner.any(axis=0).all(), thin.any(axis=0).all()


def seconds(n_variables: int) -> list[object]:
    optimizer = search(replace(families.polygon(n_variables), batch=None), 40_000, seed=1)[0]
    cells: list[object] = [f"polygon {n_variables}"]
    for tolerance in (0, NEARLY):
        started = time.perf_counter()
        n_rows = len(optimizer.result(tolerance=tolerance))
        cells += [f"{n_rows:,}", f"{time.perf_counter() - started:.2f}"]
    return cells


def report_counts(n_seeds: int, processes: int) -> None:
    names = [*ONE_SET, *SEVERAL_SETS]
    jobs = list(product(names, RUNS, range(1, n_seeds + 1)))
    outcomes = np.reshape(in_workers(count, jobs, processes), (len(names), len(RUNS), n_seeds, -1))
    right, loose, doubted, own = np.moveaxis(outcomes, -1, 0)
    rows = [
        [name, *(f"{n:.0f}" for n in right[i].sum(axis=1)), f"{own[i, 1].mean():.0%}"]
        for i, name in enumerate(names)
    ]
    shares = {
        "**All**": right.mean(axis=(0, 2)),
        "**Those with one set**": right[: len(ONE_SET)].mean(axis=(0, 2)),
        f"All, with a tolerance of {NEARLY}": loose.mean(axis=(0, 2)),
        **{
            f"{kind} counts that are called unsure": (doubted * these).sum(axis=(0, 2))
            / these.sum(axis=(0, 2)).clip(1)
            for kind, these in (("Wrong", 1 - right), ("Right", right))
        },
    }
    rows += [[name, *(f"{share:.0%}" for share in row), ""] for name, row in shares.items()]
    header = ["Problem", *RUNS, "Rows with an alternative in their own niche"]
    print_section("Niches", f"Right counts in {n_seeds} runs.", markdown_table(header, rows))


def main() -> None:
    parser = seeded_parser(__spec__.name, __doc__)
    parser.add_argument("--parts", nargs="+", choices=(parts := ["counts", "network", "time"]))
    args = parser.parse_args()
    if "counts" in (parts := args.parts or parts):
        report_counts(args.seeds, args.processes)
    if "network" in parts:
        both, thin = np.sum(in_workers(layouts, range(1, args.seeds + 1), args.processes), axis=0)
        print_section("Network", f"Both layouts in {both} of {args.seeds}; really thin in {thin}.")
    if "time" in parts:
        header = ["Problem", "Rows", "Seconds", "Rows with a tolerance", "Seconds"]
        rows = in_workers(seconds, [2, 10, 100])
        print_section("Time of result()", markdown_table(header, rows))


if __name__ == "__main__":
    main()
