"""What a rebuild, a revision or a skipped simulation costs the search."""

import logging
import tempfile
from itertools import product
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from asktell_mm import Optimizer, Study

from ..common import Floats, in_workers, markdown_table, positive, print_section, seeded_parser
from .cases import Case, case_named
from .contest import optimizer_for, score

CASES = ["SUF3", "SSUF1", "SYM-PART", "polygon 2", "polygon 10", "ZDT1", "OSY"]
BUDGETS = {"adaptive": 2000, "paper": 10_000}
BATCH = 10
COURSES = ["unbroken", "rebuilt", "widened"]


def advance(study: Study, case: Case, until: int) -> None:
    with study.machine.transaction():  # the disk is not what is measured
        while left := until - study.n_evaluated:
            trials = study.ask_many(min(left, BATCH))
            study.tell_many(trials, *np.hsplit(case.evaluate(trials.x), [case.n_objectives]))


def run(job: tuple[str, str, str, int]) -> float:
    """IGDX, or the hypervolume where the sets are not known."""
    strategy, name, course, seed = job
    logging.disable()
    case, budget = case_named(name), BUDGETS[strategy]
    bounds = case.bounds.copy()
    if course == "widened":
        bounds[0, 1] = bounds[0].mean()
    options = {"constraints": case.n_constraints, "strategy": strategy, "seed": seed}
    first = Optimizer(bounds, case.n_objectives, budget=budget, **options)
    with tempfile.TemporaryDirectory() as folder:
        with Study.open(path := Path(folder, "study.db"), first) as study:
            advance(study, case, budget // 2)
            if course == "rebuilt":
                study.reopen(0)
                study.fail(0)
        whole = optimizer_for(case, budget, seed, strategy=strategy)
        with Study.open(path, whole, revise=True) as study:
            advance(study, case, budget)
    scores = score(case, study.result(100).x)
    return scores.get("IGDX", scores.get("HV", np.nan))


def count_feasible(job: tuple[str, float, int]) -> int:
    strategy, stand_in, seed = job
    optimizer = Optimizer([(0, 1)] * 5, 2, constraints=1, strategy=strategy, budget=400, seed=seed)
    n_feasible = 0
    while not optimizer.done:
        trial = optimizer.ask()
        excess = trial.x.sum() - 0.6
        n_feasible += excess <= 0
        optimizer.tell(trial, -trial.x[:2] if excess <= 0 else [stand_in] * 2, [excess])
    return int(n_feasible)


def medians(outcomes: list[float], n_seeds: int) -> Floats:
    return np.median(np.reshape(outcomes, (-1, n_seeds)), axis=1)


def main() -> None:
    parser = seeded_parser(__spec__.name, __doc__)
    parser.add_argument("--first-seed", type=positive, default=1)
    parser.add_argument("--strategies", nargs="+", choices=list(BUDGETS), default=list(BUDGETS))
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    for strategy in args.strategies:
        runs = in_workers(run, list(product([strategy], CASES, COURSES, seeds)), args.processes)
        table = medians(runs, args.seeds).reshape(len(CASES), len(COURSES))
        with_sets = table[[bool(case_named(name).sets) for name in CASES]]
        ratios = map(geometric_mean, (with_sets / with_sets[:, :1]).T)
        rows = [*zip(CASES, table, strict=True), ("IGDX as a ratio, geometric mean", ratios)]
        jobs = list(product([strategy], [np.nan, 1e9], seeds))
        skipped, dummy = medians(in_workers(count_feasible, jobs, args.processes), args.seeds)
        print_section(
            f"{strategy}, {BUDGETS[strategy]:,} evaluations",
            "Medians of IGDX, and for ZDT1 and OSY of the hypervolume. Halfway, the search is "
            "rebuilt, or the first variable is widened from the lower half of its range.",
            markdown_table(
                ["Problem", *COURSES], ([n, *(f"{v:.3g}" for v in row)] for n, row in rows)
            ),
            f"Feasible designs in 400, where 0.06% of the box is: {skipped:g} if skipped "
            f"simulations give NaN, and {dummy:g} if they give 1e9.",
        )


if __name__ == "__main__":
    main()
