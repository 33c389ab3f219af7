"""What looking for outages costs where there is none, and what one costs where there is."""

import logging
import time
from itertools import count, product
from statistics import mean, median
from typing import NamedTuple

import numpy as np

from asktell_mm import Optimizer, RunError, run
from asktell_mm.testbed import igdx, sym_part

from ..common import Floats, in_workers, markdown_table, print_section, seeded_parser

PROBLEM = sym_part()
OUTAGE_SECONDS = 2.0
# Whether half of the box fails, and the share of evaluations that fail at random.
TROUBLES = {"None": (False, 0), "Half of the box": (True, 0), "20% at random": (False, 0.2)}
TROUBLES["Both"] = True, 0.2


class Job(NamedTuple):
    trouble: str
    budget: int
    parallel: int
    has_outage: bool
    seed: int


class Counts(NamedTuple):
    extra: float  # evaluations beyond the budget, as a share of it, without the outage's
    paused: bool
    charged: int  # failures of the outage that stay on record
    igdx: float


def measure(job: Job) -> Counts:
    logging.getLogger("asktell_mm").setLevel(logging.ERROR)
    (has_region, rate), rng = TROUBLES[job.trouble], np.random.default_rng(job.seed)
    calls, outage_ends, paused = count(), [], False

    def simulate(x: Floats) -> Floats:
        if job.has_outage and not outage_ends and optimizer.n_evaluated >= job.budget // 3:
            outage_ends.append(time.monotonic() + OUTAGE_SECONDS)
        if outage_ends and time.monotonic() < outage_ends[0]:
            raise ConnectionError("no licence")
        next(calls)
        if (has_region and x[0] > 0) or rng.random() < rate:
            raise ArithmeticError("diverged")
        time.sleep(0.02 * (job.parallel > 1))  # so failures overtake successes
        return PROBLEM(x)

    optimizer = Optimizer(PROBLEM.bounds, 2, budget=job.budget, seed=job.seed)
    try:
        wait = 600 if job.has_outage else 0
        run(optimizer, simulate, parallel=job.parallel, outage_wait=wait, progress=False)
    except RunError:
        paused = True
    charged = sum("no licence" in reason for reason in optimizer.failures.values())
    quality = igdx(optimizer.result(tolerance=0.02).x, PROBLEM.pareto_set(1000))
    return Counts(next(calls) / job.budget - 1, paused, charged, quality)


def main() -> None:
    parser = seeded_parser("benchmarks.faults.outages", __doc__)
    parser.add_argument("--budgets", nargs="+", type=int, default=[300])
    args = parser.parse_args()
    rows = []
    for trouble, budget, parallel in product(TROUBLES, args.budgets, [1, 8]):
        jobs = product([trouble], [budget], [parallel], [False, True], range(1, args.seeds + 1))
        runs = in_workers(measure, [Job(*job) for job in jobs], args.processes)
        calm, hit = runs[: args.seeds], runs[args.seeds :]
        extra = [counts.extra for counts in calm]
        rows.append(
            [
                *(trouble, budget, parallel, f"{mean(extra):.1%}, {max(extra):.1%}"),
                *(sum(counts.paused for counts in calm), sum(counts.charged for counts in hit)),
                ", ".join(f"{median(counts.igdx for counts in each):.3g}" for each in (calm, hit)),
            ]
        )
    header = ["Real failures", "Budget", "Parallel", "Extra: mean, most", "Runs that paused"]
    header += ["Charged to an outage", "IGDX without, with one"]
    print_section("Outages", f"SYM-PART, seeds 1 to {args.seeds}.", markdown_table(header, rows))


if __name__ == "__main__":
    main()
