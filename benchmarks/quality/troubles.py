"""What real use costs at 100 evaluations: late results, failures, noise, steps and choices."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from asktell_mm import Choice, Optimizer, Real

from ..common import Floats, in_workers, markdown_table, positive, print_section, seeded_parser
from .cases import Case, flaky, noisy
from .contest import optimizer_for, search
from .engineering import ENGINEERING, share_of_best

PROBLEMS = ["ZDT1", "Welded beam", "Vehicle crash"]
BUDGET = 100


def disturbed(case: Case, seed: int, **changes: object) -> Floats:
    optimizer = optimizer_for(case, BUDGET, seed)
    search(replace(case, **{"n_out": 1} | changes), optimizer, seed)
    return optimizer.result().x


def in_dead_region(answer: float, case: Case, seed: int) -> Floats:
    def distort(x: Floats, values: Floats, rng: np.random.Generator) -> Floats:
        """A third of the box, which has at most a little of the front."""
        unit = (x - case.bounds[:, 0]) / np.ptp(case.bounds, axis=1)
        return np.where(unit[:, 1:2] + unit[:, -1:] > 1.2, answer, values)

    return disturbed(case, seed, distort=distort)


def by_params(case: Case, optimizer: Optimizer) -> Floats:
    for _ in range(BUDGET):
        trial = optimizer.ask()
        [values] = case.evaluate(np.array([list(trial.params.values())]))
        optimizer.tell(trial, *np.split(values, [case.n_objectives]))
    return np.array([list(params.values()) for params in optimizer.result().params])


def declared(
    variables: Callable[[Case], list[object]], budget: int | None, case: Case, seed: int
) -> Floats:
    options = {"constraints": case.n_constraints, "budget": budget, "seed": seed}
    return by_params(case, Optimizer(variables(case), case.n_objectives, **options))


def stepped(case: Case) -> list[object]:
    return [Real(low, high, step=(high - low) / 50) for low, high in case.bounds]


def with_choice(case: Case) -> list[object]:
    levels = np.linspace(*case.bounds[2], 6)[[3, 0, 4, 1, 5, 2]]
    return [*case.bounds[:2], Choice(levels.tolist(), ordered=False), *case.bounds[3:]]


def warm(case: Case, seed: int) -> Floats:
    optimizer = optimizer_for(case, BUDGET // 2, seed)
    x = np.random.default_rng(seed).uniform(*case.bounds.T, (BUDGET // 2, len(case.bounds)))
    for design, values in zip(x, case.evaluate(x), strict=True):
        optimizer.add(design, *np.split(values, [case.n_objectives]))
    search(replace(case, n_out=1), optimizer, seed)
    return optimizer.result().x


TROUBLES = {
    "None": disturbed,
    "8 trials always out": partial(disturbed, n_out=8),
    "32 trials always out": partial(disturbed, n_out=32),
    "20% of trials fail": partial(disturbed, distort=flaky),
    "A third of the box fails": partial(in_dead_region, np.nan),
    "It answers 1e30 there": partial(in_dead_region, 1e30),
    "It answers 9999 there": partial(in_dead_region, 9999),
    "1% noise": partial(disturbed, distort=noisy),
    "50 steps in each variable": partial(declared, stepped, BUDGET),
    "One variable is a plain choice of 6": partial(declared, with_choice, BUDGET),
    "50 of the 100 are random, and added first": warm,
    "No budget given": partial(declared, lambda case: case.bounds, None),
}


def run(job: tuple[str, str, int]) -> float:
    trouble, name, seed = job
    case = ENGINEERING[name]()
    x = TROUBLES[trouble](case, seed)
    return share_of_best(name, case.evaluate(x)) if len(x) else 0.0


def main() -> None:
    parser = seeded_parser(__spec__.name, __doc__)
    parser.add_argument("--first-seed", type=positive, default=1)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    runs = in_workers(run, list(product(TROUBLES, PROBLEMS, seeds)), args.processes)
    medians = np.median(np.reshape(runs, (len(TROUBLES), len(PROBLEMS), -1)), axis=2)
    rows = ([name, *(f"{v:.3f}" for v in row)] for name, row in zip(TROUBLES, medians, strict=True))
    print_section(
        f"Troubles at {BUDGET} evaluations",
        "Medians of the share of the best known hypervolume, by the result's true values.",
        markdown_table(["Trouble", *PROBLEMS], rows),
    )


if __name__ == "__main__":
    main()
