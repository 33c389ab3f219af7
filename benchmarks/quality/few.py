"""Hypervolume after 50 to 200 evaluations, beside Bayesian optimizers and others."""

import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common import Floats, in_workers, markdown_table, print_section, seeded_parser
from .bayesian import botorch_run, optuna_run
from .cases import Case
from .contest import optimizer_for
from .engineering import ENGINEERING, share_of_best

MARKS = (50, 100, 200)
SLOWEST = ("OSY", "Vehicle crash")  # GPSampler takes 10 to 20 minutes for 200 evaluations of these


def ours(case: Case, budget: int, seed: int, batch: int = 1) -> Floats:
    optimizer, designs = optimizer_for(case, budget, seed), []
    while not optimizer.done:
        trials = optimizer.ask_many(batch)
        optimizer.tell_many(trials, *np.hsplit(case.evaluate(trials.x), [case.n_objectives]))
        designs.append(trials.x)
    return np.vstack(designs)


class Entrant(NamedTuple):
    run: Callable[[Case, int, int], Floats]
    budget: int = MARKS[-1]
    most_seeds: int | None = None  # for a slow one


ENTRANTS = {
    "asktell-mm": Entrant(ours),
    "asktell-mm by 8": Entrant(partial(ours, batch=8), 104),
    "GPSampler": Entrant(partial(optuna_run, "GPSampler"), most_seeds=3),
    "qLogNEHVI": Entrant(botorch_run, 50, most_seeds=1),
    "TPE": Entrant(partial(optuna_run, "TPESampler"), most_seeds=3),
    "NSGA-II": Entrant(partial(optuna_run, "NSGAIISampler", population_size=20)),
}


class Run(NamedTuple):
    shares: Floats  # of the best known hypervolume after each evaluation; NaN beyond its budget
    milliseconds: float  # for a trial, of a run that was not cut short


def run(job: tuple[str, str, int, Path | None]) -> Run:
    name, problem, seed, keep = job
    case, entrant = ENGINEERING[problem](), ENTRANTS[name]
    is_cut = name == "GPSampler" and problem in SLOWEST and seed > 1
    budget = 100 if is_cut else entrant.budget
    file = (
        keep / f"{name}, {problem}, {budget}, {seed}.npz" if keep and entrant.most_seeds else None
    )
    if file and file.exists():
        with np.load(file) as kept:
            x, seconds = kept["x"], float(kept["seconds"])
    else:
        started = time.process_time()
        x = entrant.run(case, budget, seed)
        seconds = time.process_time() - started
        if file:
            np.savez(file, x=x, seconds=seconds)
    shares, values = np.full(MARKS[-1] + 1, np.nan), case.evaluate(x)
    shares[: budget + 1] = [share_of_best(problem, values[:n]) for n in range(budget + 1)]
    return Run(shares, np.nan if is_cut else 1000 * seconds / budget)


def summary(runs: list[Run]) -> Run:
    shares = np.ma.median(np.ma.masked_invalid([run.shares for run in runs]), axis=0)
    return Run(shares.filled(np.nan), np.nanmedian([run.milliseconds for run in runs]))


def report(medians: dict[tuple[str, str], Run]) -> None:
    def cell(name: str, problem: str) -> str:
        shares = medians[name, problem].shares[list(MARKS)]
        return " / ".join(f"{share:.3f}" for share in shares[~np.isnan(shares)])

    def batches_and_time(problem: str) -> list[str]:
        singly, by_8, peer = (medians[name, problem] for name in list(ENTRANTS)[:3])
        times = singly.milliseconds, peer.milliseconds, peer.milliseconds / singly.milliseconds
        shares = singly.shares[75], by_8.shares[104]
        return [problem, *(f"{s:.3f}" for s in shares), *(f"{t:,.0f}" for t in times)]

    names = [name for name in ENTRANTS if name != "asktell-mm by 8"]
    leads = np.array(
        [medians["asktell-mm", p].shares - medians["GPSampler", p].shares for p in ENGINEERING]
    )[:, MARKS]
    print_section(
        "Few evaluations",
        "Medians of the share of the best known hypervolume, at 50 / 100 / 200 evaluations.",
        markdown_table(
            ["Problem", *names], ([p, *(cell(n, p) for n in names)] for p in ENGINEERING)
        ),
        f"Ahead of GPSampler in {(leads > 0).sum()} of {leads.size}; least lead {leads.min():.4f}.",
        markdown_table(
            ["Problem", "75 singly", "104 by 8", "ms a trial", "GPSampler's", "Ratio"],
            map(batches_and_time, ENGINEERING),
        ),
    )


def plot(medians: dict[tuple[str, str], Run], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((11, 5.2), layout="constrained")
    *panels, corner = figure.subplots(2, 4, sharex=True).flat
    labels = {
        "asktell-mm": "asktell-mm",
        "GPSampler": "Optuna GPSampler",
        "qLogNEHVI": "BoTorch qLogNEHVI, to 50",
        "TPE": "Optuna TPE",
        "NSGA-II": "Optuna NSGA-II",
    }
    for panel, problem in zip(panels, ENGINEERING, strict=True):
        for name, label in labels.items():
            width = 2.5 if name == "asktell-mm" else 1.2
            panel.plot(100 * (1 - medians[name, problem].shares), label=label, linewidth=width)
        panel.set(title=problem, yscale="log", xlim=(0, MARKS[-1]), ylim=(0.3, 110))
        panel.set_yticks([1, 10, 100], ["1%", "10%", "100%"])
        panel.tick_params(labelbottom=True)
        panel.grid(alpha=0.3)
    corner.axis("off")
    corner.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.supxlabel("Evaluations")
    figure.supylabel("Hypervolume still missing (lower is better)")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = seeded_parser(__spec__.name, __doc__)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the slow peers' runs")
    parser.add_argument("--plot", type=Path, help="a picture to write")
    args = parser.parse_args()
    if args.keep:
        args.keep.mkdir(exist_ok=True)
    jobs = [
        (name, problem, seed, args.keep)
        for (name, entrant), problem in product(ENTRANTS.items(), ENGINEERING)
        for seed in range(1, 1 + min(args.seeds, entrant.most_seeds or args.seeds))
    ]
    groups: dict[tuple[str, str], list[Run]] = {}
    for job, outcome in zip(jobs, in_workers(run, jobs, args.processes), strict=True):
        groups.setdefault(job[:2], []).append(outcome)
    medians = {key: summary(runs) for key, runs in groups.items()}
    report(medians)
    if args.plot:
        plot(medians, args.plot)


if __name__ == "__main__":
    main()
