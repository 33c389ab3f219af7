"""One objective: the cheapest design within limits, equally good optima, and CEC 2013."""

from functools import partial
from itertools import product

import numpy as np
from optuna import samplers
from scipy.spatial.distance import cdist

from ..common import Floats, in_workers, markdown_table, print_section, seeded_parser
from .entrants import cobyqa_run, egobox_run, optuna_run
from .loop import search
from .problems.cheapest import DESIGNS, OTHER_DESIGNS
from .problems.optima import CEC, OPTIMA, OTHER_OPTIMA, cec_2013

MARKS = (60, 150)
FOUND = 0.03  # of every range
ACCURACY = 0.1
OURS = "asktell-mm"
ENTRANTS = {  # each with its budget, and the most seeds
    OURS: (lambda *run: search(*run)[1], 150, None),
    "COBYQA": (cobyqa_run, 150, None),
    "egobox": (egobox_run, 60, 3),
    "GPSampler": (partial(optuna_run, samplers.GPSampler), 60, 3),
}


def excess(job: tuple[str, str, int]) -> list[float]:
    """Over the best known value, at each mark. Infinite while nothing is feasible."""
    name, entrant, seed = job
    case, (run, budget, _) = (DESIGNS | OTHER_DESIGNS)[name](), ENTRANTS[entrant]
    values, best = case.evaluate(run(case, budget, seed)), case.front.item()
    shares = np.where(case.is_feasible(values), (values[:, 0] - best) / abs(best), np.inf)
    return [shares[:n].min() for n in MARKS if n <= budget]


def optima(job: tuple[str, int]) -> list[float]:
    """How many are rows, how many there are, and whether the count is right, or unsure."""
    case = (OPTIMA | OTHER_OPTIMA)[job[0]]()
    result, width = search(case, 300, job[1])[0].result(), np.ptp(case.bounds, axis=1)
    gaps = [cdist(result.x / width, x / width, "chebyshev").min() for x in case.sets]
    n_found, n = np.sum(np.less(gaps, FOUND)), len(case.sets)
    return [n_found, n, result.n_niches == n, result.front.is_unsure]


def peak_ratios(job: tuple[int, int, int]) -> list[float]:
    """Of the evaluations, and of the rows of the result."""
    number, budget, seed = job
    case = cec_2013(number)
    optimizer, x, values, _ = search(case, budget, seed)
    result, peaks = optimizer.result(), np.vstack(case.sets)

    def ratio(x: Floats, values: Floats) -> float:
        on_peaks = x[values[:, 0] <= case.front.item() + ACCURACY]
        return len(set(cdist(on_peaks, peaks).argmin(axis=1))) / len(peaks)

    return [ratio(x, values), ratio(result.x, result.f)]


def label(name: str) -> str:
    return name + " (held out)" * (name in OTHER_DESIGNS | OTHER_OPTIMA)


def report_designs(entrants: list[str], seeds: range, processes: int) -> None:
    cells = {}
    for entrant in entrants:
        names = DESIGNS | OTHER_DESIGNS if entrant == OURS else DESIGNS
        jobs = list(product(names, [entrant], seeds[: ENTRANTS[entrant][2]]))
        table = np.array(in_workers(excess, jobs, processes))
        for name, runs in zip(names, np.split(table, len(names)), strict=True):
            medians = " / ".join(
                f"{float(f'{100 * share:.2g}'):g}" for share in np.median(runs, axis=0)
            )
            n_empty = np.isinf(runs[:, 0]).sum()
            cells[name, entrant] = medians + f" ({n_empty} with nothing feasible)" * int(
                n_empty > 0
            )
    rows = [
        [label(name), *(cells.get((name, entrant), "") for entrant in entrants)]
        for name in DESIGNS | OTHER_DESIGNS
    ]
    note = "Median percent over the best known value, at 60 / 150 evaluations."
    print_section("Constrained designs", note, markdown_table(["Problem", *entrants], rows))


def report_optima(seeds: range, processes: int) -> None:
    names = np.array([*OPTIMA, *OTHER_OPTIMA])
    table = np.reshape(
        in_workers(optima, list(product(names, seeds)), processes), (len(names), -1, 4)
    )
    is_several, is_tuned = table[:, 0, 1] > 1, np.isin(names, list(OPTIMA))
    groups = {label(name): names == name for name in names} | {
        "**Several, tuned on**": is_several & is_tuned,
        "**Several, held out**": is_several & ~is_tuned,
        "**One, tuned on**": ~is_several & is_tuned,
        "**One, held out**": ~is_several & ~is_tuned,
    }
    rows = []
    for name, group in groups.items():
        n_found, n, is_right, is_unsure = table[group].reshape(-1, 4).T
        shares = n_found.sum() / n.sum(), is_right.mean(), is_unsure.mean()
        rows.append([name, *(f"{share:.0%}" for share in shares)])
    header = ["Problem", "Optima that are rows", "Right counts", "Called unsure"]
    print_section("Optima at 300 evaluations", markdown_table(header, rows))


def report_cec(budget: int | None, seeds: range, processes: int) -> None:
    jobs = [(number, budget or full, seed) for number, (_, full) in CEC.items() for seed in seeds]
    table = np.reshape(in_workers(peak_ratios, jobs, processes), (len(CEC), -1, 2)).mean(axis=1)
    rows = zip([*CEC, "**Mean**"], *np.vstack([table, table.mean(axis=0)]).T.round(3), strict=True)
    header = ["Function", "Peak ratio of the evaluations", "Of the result"]
    print_section(f"CEC 2013 at {budget or 'the full budgets'}", markdown_table(header, rows))


def main() -> None:
    parser = seeded_parser(__spec__.name, __doc__)
    parser.add_argument("part", choices=["designs", "optima", "cec", "cec-full"])
    parser.add_argument("--entrants", nargs="+", choices=list(ENTRANTS), default=list(ENTRANTS))
    args = parser.parse_args()
    reports = {
        "designs": partial(report_designs, args.entrants),
        "optima": report_optima,
        "cec": partial(report_cec, 2000),
        "cec-full": partial(report_cec, None),
    }
    reports[args.part](range(1, args.seeds + 1), args.processes)


if __name__ == "__main__":
    main()
