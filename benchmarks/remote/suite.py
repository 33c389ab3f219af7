"""Remote workers: results a second, how busy they are kept, and the time to resume a study."""

import argparse

from ..common import positive
from . import busy, rate, resume

PARTS = {
    "rate": rate.report,
    "busy": busy.report_busy,
    "crowd": busy.report_crowd,
    "resume": resume.report,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.remote", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--repeats", type=positive, default=5, help="of rate and resume")

    group = parser.add_argument_group("rate")
    group.add_argument("--workers", type=positive, nargs="+", default=[1, 16])
    group.add_argument("--round-trips", type=positive, default=10_000, help="in each run")

    group = parser.add_argument_group("busy and crowd")
    group.add_argument("--busy-workers", type=positive, default=64)
    group.add_argument("--crowd-workers", type=positive, default=500)
    group.add_argument("--trials-per-worker", type=positive, default=48)

    group = parser.add_argument_group("resume")
    group.add_argument("--strategy", default="paper")
    group.add_argument("--evaluations", type=positive, default=100_000)

    args = parser.parse_args()
    for part in args.parts:
        PARTS[part](args)
