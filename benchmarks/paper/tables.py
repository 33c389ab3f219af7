"""Reproduce the paper's MOEA/D-MM results: its two tables, and its study of sub-population size."""

import argparse
import csv
import os
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import median
from typing import NamedTuple

from asktell_mm import Optimizer
from asktell_mm.testbed import Problem, igd_plus, igdx, multi_polygon, ssuf1, suf3, sym_part

from ..common import by_sweeps, in_workers, markdown_table, positive, print_section

POPULATION_SIZE = 300
SUBPOPULATION_SIZE = 4
EVALUATIONS = 100_000

TOLERANCE = 0.25
MAX_JUDGED_VARIABLES = 10

INDICATORS = ("IGDX", "IGD+")
SCALARIZERS = {"TCH": "tchebycheff", "PBI": "pbi"}
PROBLEMS: dict[tuple[str, int], Problem] = {
    (problem.name, len(problem.bounds)): problem
    for problem in [suf3(), ssuf1(), sym_part(), *map(multi_polygon, (2, 4, 6, 8, 10, 100))]
}
STUDIED_MU = (2, 3, 4, 5, 6)
STUDIED_VARIABLES = (2, 4, 6, 8, 10)


class Setting(NamedTuple):
    problem: str
    n_variables: int
    scalarizer: str = "TCH"
    mu: int = SUBPOPULATION_SIZE


Scores = dict[str, float]  # by indicator

PARTS = {
    "tables": [Setting(*problem, name) for problem, name in product(PROBLEMS, SCALARIZERS)],
    "mu": [Setting("multi-polygon", d, mu=mu) for d, mu in product(STUDIED_VARIABLES, STUDIED_MU)],
}


def score_run(job: tuple[Setting, int]) -> Scores:
    setting, seed = job
    problem = PROBLEMS[setting.problem, setting.n_variables]
    optimizer = Optimizer(
        problem.bounds,
        problem.n_objectives,
        strategy="paper",
        budget=EVALUATIONS,
        population_size=POPULATION_SIZE,
        subpopulation_size=setting.mu,
        scalarizer=SCALARIZERS[setting.scalarizer],
        seed=seed,
    )
    by_sweeps(optimizer, problem)
    result, reference = optimizer.result(), problem.pareto_set()
    return {"IGDX": igdx(result.x, reference), "IGD+": igd_plus(result.f, problem(reference))}


def median_scores(settings: list[Setting], seeds: int, processes: int) -> dict[Setting, Scores]:
    jobs = list(product(settings, range(1, seeds + 1)))
    runs: dict[Setting, list[Scores]] = {setting: [] for setting in settings}
    for (setting, _), scores in zip(jobs, in_workers(score_run, jobs, processes), strict=True):
        runs[setting].append(scores)
    return {
        setting: {name: median(scores[name] for scores in runs[setting]) for name in INDICATORS}
        for setting in settings
    }


def published_scores() -> dict[Setting, Scores]:
    lines = Path(__file__).with_name("published.csv").read_text(encoding="utf-8").splitlines()
    published: dict[Setting, Scores] = {}
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        for scalarizer in SCALARIZERS:
            scores = published.setdefault(
                Setting(row["problem"], int(row["n_variables"]), scalarizer), {}
            )
            scores[row["indicator"]] = float(row[f"moead_mm_{scalarizer.lower()}"])
    return published


def is_judged(setting: Setting) -> bool:
    return setting.n_variables <= MAX_JUDGED_VARIABLES


def is_miss(setting: Setting, ratio: float) -> bool:
    return is_judged(setting) and abs(ratio - 1) > TOLERANCE


def print_comparison(indicator: str, medians: dict[Setting, Scores]) -> None:
    published = published_scores()
    ratios = {s: medians[s][indicator] / published[s][indicator] for s in PARTS["tables"]}

    def cells(problem: tuple[str, int]) -> Iterator[object]:
        yield from problem
        for scalarizer in SCALARIZERS:
            setting = Setting(*problem, scalarizer)
            yield f"{medians[setting][indicator]:#.3g}"
            yield f"{published[setting][indicator]:#.3g}"
            yield f"{ratios[setting]:.2f}" + " **miss**" * is_miss(setting, ratios[setting])

    columns = map(" ".join, product(SCALARIZERS, ("median", "published", "ratio")))
    misses = sum(is_miss(setting, ratio) for setting, ratio in ratios.items())
    print_section(
        indicator,
        markdown_table(["Problem", "D", *columns], (list(cells(key)) for key in PROBLEMS)),
        f"Up to D = {MAX_JUDGED_VARIABLES}, {misses} of {sum(map(is_judged, ratios))} medians miss "
        f"the published mean by more than {TOLERANCE:.0%}, in either direction.",
    )


def print_mu_study(indicator: str, medians: dict[Setting, Scores]) -> None:
    rows = []
    for d in STUDIED_VARIABLES:
        settings = [setting for setting in PARTS["mu"] if setting.n_variables == d]
        rows.append([d, *(f"{medians[setting][indicator]:#.3g}" for setting in settings)])
    print_section(
        f"{indicator} by sub-population size",
        "Medians on multi-polygon with TCH. The paper gives this study as a plot only.",
        markdown_table(["D", *(f"mu = {mu}" for mu in STUDIED_MU)], rows),
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--seeds", type=positive, default=31, help="runs of each setting")
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--processes", type=positive, default=os.cpu_count() or 1)
    args = parser.parse_args()

    print_section(
        "Method",
        f'Medians over seeds 1..{args.seeds} of `strategy="paper"`, with a population of '
        f"{POPULATION_SIZE}, mu = {SUBPOPULATION_SIZE} unless stated, and {EVALUATIONS:,} "
        "evaluations. Runs go by `ask_many`/`tell_many` sweeps: all offspring of a sweep are bred "
        "before any is told, where the paper updates after each one. Scores are those of the "
        "final population's non-dominated members; lower is better. Published values are means.",
    )
    # A setting that both parts need runs once.
    settings = list(dict.fromkeys(setting for part in args.parts for setting in PARTS[part]))
    medians = median_scores(settings, args.seeds, args.processes)
    for part, print_part in [("tables", print_comparison), ("mu", print_mu_study)]:
        if part in args.parts:
            for indicator in INDICATORS:
                print_part(indicator, medians)
