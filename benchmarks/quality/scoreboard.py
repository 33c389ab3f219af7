"""Search quality on problems of every kind, each run beside the same run of a baseline commit."""

import argparse
import re
from collections.abc import Sequence

import numpy as np
from scipy.stats import gmean

from ..common import Floats, markdown_table, positive, print_section
from .board import KINDS, Kind
from .figures import milliseconds
from .runs import PROBLEMS, Job, Version

BASELINE = "9f172fd"
FORMS = {"quick": ["quick"], "full": ["quick", "full"], "long": ["long"]}
TUNING_SEEDS = 1000  # and up


def ratio_with_interval(ratios: Floats) -> tuple[float, float, float]:
    """The geometric mean of a table of problems by seeds, and its 95% bootstrap interval.

    Both the problems and their seeds are drawn anew, so it speaks of other problems of the kind.
    """
    rng, (n_problems, n_seeds) = np.random.default_rng(0), ratios.shape
    problems = rng.integers(n_problems, size=(2000, n_problems, 1))
    seeds = rng.integers(n_seeds, size=(2000, n_problems, n_seeds))
    low, high = np.quantile(gmean(ratios[problems, seeds], axis=(1, 2)), [0.025, 0.975])
    return gmean(ratios, axis=None), low, high


def measure(kind: Kind, jobs: Sequence[Job], versions: Sequence[Version]) -> Floats:
    """By job and version: the figure, and the milliseconds for a trial."""
    table = []
    for job in jobs:
        case, runs = PROBLEMS[job.problem](job.seed), [version.run(job) for version in versions]
        table.append([[kind.figure(case, run), milliseconds(case, run)] for run in runs])
    return np.array(table)


def report(plan: list[tuple[Kind, dict[str, list[Job]]]], versions: list[Version]) -> None:
    def interval(ratios: list[Floats]) -> str:
        return "{:.2f} ({:.2f} to {:.2f})".format(*ratio_with_interval(np.array(ratios)))

    summary, details = [], []
    for kind, problems in plan:
        ratios: dict[bool, list[Floats]] = {False: [], True: []}
        medians: dict[bool, list[float]] = {False: [], True: []}
        for name, jobs in problems.items():
            (now, then), times = measure(kind, jobs, versions).T
            ratios[name in kind.held_out].append((now + kind.floor) / (then + kind.floor))
            medians[name in kind.held_out].append(np.median(now))
            cells = [f"{np.median(figures):.4g}" for figures in (now, then)]
            cells += [f"{now.min():.3g} to {now.max():.3g}", *(f"{t.mean():.3g}" for t in times)]
            label = name + " (held out)" * (name in kind.held_out)
            details.append([kind.name, f"{kind.budget:,}", label, len(jobs), *cells])
        parts = [interval(part) if part else "" for part in ratios.values()]
        parts += [f"{np.median(part):.3g}" if part else "" for part in medians.values()]
        summary.append([kind.name, f"{kind.budget:,}", len(problems), *parts])
    header = ["Kind", "Budget", "Problem", "Seeds", "Now", "Baseline", "Now, range"]
    print_section(
        "Problems",
        "Medians; lower is better. Times are milliseconds of the processor for a trial.",
        markdown_table([*header, "ms", "Baseline's ms"], details),
    )
    print_section(
        "Kinds",
        "Geometric means of now over the baseline, with 95% intervals; then the median problem's "
        "figure now. Lower is better.",
        markdown_table(["Kind", "Budget", "Problems", *["Tuned on", "Held out"] * 2], summary),
    )


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.quality", description=__doc__)
    add = parser.add_argument
    add("form", nargs="?", choices=list(FORMS), default="full")
    add("--baseline", default=BASELINE, help="a commit")
    add("--commit", help="in place of the working tree")
    add("--tuning", action="store_true", help="other seeds, and no problem that is held out")
    add("--only", default="", metavar="PATTERN", help="in 'kind at budget: problem'")
    add("--seeds", type=positive, help="in place of each kind's own number")
    add("--set", action="append", default=[], metavar="MODULE.CONSTANT=VALUE")
    add("--processes", type=positive, default=2)
    return parser.parse_args()


def main() -> None:
    args, plan = parse(), []
    for kind in (kind for kind in KINDS if kind.form in FORMS[args.form]):
        n_seeds = args.seeds or (
            max(1, kind.n_seeds // 3) if args.form == "quick" else kind.n_seeds
        )
        seeds = np.arange(n_seeds) + (TUNING_SEEDS if args.tuning else 1)
        problems = {
            name: [Job(name, kind.budget, seed) for seed in seeds.tolist()]
            for name in (kind.tuned if args.tuning else kind.tuned | kind.held_out)
            if re.search(args.only, f"{kind.name} at {kind.budget}: {name}", re.IGNORECASE)
        }
        plan += [(kind, problems)] * bool(problems)
    jobs = [job for _, problems in plan for some in problems.values() for job in some]
    versions = [Version(args.commit, args.set), Version(args.baseline)]
    for version in versions:
        version.make(jobs, args.processes)
    report(plan, versions)
