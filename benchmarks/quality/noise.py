"""Noisy results: how far the rows flatter, how many break a limit, and what they miss."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from asktell_mm import testbed
from asktell_mm.analysis.roughness import noisy_looking

from ..common import Floats, in_workers, markdown_table, print_section, seeded_parser
from .case import Case
from .loop import search
from .problems import cheapest, engineering, optima
from .problems.families import from_testbed, parabolas
from .problems.rugged import OTHER_RUGGED, RUGGED

BUDGET, NOISE = 200, 0.05

TUNED: dict[str, Callable[[], Case]] = {
    "bowls": partial(engineering.bowls, 4),
    "ZDT1": partial(engineering.from_pymoo, "zdt1", n_var=4),
    "SYM-PART": lambda: from_testbed(testbed.sym_part()),
    "welded beam": partial(engineering.from_pymoo, "welded_beam"),
    "OSY": partial(engineering.from_pymoo, "osy"),
    "Branin": optima.branin,
    "wells": partial(optima.wells, 4, 1, 1),
    "pressure vessel": cheapest.pressure_vessel,
    "three bars": cheapest.three_bars,
}
HELD_OUT: dict[str, Callable[[], Case]] = {
    "four bars": engineering.four_bars,
    "parabolas": parabolas,
    "BNH": partial(engineering.from_pymoo, "bnh"),
    "TNK": partial(engineering.from_pymoo, "tnk"),
    "side impact": partial(engineering.from_pymoo, "carside"),
    "Himmelblau": optima.himmelblau,
    "G04": partial(cheapest.g_problem, "g4"),
    "G24": partial(cheapest.g_problem, "g24"),
    "stepped cantilever": cheapest.stepped_cantilever,
}


def ranges(case: Case) -> Floats:
    """Of the front; from a sole objective's best to its median; of a constraint's middle half."""
    values = case.evaluate(case.random_designs(2000, np.random.default_rng(0)))
    lower, median, upper = np.nanquantile(values, [0.25, 0.5, 0.75], axis=0)
    front, m = case.true_front()[:, : case.n_objectives], case.n_objectives
    of_objectives = np.ptp(front, axis=0) if m > 1 else np.abs(median[:1] - front.min())
    return np.append(of_objectives, (upper - lower)[m:])


def with_noise(case: Case) -> Case:
    deviations = NOISE * ranges(case)
    return replace(case, distort=lambda i, x, values, rng: rng.normal(values, deviations))


def measure(job: tuple[str, int, bool]) -> list[float]:
    """Flattery in standard deviations, the share of infeasible rows, and two shortfalls.

    Those are against all evaluated designs and against the truth: in hypervolume, or with one
    objective as a share of its range.
    """
    name, seed, is_declared = job
    case = (TUNED | HELD_OUT)[name]()
    deviations, m = NOISE * ranges(case), case.n_objectives
    optimizer, _, evaluated, _ = search(with_noise(case), BUDGET, seed, noisy=is_declared)
    if not len(result := optimizer.result()):
        return [np.nan, np.nan, 1, 1]
    rows = case.evaluate(result.x)

    def missed(values: Floats) -> float:
        if m > 1:
            return 1 - case.share_of_volume(values)
        best = values[case.is_feasible(values), 0].min(initial=np.inf)
        return min(1, (best - case.true_front()[:, 0].min()) / ranges(case)[0])

    flattery = ((rows[:, :m] - result.f) / deviations[:m]).mean()
    shortfall = missed(rows)
    return [flattery, 1 - case.is_feasible(rows).mean(), shortfall - missed(evaluated), shortfall]


def looks_noisy(job: tuple[str, int]) -> bool:
    name, seed = job
    case = with_noise(HELD_OUT[name]()) if name in HELD_OUT else (RUGGED | OTHER_RUGGED)[name]()
    return bool(noisy_looking(search(case, 100, seed)[0].result(tolerance=0.02)))


def report_warnings(seeds: range, processes: int) -> None:
    groups = {"Noisy, held out": HELD_OUT, "Rugged": RUGGED, "Rugged, held out": OTHER_RUGGED}
    rows = []
    for title, names in groups.items():
        said = in_workers(looks_noisy, list(product(names, seeds)), processes)
        rows.append([title, f"{sum(said)} of {len(said)}"])
    table = markdown_table(["Problems", "Runs that are said to look noisy"], rows)
    print_section("Without noisy, at 100 evaluations", table)


def report_rows(seeds: range, processes: int, is_declared: bool) -> None:
    names = [*TUNED, *HELD_OUT]
    jobs = list(product(names, seeds, [is_declared]))
    table = np.reshape(in_workers(measure, jobs, processes), (len(names), len(seeds), -1))
    figures = np.hstack([np.nanmean(table[..., :2], axis=1), np.median(table[..., 2:], axis=1)])
    rows = [
        [name + " (held out)" * (name in HELD_OUT), f"{a:.2f}", f"{b:.1%}", f"{c:.3f}", f"{d:.3f}"]
        for name, (a, b, c, d) in zip(names, figures, strict=True)
    ]
    header = ["Problem", "Flattery", "Infeasible", "Short of all evaluated", "Short of the truth"]
    print_section(f"Noise of {NOISE:.0%} at {BUDGET} evaluations", markdown_table(header, rows))


def main() -> None:
    reports = {
        "rows": partial(report_rows, is_declared=True),
        "undeclared": partial(report_rows, is_declared=False),
        "warnings": report_warnings,
    }
    parser = seeded_parser(__spec__.name, __doc__)
    parser.add_argument("part", choices=list(reports))
    args = parser.parse_args()
    reports[args.part](range(1, args.seeds + 1), args.processes)


if __name__ == "__main__":
    main()
