"""The search beside other libraries: on the front with few evaluations, and on families."""

import re
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from optuna import samplers
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.omni import OmniOptimizer

from asktell_mm.integrations.optuna import Sampler
from asktell_mm.testbed import igdx

from ..common import Floats, in_workers, markdown_table, print_section, seeded_parser
from .board import FAMILIES, FRONTS
from .case import Case
from .entrants import best_of, botorch_run, optuna_run, pymoo_run, random_run
from .loop import search

MARKS = (50, 100, 200)
SIZE = 100  # designs of a result


class Entrant(NamedTuple):
    run: Callable[[Case, int, int], Floats]  # from a budget and a seed, to designs
    budget: int
    most_seeds: int | None = None  # for a slow one


def all_trials(case: Case, budget: int, seed: int) -> Floats:
    return search(case, budget, seed)[1]


def result(strategy: str, case: Case, budget: int, seed: int) -> Floats:
    case = replace(case, batch=None) if strategy == "paper" else case
    return search(case, budget, seed, strategy=strategy)[0].result(SIZE).x


def thinned(run: Callable[..., Floats], case: Case, budget: int, seed: int) -> Floats:
    return best_of(case, run(case, budget, seed), SIZE)


def volumes(case: Case, x: Floats) -> list[float]:
    values = case.evaluate(x)
    return [case.share_of_volume(values[:n]) for n in MARKS if n <= len(x)]


def distance(case: Case, x: Floats) -> list[float]:
    return [igdx(x, np.vstack(case.sets))]


CONTESTS = {
    "Share of the best known hypervolume, at 50 / 100 / 200 evaluations": (
        FRONTS,
        volumes,
        {
            "asktell-mm": Entrant(all_trials, 200),
            "GPSampler": Entrant(partial(optuna_run, samplers.GPSampler), 200, 3),
            "qLogNEHVI": Entrant(botorch_run, 50, 1),
            "TPE": Entrant(partial(optuna_run, samplers.TPESampler), 200, 3),
            "NSGA-II": Entrant(
                partial(optuna_run, samplers.NSGAIISampler, population_size=20), 200
            ),
        },
    ),
    "IGDX at 2,000 evaluations, and for asktell-mm at 1,500": (
        {p: FAMILIES[p] for p in ("SUF3", "SSUF1", "SYM-PART", "polygon 2", "polygon 10")},
        distance,
        {
            "asktell-mm": Entrant(partial(result, "adaptive"), 1500, 2),
            "paper": Entrant(partial(result, "paper"), 2000),
            "pymoo OmniOptimizer": Entrant(partial(pymoo_run, OmniOptimizer(SIZE)), 2000),
            "pymoo NSGA-II": Entrant(partial(pymoo_run, NSGA2(SIZE)), 2000),
            "Random search": Entrant(partial(thinned, random_run), 2000),
        },
    ),
    "IGDX of Optuna studies of 2,000 trials": (
        {"SYM-PART": FAMILIES["SYM-PART"]},
        distance,
        {
            name: Entrant(partial(thinned, partial(optuna_run, sampler)), 2000, 5)
            for name, sampler in (
                ("asktell-mm's sampler", partial(Sampler, budget=2000)),
                ("Optuna's default, TPE", samplers.TPESampler),
            )
        },
    ),
}


def run(job: tuple[str, str, str, int]) -> list[float]:
    """The figures, and then the milliseconds for a trial."""
    title, problem, name, seed = job
    problems, score, entrants = CONTESTS[title]
    case, entrant, started = problems[problem](seed), entrants[name], time.process_time()
    x = entrant.run(case, entrant.budget, seed)
    milliseconds = 1000 * (time.process_time() - started) / entrant.budget
    return [*score(case, x), milliseconds]


def cell(runs: list[list[float]]) -> str:
    *figures, milliseconds = np.median(runs, axis=0)
    return " / ".join(f"{figure:#.3g}" for figure in figures) + f" ({milliseconds:.3g} ms)"


def main() -> None:
    parser = seeded_parser(__spec__.name, __doc__)
    parser.add_argument("--only", default="", metavar="PATTERN", help="in an optimizer's name")
    args = parser.parse_args()
    for title, (problems, _, entrants) in CONTESTS.items():
        names = [name for name in entrants if re.search(args.only, name)]
        jobs = [
            (title, problem, name, seed + 1)
            for problem, name in product(problems, names)
            for seed in range(args.seeds)[: entrants[name].most_seeds]
        ]
        groups: dict[tuple[str, str], list[list[float]]] = {}
        for job, outcome in zip(jobs, in_workers(run, jobs, args.processes), strict=True):
            groups.setdefault(job[1:3], []).append(outcome)
        rows = ([p, *(cell(groups[p, name]) for name in names)] for p in problems)
        print_section(title, "Medians of the seeds.", markdown_table(["Problem", *names], rows))


if __name__ == "__main__":
    main()
